import type { Lens } from '../../scene/lens.js';
import type { Random } from '../../support/random.js';
import { type AdjustmentOptions, adjustBundle } from '../estimators/bundle-adjustment.js';
import { refinePose } from '../estimators/resection.js';
import { reviewViews } from '../estimators/review.js';
import { triangulate } from '../estimators/triangulation.js';
import type { Track } from '../features/tracks.js';
import { isNegligible, measureDrift, spreadDrift } from '../places/loops.js';
import { nearestViews, PlaceQuery, type Recognition } from '../places/places.js';
import { pointsOf, type ScenePoint, sharedPoints, type View } from '../scene.js';
import { bootstrap } from './bootstrap.js';
import { KeyframeBuilder, type Picture } from './keyframe-builder.js';
import { SparseMap, transformViews, typicalNearness } from './sparse-map.js';

/** How many of the latest keyframes are adjusted with each new one. */
const WINDOW = 8;
/** How many keyframes a map holds after a global adjustment, and how many more it takes before the next. */
const KEPT_VIEWS = 130;
const MAX_NEW_VIEWS = 70;
/** A young map is adjusted as a whole each time it has grown by this share, so that the lens is known early. */
const GROWTH = 0.6;
/** How many keyframes the maps that were left behind hold in all. */
const DORMANT_VIEWS = 260;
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
 * Builds maps from keyframes: one at a time, and a new one whenever tracking is lost. It goes back to an earlier map,
 * or merges with it, on recognising a place.
 *
 * @example
 * const mapper = new Mapper(lens, new Random(0));
 * tracks = mapper.addKeyframe(view, picture, tracks);
 * const maps = mapper.finish();
 */
export class Mapper {
  readonly counts = { relocalizations: 0, merges: 0, loops: 0 };
  readonly #lens: Lens;
  readonly #random: Random;
  readonly #dormant: SparseMap[] = [];
  #map = new SparseMap();
  /** The value of the map's `added` at which it next looks for a loop. */
  #nextRevisit = 0;
  #attempts = 0;

  constructor(lens: Lens, random: Random) {
    this.#lens = lens;
    this.#random = random;
  }

  get hasDepth(): boolean {
    return this.#map.hasDepth;
  }

