import { norm, type Vec2 } from '../../geometry/vector.js';
import { NO_WARP, stretchOf, type Warp } from '../../geometry/warp.js';
import { link, ScenePoint, type View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import type { Patch } from '../../scene/patch.js';
import type { Corner } from '../features/corners.js';
import { Coverage } from '../features/coverage.js';
import { alignPatch, cutPatch, matchAtSource, type PatchMatch, searchPatch } from '../features/patch.js';
import type { Pyramid } from '../features/pyramid.js';
import { flowCovariance, isInside, nearestTrack, type Track } from '../features/tracks.js';
import type { TrackerOptions } from '../options.js';
import { mostSimilar, predictWarp } from './viewpoint.js';

/** One frame, ready for measuring. */
export interface Picture {
  readonly pyramid: Pyramid;
  /** Seconds since the frame before. */
  readonly interval: number;
  /** That of its view. */
  readonly magnification: number;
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

/** To the precision at which it is saved. */
const roundWarp = (warp: Warp): Warp => [
  Math.fround(warp[0]),
  Math.fround(warp[1]),
  Math.fround(warp[2]),
  Math.fround(warp[3]),
];

/**
 * Measures features in a view whose pose is roughly known, and links them to it.
 *
 * @example
 * const builder = new KeyframeBuilder(lens, view, picture, options);
 * builder.confirm(tracks);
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
  #followed: readonly Track[] = [];

  constructor(lens: Lens, view: View, picture: Picture, options: TrackerOptions) {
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
  confirm(tracks: readonly Track[]): void {
    const { pyramid } = this.#picture;
    const alive = tracks.filter(({ point }) => point.observations.length > 0);
    this.#followed = tracks;
    const unconfirmed = alive.filter((track) => !this.#confirmOne(track));
    if (this.tracks.length >= Math.min(SCARCE, alive.length / 2)) return;
    for (const { point, x, y, level, flow } of unconfirmed) {
      const covariance = flowCovariance(level);
      const match: PatchMatch = { pixel: [x, y], warp: NO_WARP, correlation: 1, covariance };
      this.#observe(point, cutPatch(pyramid, x, y, level), match, flow);
    }
  }

  /**
   * Looks for points within `reach` pixels of where they should be, and gives how many it found. With `overlap` it
   * also looks where other features already are.
   */
  refind(points: Iterable<ScenePoint>, reach: number, overlap = false): number {
    const before = this.tracks.length;
    const present = new Set(this.tracks.map(({ point }) => point));
    const { pyramid } = this.#picture;
    for (const point of points) {
      if (this.tracks.length >= (overlap ? 2 : 1.2) * this.#options.features) break;
      const pixel = !present.has(point) && this.#lens.pixelOf(this.#view.directionTo(point), this.#view.magnification);
      if (!pixel || !isInside(pyramid[0], pixel[0], pixel[1], 1)) continue;
      const similar = (overlap || this.#coverage.isFree(pixel[0], pixel[1])) && mostSimilar(point, this.#view);
      if (!similar) continue;
      const warp = predictWarp(this.#lens, similar, this.#view);
      if (stretchOf(warp) > 2) continue;
      const rough = searchPatch(similar.patch, pyramid, pixel, warp, reach);
      const match = rough.correlation > 0.7 ? alignPatch(similar.patch, pyramid, rough.pixel, warp) : undefined;
      if (match && match.correlation > this.#options.minCorrelation + FIND_MARGIN) {
        this.#observe(point, similar.patch, match);
        point.misses = 0;
      } else point.misses++;
    }
    return this.tracks.length - before;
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
      this.#view.magnification,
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
