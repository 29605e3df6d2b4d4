import { norm, type Vec2 } from '../../geometry/vector.js';
import { NO_WARP, roundWarp, stretchOf } from '../../geometry/warp.js';
import { link, type Observation, ScenePoint, type View } from '../../scene/elements.js';
import type { Framing, Lens } from '../../scene/lens.js';
import type { Patch } from '../../scene/patch.js';
import type { Corner } from '../features/corners.js';
import { Coverage } from '../features/coverage.js';
import { alignPatch, cutPatch, matchAtSource, type PatchMatch, searchPatch } from '../features/patch.js';
import type { Pyramid } from '../features/pyramid.js';
import { flowCovariance, isInside, nearestTrack, type Track } from '../features/tracks.js';
import type { TrackerOptions } from '../options.js';
import { fuse } from './fusion.js';
import { atBestLevel, mostSimilar, predictWarp } from './viewpoint.js';

/** One frame, ready for measuring. */
export interface Picture {
  readonly pyramid: Pyramid;
  /** Seconds since the frame before. */
  readonly interval: number;
  /** That of its view. */
  readonly framing: Framing;
  /** Whether a pixel shows something that may move. */
  readonly isIgnored?: (x: number, y: number) => boolean;
}

/** A point that was lost needs this much more correlation than one that is being followed: it has no flow to vouch for it. */
const FIND_MARGIN = 0.02;
/** Beyond this stretch a patch no longer predicts the image well, and is cut anew. */
const MAX_STRETCH = 1.5;
/** How far optical flow may have drifted from a patch, in pixels of its level. */
const MAX_DRIFT = 3;
/** Seconds: blur and the shutter leave it uncertain just when a moving feature was seen. */
const TIMING_DEVIATION = 0.001;
/** Too few confirmed tracks to be choosy. */
const SCARCE = 100;
/** Two features this near, in pixels of their level, are one. */
const SAME_CORNER = 2;
/** Pixels within which the flow is taken to be the same, for telling where a point should be. */
const FLOW_CELL = 64;

/**
 * Measures features in a view whose pose is roughly known, and links them to it.
 *
 * @example
 * const builder = new KeyframeBuilder(lens, view, picture, options, tracks);
 * builder.confirm();
 * builder.refind(nearbyPoints, 2);
 * builder.addCorners(detectCorners(picture.pyramid), nearness);
 */
export class KeyframeBuilder {
  /** One for each observation made. */
  readonly tracks: Track[] = [];
  readonly #lens: Lens;
  readonly #view: View;
  readonly #picture: Picture;
  readonly #options: TrackerOptions;
  readonly #coverage: Coverage;
  readonly #followed: readonly Track[];
  readonly #flows = new Map<number, Vec2>();

  /** `followed` are the tracks that optical flow has brought here. */
  constructor(lens: Lens, view: View, picture: Picture, options: TrackerOptions, followed: readonly Track[] = []) {
    this.#followed = followed;
    this.#options = options;
    this.#lens = lens;
    this.#view = view;
    this.#picture = picture;
    this.#coverage = new Coverage(picture.pyramid[0]);
  }