  /** Makes a keyframe of a view that `followed` has located. Gives the tracks to go on with. */
  addKeyframe(view: View, picture: Picture, followed: readonly Track[]): Track[] {
    const query = new PlaceQuery(this.#lens, picture);
    const found = this.hasDepth ? undefined : this.#relocalize(query);
    if (found) view.worldFromCamera = found.worldFromCamera;
    const builder = new KeyframeBuilder(this.#lens, view, picture);
    builder.confirm(found?.tracks ?? followed);
    this.#map.add(view);
    if (this.hasDepth) this.#extend(view, builder, query);
    else if (bootstrap(this.#lens, this.#map.views, this.#random)) this.#gainDepth();
    else this.#map.shrinkTo(KEPT_VIEWS, WINDOW);
    builder.addCorners(query.corners, this.hasDepth ? this.#nearness() : 0);
    const seen = pointsOf([view]);
    const tracks = builder.tracks.filter(({ point }) => seen.has(point));
    view.appearance = query.appearanceOf(tracks);
    return tracks;
  }

  /** Leaves the present map. One that never gained depth is of no use. */
  abandon(): void {
    const map = this.#map;
    if (!map.hasDepth && map.views.length > 0) map.hasDepth = bootstrap(this.#lens, map.views, this.#random, true);
    if (map.hasDepth) this.#dormant.push(map);
    this.#map = new SparseMap();
    this.#attempts = this.#nextRevisit = 0;
    let room = DORMANT_VIEWS;
    for (const dormant of this.#dormant.toReversed()) {
      if (dormant.views.length > Math.max(room, 2)) {
        this.#adjustAll(dormant, GLOBAL);
        dormant.shrinkTo(Math.max(room, 2), 1);
      }
      room -= dormant.views.length;
    }
  }

  /** The maps after a last adjustment. */
  finish(): SparseMap[] {
    this.abandon();
    for (const map of this.#dormant.toSorted((a, b) => b.views.length - a.views.length)) {
      if (map.views.length > 2) for (const options of [GLOBAL, FINAL]) this.#adjustAll(map, options);
    }
    return this.#dormant;
  }

  /** The scene's typical nearness, from the latest keyframe that knows it. */
  #nearness(): number {
    return this.#map.views.slice(-WINDOW).map(typicalNearness).findLast(Boolean) ?? 1;
  }

  #gainDepth(): void {
    this.#map.hasDepth = true;
    this.#map.nextGlobal = this.#map.added + 3;
    this.#adjustAll(this.#map, FINAL);
  }

  #extend(view: View, builder: KeyframeBuilder, query: PlaceQuery): void {
    const lens = this.#lens;
    const map = this.#map;
    refinePose(lens, view, [...view.observations], 3);
    builder.refind(this.#nearbyPoints(view), 2);
    for (const { point } of view.observations) if (!point.triangulated) triangulate(lens, point);
    const window = map.views.slice(1).slice(-WINDOW);
    adjustBundle(lens, window, LOCAL);
    reviewViews(lens, [view]);
    if (map.added >= this.#nextRevisit) {
      this.#nextRevisit = map.added + 2;
      this.#revisit(view, builder, query);
    }
    if (map.added < map.nextGlobal) return;
    this.#adjustAll(map, GLOBAL);
    map.shrinkTo(KEPT_VIEWS, WINDOW);
    map.nextGlobal = map.added + Math.min(MAX_NEW_VIEWS, Math.ceil(GROWTH * map.added));
  }

  /** All maps share the lens, so only the largest may change it. */
  #adjustAll({ views }: SparseMap, options: AdjustmentOptions): void {
    const calibrate = this.#dormant.every((other) => other.views.length <= views.length);
    adjustBundle(this.#lens, views.slice(1), { ...options, calibrate });
    reviewViews(this.#lens, views);
  }

  /** Longest tracks first, since those tie the most keyframes together. */
  #nearbyPoints(view: View): ScenePoint[] {
    const shared = sharedPoints(view);
    const linked = this.#map.views.filter((other) => shared.has(other));
    const points = pointsOf([...nearestViews(linked, view).slice(0, NEIGHBOURS), ...linked.slice(-3)]);
    return [...points]
      .filter((point) => point.triangulated && point.misses < MAX_MISSES)
      .sort((a, b) => b.observations.length - a.observations.length);
  }

  /** Tries the place where tracking was lost, the most alike, and one more in turn. */
  #relocalize(query: PlaceQuery): Recognition | undefined {
    const alike = query.mostAlike(this.#dormant.flatMap((map) => map.views));
    if (alike.length === 0) return undefined;
    const latest = this.#dormant[this.#dormant.length - 1].views;
    const turn = this.#attempts++;
    const candidates = [
      latest[Math.max(0, latest.length - 1 - (turn % 3))],
      alike[0],
      alike[(1 + (turn % 8)) % alike.length],
    ];
    for (const candidate of new Set(candidates)) {
      const found = query.locateAt(candidate, this.#random);
      if (!found) continue;
      this.#map = this.#wake(candidate);
      this.#nextRevisit = this.#map.added + LOOP_DELAY;
      this.counts.relocalizations++;
      return found;
    }
    return undefined;
  }

  #wake(view: View): SparseMap {
    const index = this.#dormant.findIndex((map) => map.views.includes(view));
    return this.#dormant.splice(index, 1)[0];
  }

  /** Closes a loop or merges two maps, if this keyframe shows a place that it is not yet linked to. */
  #revisit(view: View, builder: KeyframeBuilder, query: PlaceQuery): void {
    const map = this.#map;
    const candidate = this.#chooseCandidate(view, query);
    const found = candidate && query.locateAt(candidate, this.#random);
    const drift = found && measureDrift(view, builder.tracks, found);
    if (!found || !drift) return;
    const isMerge = !map.views.includes(candidate);
    if (isMerge || !isNegligible(drift, view)) {
      if (isMerge) {
        transformViews(new Map(map.views.map((other) => [other, drift])));
        map.absorb(this.#wake(candidate));
      } else if (!spreadDrift(map.views.slice(map.views.indexOf(candidate)), drift)) return;
      this.counts[isMerge ? 'merges' : 'loops']++;
      map.nextGlobal = Math.min(map.nextGlobal, map.added + LOOP_DELAY);
      this.#nextRevisit = map.added + 4 * LOOP_DELAY;
    }
    const points = found.tracks.map(({ point }) => point);
    builder.refind(points, 2, true);
  }

  /** By turns: the nearest unlinked keyframe of this map, the most alike of another, the most alike of this one. */
  #chooseCandidate(view: View, query: PlaceQuery): View | undefined {
    const shared = sharedPoints(view);
    const unlinked = this.#map.views.slice(0, -2 * WINDOW).filter((other) => (shared.get(other) ?? 0) < UNLINKED);
    const elsewhere = this.#dormant.flatMap(({ views }) => views);
    const turn = this.#attempts++ % 3;
    if (turn === 0 && unlinked.length > 0) return nearestViews(unlinked, view)[0];
    return query.mostAlike(elsewhere.length > 0 && (turn === 1 || unlinked.length === 0) ? elsewhere : unlinked)[0];
  }
}
