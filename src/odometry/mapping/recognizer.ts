import type { Vec3 } from '../../geometry/vector.js';
import type { View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { anchorsIn } from '../../scene/visibility.js';
import type { Random } from '../../support/random.js';
import { UPRIGHT } from '../features/descriptors.js';
import type { Track } from '../features/tracks.js';
import type { TrackerOptions } from '../options.js';
import { isNegligible, measureDrift, spreadDrift } from '../places/loops.js';
import { asSeenFrom, atAnyZoom, nearestViews, PlaceFinder } from '../places/place-finder.js';
import type { Candidate, PlaceQuery, Recognition } from '../places/places.js';
import type { Atlas } from './atlas.js';
import type { Shared } from './local-map.js';

/** How many aspects of a frame are tried besides the upright one: when lost, while scenes are apart, and for a loop. */
const EFFORT = { lost: 18, apart: 9, loop: 2 };
/** Keyframes between two searches. */
const PERIOD = { apart: 2, loop: 3 };
/** A keyframe that shares fewer points than this with the present one may close a loop. */
const UNLINKED = 15;
/** As `nearestViews` counts: from further away a keyframe's patches would not match. */
const WITHIN_SIGHT = 0.9;
/** Keyframes from a loop to its global adjustment: the two ends need a baseline in common to agree on scale. */
const LOOP_DELAY = 5;

const isWellAnchored = (view: View): boolean => anchorsIn(view) >= UNLINKED;

/** Finds the camera again after a loss, closes loops, and merges the scenes of an atlas. */
export class Recognizer {
  readonly counts = { relocalizations: 0, merges: 0, loops: 0 };
  /** Keyframes are to be entered in its index once their scene has depth. */
  readonly finder = new PlaceFinder();
  readonly #atlas: Atlas;
  readonly #lens: Lens;
  readonly #random: Random;
  readonly #options: TrackerOptions;
  #attempts = 0;

  constructor(atlas: Atlas, lens: Lens, random: Random, options: TrackerOptions) {
    this.#atlas = atlas;
    this.#lens = lens;
    this.#random = random;
    this.#options = options;
    for (const view of atlas.earlier) this.finder.index.add(view);
  }

  /** Finds a frame in the present scene, a moment after its last keyframe. */
  recover(query: PlaceQuery): Recognition | undefined {
    const { views } = this.#atlas.present.scene;
    const [own, last] = [new Set(views), views[views.length - 1]];
    const alike = this.finder.mostAlike(query, (other) => own.has(other), EFFORT.lost);
    return this.#locate(query, query.ranked([...atAnyZoom(last), ...(alike ? [alike] : [])]).slice(0, 2), last.centre);
  }

  /** Tries the place where tracking was lost, and the one most alike. Where the frame is found becomes the present site. */
  relocalize(query: PlaceQuery): Recognition | undefined {
    const atlas = this.#atlas;
    if (!atlas.isApart) return undefined;
    const last = atlas.dormant.at(-1)?.scene.views.at(-1 - (this.#attempts++ % 3));
    const alike = this.finder.mostAlike(query, () => true, EFFORT.lost);
    const found = this.#locate(query, [last && { view: last, aspect: UPRIGHT }, alike]);
    if (!found) return undefined;
    const isFirstSight = atlas.dormant.length === 0;
    atlas.present = atlas.wake(found.view);
    atlas.present.nextRevisit = atlas.present.added + LOOP_DELAY;
    if (!isFirstSight) {
      this.counts.relocalizations++;
      return found;
    }
    // Nothing has been mapped through this lens yet, so it has not zoomed: its focal length was guessed wrongly.
    this.#lens.corrections[0] = (1 + this.#lens.corrections[0]) * found.magnification - 1;
    return { ...found, magnification: 1 };
  }

  /**
   * From time to time, closes a loop or merges two scenes, if this keyframe shows a place that it is not yet linked to.
   * Gives what it found there, which `tracks` may double.
   */
  revisit(view: View, shared: Shared, tracks: readonly Track[], query: PlaceQuery): Recognition | undefined {
    const atlas = this.#atlas;
    const site = atlas.present;
    if (!this.#options.closeLoops || site.added < site.nextRevisit) return undefined;
    site.nextRevisit = site.added + PERIOD[atlas.isApart ? 'apart' : 'loop'];
    const candidate = this.#chooseCandidate(view, shared, query);
    const found = candidate && query.locateAt(candidate, this.#random);
    // Anchors will put a rough scale right.
    const drift = found && measureDrift(view, tracks, found, atlas.earlier.has(found.view));
    if (!found || !drift) return undefined;
    const { views, earlier } = site.scene;
    const loopStart =
      earlier && atlas.earlier.has(found.view)
        ? Math.max(0, views.slice(0, -1).findLastIndex(isWellAnchored))
        : views.indexOf(found.view);
    const isMerge = loopStart < 0;
    if (!isMerge && isNegligible(drift, view)) return found;
    if (isMerge) atlas.merge(found.view, drift);
    else if (!spreadDrift(views.slice(loopStart), drift)) return undefined;
    this.counts[isMerge ? 'merges' : 'loops']++;
    site.nextGlobal = Math.min(site.nextGlobal, site.added + LOOP_DELAY);
    site.nextRevisit = site.added + 4 * LOOP_DELAY;
    return found;
  }

  #locate(query: PlaceQuery, candidates: readonly (Candidate | undefined)[], was?: Vec3): Recognition | undefined {
    const mayZoom = this.#lens.trust !== 'fixed' && this.#options.followZoom;
    for (const candidate of candidates) {
      const found = candidate && query.locateAt(candidate, this.#random, mayZoom ? { was } : undefined);
      if (found) return found;
    }
    return undefined;
  }

  /** By turns: the nearest unlinked keyframe of this scene, and the most alike of any that is not linked. */
  #chooseCandidate(view: View, shared: Shared, query: PlaceQuery): Candidate | undefined {
    const { present, dormant, earlier, isApart } = this.#atlas;
    const isHeld = isWellAnchored(view);
    const older = isHeld ? [] : present.scene.views.slice(0, -2 * this.#options.window);
    const unlinked = older.filter((other) => (shared.get(other) ?? 0) < UNLINKED);
    if (this.#attempts++ % 2 === 0) {
      const [nearest] = nearestViews(unlinked, view, WITHIN_SIGHT);
      if (nearest || !isApart) return nearest && asSeenFrom(view, nearest);
    }
    const wanted = new Set([...unlinked, ...dormant.flatMap(({ scene }) => scene.views), ...(isHeld ? [] : earlier)]);
    if (wanted.size === 0) return undefined;
    return this.finder.mostAlike(query, (other) => wanted.has(other), EFFORT[isApart ? 'apart' : 'loop']);
  }
}
