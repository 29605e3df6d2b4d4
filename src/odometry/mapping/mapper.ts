import * as sim3 from '../../geometry/sim3.js';
import type { ScenePoint, View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { Scene } from '../../scene/scene.js';
import { pointsOf, sharedPoints, typicalNearness } from '../../scene/visibility.js';
import type { Random } from '../../support/random.js';
import { type AdjustmentOptions, adjustBundle } from '../estimators/bundle-adjustment.js';
import { refinePose } from '../estimators/resection.js';
import { reviewViews } from '../estimators/review.js';
import { triangulate } from '../estimators/triangulation.js';
import { adjustWithLens } from '../estimators/unusual-lens.js';
import type { Track } from '../features/tracks.js';
import type { TrackerOptions } from '../options.js';
import { isNegligible, measureDrift, spreadDrift } from '../places/loops.js';
import { nearestViews, PlaceQuery, type Recognition } from '../places/places.js';
import { bootstrap } from './bootstrap.js';
import { KeyframeBuilder, type Picture } from './keyframe-builder.js';
import { thinScene } from './thinning.js';

/** A scene while it is being built. */
interface Site {
  readonly scene: Scene;
  /** Until it has depth, all views stand at one place and all points are at infinity. */
  hasDepth: boolean;
  /** How many keyframes it has ever been given, and the count at which it is next adjusted as a whole. */
  added: number;
  nextGlobal: number;
}

/**
 * A scene is adjusted as a whole each time it has grown by this share: often while it is young, so that the lens is
 * known early, and at a total cost that stays in proportion to its size.
 */
const GROWTH = 0.6;
/** How many keyframes, nearest first, lend their points to be looked for again. */
const NEIGHBOURS = 20;
const LOCAL = { iterations: 12, tolerance: 0.02 };
const GLOBAL = { iterations: 12, tolerance: 0.01 };
const FINAL = { iterations: 12, tolerance: 0.001 };
/** After this many failed searches in a row a point is taken to be hidden. */
const MAX_MISSES = 3;
/** A keyframe that shares fewer points than this with the present one may close a loop. */
const UNLINKED = 15;
/** Keyframes from a loop to its global adjustment: the two ends need a baseline in common to agree on scale. */
const LOOP_DELAY = 5;

/**
 * Builds scenes from keyframes: one at a time, and a new one whenever tracking is lost. It goes back to an earlier scene,
 * or merges with it, on recognising a place.
 *
 * @example
 * const mapper = new Mapper(lens, new Random(0), options);
 * tracks = mapper.addKeyframe(view, picture, tracks);
 * mapper.abandon();
 * const scenes = mapper.finish();
 */
export class Mapper {
  readonly counts = { relocalizations: 0, merges: 0, loops: 0 };
  readonly #lens: Lens;
  readonly #random: Random;
  readonly #options: TrackerOptions;
  readonly #dormant: Site[] = [];
  #site: Site;
  /** The value of the site's `added` at which it next looks for a loop. */
  #nextRevisit = 0;
  #attempts = 0;

  constructor(lens: Lens, random: Random, options: TrackerOptions) {
    this.#lens = lens;
    this.#random = random;
    this.#options = options;
    this.#site = this.#newSite();
  }

  /** The one that keyframes go to. */
  get scene(): Scene {
    return this.#site.scene;
  }

  get hasDepth(): boolean {
    return this.#site.hasDepth;
  }

  /** Makes a keyframe of a view that `followed` has located. Gives the tracks to go on with. */
  addKeyframe(view: View, picture: Picture, followed: readonly Track[]): Track[] {
    const query = new PlaceQuery(this.#lens, picture, this.#options);
    const found = this.hasDepth ? undefined : this.#relocalize(query);
    if (found) view.worldFromCamera = found.worldFromCamera;
    const builder = new KeyframeBuilder(this.#lens, view, picture, query.options);
    builder.confirm(found?.tracks ?? followed);
    this.scene.add(view);
    this.#site.added++;
    if (this.hasDepth) this.#extend(view, builder, query);
    else if (this.#bootstrap()) this.#gainDepth();
    else this.#thin();
    builder.addCorners(query.corners, this.hasDepth ? this.#nearness() : 0);
    const seen = pointsOf([view]);
    const tracks = builder.tracks.filter(({ point }) => seen.has(point));
    view.appearance = query.appearanceOf(tracks);
    return tracks;
  }

  /** Leaves the present scene, and gives it. One that never gained depth is of no use. */
  abandon(): Scene | undefined {
    const site = this.#site;
    if (!site.hasDepth && site.scene.views.length > 0) site.hasDepth = this.#bootstrap(true);
    if (site.hasDepth) this.#dormant.push(site);
    this.#site = this.#newSite();
    this.#attempts = this.#nextRevisit = 0;
    return site.hasDepth ? site.scene : undefined;
  }

  /** The scenes that were left, after a last adjustment. */
  finish(): Scene[] {
    const scenes = this.#dormant.map(({ scene }) => scene);
    for (const scene of scenes.toSorted((a, b) => b.views.length - a.views.length)) {
      if (scene.views.length > 2) for (const options of [GLOBAL, FINAL]) this.#adjustAll(scene, options);
    }
    return scenes;
  }

  #newSite(): Site {
    return { scene: new Scene(this.#lens), hasDepth: false, added: 0, nextGlobal: 0 };
  }

  #bootstrap(lastChance = false): boolean {
    return bootstrap(this.scene, this.#random, this.#options.minParallax, lastChance);
  }

  #thin(): void {
    thinScene(this.scene, this.#options.crowding, this.#options.window);
  }

  /** The scene's typical nearness, from the latest keyframe that knows it. */
  #nearness(): number {
    return this.scene.views.slice(-this.#options.window).map(typicalNearness).findLast(Boolean) ?? 1;
  }

  #gainDepth(): void {
    this.#site.hasDepth = true;
    this.#site.nextGlobal = this.#site.added + 3;
    this.#adjustAll(this.scene, FINAL);
  }

  #extend(view: View, builder: KeyframeBuilder, query: PlaceQuery): void {
    const lens = this.#lens;
    const site = this.#site;
    refinePose(lens, view, [...view.observations], 3);
    builder.refind(this.#nearbyPoints(view), 2);
    for (const { point } of view.observations) if (!point.triangulated) triangulate(lens, point);
    const window = site.scene.views.slice(1).slice(-this.#options.window);
    adjustBundle(lens, window, LOCAL);
    reviewViews(lens, [view]);
    if (this.#options.closeLoops && site.added >= this.#nextRevisit) {
      this.#nextRevisit = site.added + 2;
      this.#revisit(view, builder, query);
    }
    if (site.added < site.nextGlobal) return;
    this.#adjustAll(this.scene, GLOBAL);
    this.#thin();
    site.nextGlobal = site.added + Math.ceil(GROWTH * this.scene.views.length);
  }

  /** All scenes share the lens, so only the largest may change it. */
  #adjustAll({ views }: Scene, options: AdjustmentOptions): void {
    const calibrate = this.#dormant.every((other) => other.scene.views.length <= views.length);
    (calibrate ? adjustWithLens : adjustBundle)(this.#lens, views.slice(1), options);
    reviewViews(this.#lens, views);
  }

  /** Longest tracks first, since those tie the most keyframes together. */
  #nearbyPoints(view: View): ScenePoint[] {
    const shared = sharedPoints(view);
    const linked = this.scene.views.filter((other) => shared.has(other));
    const points = pointsOf([...nearestViews(linked, view).slice(0, NEIGHBOURS), ...linked.slice(-3)]);
    return [...points]
      .filter((point) => point.triangulated && point.misses < MAX_MISSES)
      .sort((a, b) => b.observations.length - a.observations.length);
  }

  /** Tries the place where tracking was lost, the most alike, and one more in turn. */
  #relocalize(query: PlaceQuery): Recognition | undefined {
    const alike = query.mostAlike(this.#dormant.flatMap(({ scene }) => scene.views));
    if (alike.length === 0) return undefined;
    const latest = this.#dormant[this.#dormant.length - 1].scene.views;
    const turn = this.#attempts++;
    const candidates = [
      latest[Math.max(0, latest.length - 1 - (turn % 3))],
      alike[0],
      alike[(1 + (turn % 8)) % alike.length],
    ];
    for (const candidate of new Set(candidates)) {
      const found = query.locateAt(candidate, this.#random);
      if (!found) continue;
      this.#site = this.#wake(candidate);
      this.#nextRevisit = this.#site.added + LOOP_DELAY;
      this.counts.relocalizations++;
      return found;
    }
    return undefined;
  }

  #wake(view: View): Site {
    const index = this.#dormant.findIndex(({ scene }) => scene.views.includes(view));
    return this.#dormant.splice(index, 1)[0];
  }

  /** Closes a loop or merges two scenes, if this keyframe shows a place that it is not yet linked to. */
  #revisit(view: View, builder: KeyframeBuilder, query: PlaceQuery): void {
    const site = this.#site;
    const { views } = site.scene;
    const candidate = this.#chooseCandidate(view, query);
    const found = candidate && query.locateAt(candidate, this.#random);
    const drift = found && measureDrift(view, builder.tracks, found);
    if (!found || !drift) return;
    const isMerge = !views.includes(candidate);
    if (isMerge || !isNegligible(drift, view)) {
      if (isMerge) {
        const earlier = this.#wake(candidate);
        site.scene.join(earlier.scene, sim3.inverse(drift));
        site.added += earlier.added;
        site.nextGlobal += earlier.added;
      } else if (!spreadDrift(views.slice(views.indexOf(candidate)), drift)) return;
      this.counts[isMerge ? 'merges' : 'loops']++;
      site.nextGlobal = Math.min(site.nextGlobal, site.added + LOOP_DELAY);
      this.#nextRevisit = site.added + 4 * LOOP_DELAY;
    }
    const points = found.tracks.map(({ point }) => point);
    builder.refind(points, 2, true);
  }

  /** By turns: the nearest unlinked keyframe of this scene, the most alike of another, the most alike of this one. */
  #chooseCandidate(view: View, query: PlaceQuery): View | undefined {
    const shared = sharedPoints(view);
    const unlinked = this.scene.views
      .slice(0, -2 * this.#options.window)
      .filter((other) => (shared.get(other) ?? 0) < UNLINKED);
    const elsewhere = this.#dormant.flatMap(({ scene }) => scene.views);
    const turn = this.#attempts++ % 3;
    if (turn === 0 && unlinked.length > 0) return nearestViews(unlinked, view)[0];
    return query.mostAlike(elsewhere.length > 0 && (turn === 1 || unlinked.length === 0) ? elsewhere : unlinked)[0];
  }
}