  /**
   * Takes the drift out of followed tracks by matching each with its patch. Where few still match, as under sudden
   * blur, the others go on from where optical flow has them.
   */
  confirm(): void {
    const { pyramid } = this.#picture;
    const alive = this.#followed.filter(({ point }) => point.observations.length > 0);
    const unconfirmed = alive.filter((track) => !this.#confirmOne(track));
    if (this.tracks.length >= Math.min(SCARCE, alive.length / 2)) return;
    for (const { point, x, y, level, flow } of unconfirmed) {
      const covariance = flowCovariance(level);
      const match: PatchMatch = { pixel: [x, y], warp: NO_WARP, correlation: 1, covariance };
      this.#observe(point, cutPatch(pyramid, x, y, level), match, flow);
    }
  }

  /** Looks for points within `reach` pixels of where they should be, where no feature is yet. */
  refind(points: Iterable<ScenePoint>, reach: number): void {
    for (const point of points) {
      if (this.tracks.length >= 1.2 * this.#options.features) break;
      const pixel = this.#expect(point);
      if (pixel && this.#coverage.isFree(pixel[0], pixel[1])) this.#search(point, pixel, reach);
    }
  }

  /** Finds up to `count` points of an earlier pass, also where features are. One found on a feature is fused with it. */
  reclaim(points: Iterable<ScenePoint>, count: number): void {
    const own = this.tracks.filter(({ point }) => !point.isAnchor);
    const limit = this.tracks.length + count;
    for (const point of points) {
      if (this.tracks.length >= limit) break;
      const pixel = this.#expect(point);
      if (!pixel || !this.#search(point, pixel, 2)) continue;
      const { x, y, level } = this.tracks[this.tracks.length - 1];
      const twin = nearestTrack(own, x, y);
      const double = twin && Math.hypot(twin.x - x, twin.y - y) < SAME_CORNER << level && this.#latestOf(twin.point);
      if (double) fuse(this.#lens, this.#latestOf(point) as Observation, double);
    }
  }

  /** Starts points at the strongest corners, filling the emptiest regions first. */
  addCorners(corners: readonly Corner[], nearness: number): void {
    const { pyramid } = this.#picture;
    const known = this.tracks.filter(({ point }) => point.triangulated && point.observations.length > 0);
    // Re-found points may fill the quota on their own, but must not leave new ground bare.
    for (let crowding = 1; crowding <= 12; crowding++) {
      for (const { x, y, level } of corners) {
        if (this.tracks.length >= this.#options.features && crowding > 1) return;
        if (!this.#coverage.isFree(x, y) || this.#coverage.crowding(x, y) >= crowding) continue;
        const patch = cutPatch(pyramid, x, y, level);
        const point = new ScenePoint();
        if (!this.#observe(point, patch, matchAtSource(patch, pyramid, [x, y]))) continue;
        point.reset(this.#lens, nearness);
        const neighbour = nearestTrack(known, x, y)?.point;
        if (neighbour)
          point.nearness = point.expectedNearness = neighbour.nearness / norm(this.#view.directionTo(neighbour));
      }
    }
  }

  /** The point's observation in this view, if it has one. */
  #latestOf({ observations }: ScenePoint): Observation | undefined {
    const latest = observations[observations.length - 1];
    return latest?.view === this.#view ? latest : undefined;
  }

  /** Where a point should be, unless that is outside or it has been found. */
  #expect(point: ScenePoint): Vec2 | undefined {
    if (this.#latestOf(point)) return undefined;
    const pixel = this.#lens.pixelOf(this.#view.directionTo(point), this.#view);
    const [image] = this.#picture.pyramid;
    if (!pixel || !isInside(image, pixel[0], pixel[1], 1)) return undefined;
    // A rolling shutter saw it earlier or later than the middle of the picture.
    const frames = this.#lens.delayAt(pixel) / this.#picture.interval;
    const [flowX, flowY] = this.#flowNear(pixel);
    const [x, y] = [pixel[0] + frames * flowX, pixel[1] + frames * flowY];
    return isInside(image, x, y, 1) ? [x, y] : undefined;
  }

  #flowNear([x, y]: Vec2): Vec2 {
    const [column, row] = [Math.floor(x / FLOW_CELL), Math.floor(y / FLOW_CELL)];
    const cell = row * this.#picture.pyramid[0].width + column;
    let flow = this.#flows.get(cell);
    if (!flow) {
      flow = nearestTrack(this.#followed, (column + 0.5) * FLOW_CELL, (row + 0.5) * FLOW_CELL)?.flow ?? [0, 0];
      this.#flows.set(cell, flow);
    }
    return flow;
  }

  #search(point: ScenePoint, pixel: Vec2, reach: number): boolean {
    const { pyramid } = this.#picture;
    const similar = mostSimilar(point, this.#view);
    if (!similar) return false;
    const [patch, warp] = atBestLevel(similar.patch, predictWarp(this.#lens, similar, this.#view));
    if (!(stretchOf(warp) <= 2)) return false;
    const rough = searchPatch(patch, pyramid, pixel, warp, reach);
    const match = rough.correlation > 0.7 ? alignPatch(patch, pyramid, rough.pixel, warp) : undefined;
    const isFound = match !== undefined && match.correlation > this.#options.minCorrelation + FIND_MARGIN;
    point.misses = isFound ? 0 : point.misses + 1;
    return isFound && this.#observe(point, patch, match);
  }

  #confirmOne({ point, x, y, level, flow }: Track): boolean {
    const last = point.observations[point.observations.length - 1];
    const match = alignPatch(last.patch, this.#picture.pyramid, [x, y], predictWarp(this.#lens, last, this.#view));
    const near = Math.hypot(match.pixel[0] - x, match.pixel[1] - y) < MAX_DRIFT << level;
    return near && match.correlation > this.#options.minCorrelation && this.#observe(point, last.patch, match, flow);
  }

  #observe(point: ScenePoint, matched: Patch, match: PatchMatch, ownFlow?: Vec2): boolean {
    const { pyramid, interval, isIgnored } = this.#picture;
    const { level } = matched;
    const [x, y] = match.pixel;
    if (!isInside(pyramid[0], x, y, level) || isIgnored?.(x, y)) return false;
    const flow = ownFlow ?? nearestTrack(this.#followed, x, y)?.flow ?? [0, 0];
    const [speedX, speedY] = [flow[0] / interval, flow[1] / interval];
    const [xx, xy, yy] = match.covariance;
    const smear = TIMING_DEVIATION ** 2;
    const measurement = this.#lens.measure(
      match.pixel,
      [speedX, speedY],
      [xx + smear * speedX * speedX, xy + smear * speedX * speedY, yy + smear * speedY * speedY],
      this.#view,
    );
    if (!measurement) return false;
    const worn = stretchOf(match.warp) > MAX_STRETCH;
    const [patch, warp] = worn ? [cutPatch(pyramid, x, y, level), NO_WARP] : [matched, roundWarp(match.warp)];
    link({ view: this.#view, point, measurement, patch, warp });
    this.#coverage.take(x, y, this.#options.spacing * (1 + level / 2));
    this.tracks.push({ point, x, y, level, flow });
    return true;
  }
}
