import * as se3 from '../geometry/se3.js';
import * as so3 from '../geometry/so3.js';
import { add, dot, normalize, scale, subtract, type Vec2, type Vec3 } from '../geometry/vector.js';
import type { Corner } from './corners.js';
import { Coverage } from './coverage.js';
import type { Lens } from './lens.js';
import { Patch, type PatchMatch } from './patch.js';
import type { Pyramid } from './pyramid.js';
import { link, type Observation, ScenePoint, type View } from './scene.js';
import { isInside, nearestFlow, type Track } from './tracks.js';
import { composeWarps, invertWarp, NO_WARP, stretchOf, type Warp } from './warp.js';

/** One frame, ready for measuring. */
export interface Picture {
  readonly pyramid: Pyramid;
  /** Seconds since the frame before. */
  readonly interval: number;
  /** Whether a pixel shows something that may move. */
  readonly isIgnored?: (x: number, y: number) => boolean;
}

const MAX_TRACKS = 600;
/** The least distance between features of level 0, in pixels. */
const SPACING = 7;
/** The correlation with its patch under which a track ends, and that which a point needs to be found again. */
const KEEP_CORRELATION = 0.8;
const FIND_CORRELATION = 0.87;
/** Beyond this stretch a patch no longer predicts the image well, and is cut anew. */
const MAX_STRETCH = 1.5;
/** The cosine of the widest change of viewpoint, 35°, across which a point is looked for. */
const SAME_SIDE = 0.82;

/**
 * Measures features in a view whose pose is roughly known, and links them to it.
 *
 * @example
 * const builder = new KeyframeBuilder(lens, view, picture);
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
  readonly #coverage: Coverage;
  #followed: readonly Track[] = [];

  constructor(lens: Lens, view: View, picture: Picture) {
    this.#lens = lens;
    this.#view = view;
    this.#picture = picture;
    this.#coverage = new Coverage(picture.pyramid[0]);
  }

  /** Takes the drift out of followed tracks by matching each with its patch. */
  confirm(tracks: readonly Track[]): void {
    this.#followed = tracks;
    for (const { point, x, y, level, flow } of tracks) {
      const last = point.observations.at(-1);
      if (!last) continue;
      const match = last.patch.align(this.#picture.pyramid, [x, y], this.#predictWarp(last));
      if (!(match.correlation > KEEP_CORRELATION)) continue;
      if (Math.hypot(match.pixel[0] - x, match.pixel[1] - y) < 3 << level)
        this.#observe(point, last.patch, match, flow);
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
      if (this.tracks.length >= (overlap ? 2 : 1.2) * MAX_TRACKS) break;
      const pixel = !present.has(point) && this.#lens.pixelOf(this.#view.directionTo(point));
      if (!pixel || !isInside(pyramid[0], pixel[0], pixel[1], 1)) continue;
      const similar = (overlap || this.#coverage.isFree(pixel[0], pixel[1])) && this.#mostSimilar(point);
      if (!similar) continue;
      const warp = this.#predictWarp(similar);
      if (stretchOf(warp) > 2) continue;
      const rough = similar.patch.search(pyramid, pixel, warp, reach);
      const match = rough.correlation > 0.7 ? similar.patch.align(pyramid, rough.pixel, warp) : undefined;
      if (match && match.correlation > FIND_CORRELATION) {
        this.#observe(point, similar.patch, match, nearestFlow(this.#followed, ...pixel));
        point.misses = 0;
      } else point.misses++;
    }
    return this.tracks.length - before;
  }

  /** Starts points at the strongest corners, filling the emptiest regions first. */
  addCorners(corners: readonly Corner[], nearness: number): void {
    const { pyramid } = this.#picture;
    // Re-found points may fill the quota on their own, but must not leave new ground bare.
    for (let crowding = 1; crowding <= 12; crowding++) {
      for (const { x, y, level } of corners) {
        if (this.tracks.length >= MAX_TRACKS && crowding > 1) return;
        if (!this.#coverage.isFree(x, y) || this.#coverage.crowding(x, y) >= crowding) continue;
        const patch = new Patch(pyramid, x, y, level);
        const point = new ScenePoint();
        if (this.#observe(point, patch, patch.atSource(x, y), nearestFlow(this.#followed, x, y))) {
          point.reset(this.#lens, nearness);
        }
      }
    }
  }

  #observe(point: ScenePoint, matched: Patch, match: PatchMatch, flow: Vec2): boolean {
    const { pyramid, interval, isIgnored } = this.#picture;
    const { level } = matched;
    const [x, y] = match.pixel;
    if (!isInside(pyramid[0], x, y, level) || isIgnored?.(x, y)) return false;
    const measurement = this.#lens.measure(match.pixel, [flow[0] / interval, flow[1] / interval], match.covariance);
    if (!measurement) return false;
    const worn = stretchOf(match.warp) > MAX_STRETCH;
    const [patch, warp] = worn ? [new Patch(pyramid, x, y, level), NO_WARP] : [matched, match.warp];
    link({ view: this.#view, point, measurement, patch, warp, weight: 1 });
    this.#coverage.take(x, y, SPACING * (1 + level / 2));
    this.tracks.push({ point, x, y, level, flow });
    return true;
  }

  /** The observation whose view saw the point most as this one does. */
  #mostSimilar(point: ScenePoint): Observation | undefined {
    const bearingFrom = ({ centre }: View): Vec3 =>
      normalize(add(point.direction, scale(subtract(point.origin, centre), point.nearness)));
    const bearing = bearingFrom(this.#view);
    let best: Observation | undefined;
    let highest = SAME_SIDE;
    for (const observation of point.observations) {
      const cosine = dot(bearing, bearingFrom(observation.view));
      if (cosine > highest) [best, highest] = [observation, cosine];
    }
    return best;
  }

  /** Carries an earlier warp into this view, as if the surface had faced the earlier camera. */
  #predictWarp({ view, point, warp }: Observation): Warp {
    const lens = this.#lens;
    const hereFromThere = se3.between(this.#view.worldFromCamera, view.worldFromCamera);
    const there = view.directionTo(point);
    const shift = scale(hereFromThere.translation, point.nearness);
    const step = 1e-3 * there[2];
    const rays = [there, add(there, [step, 0, 0]), add(there, [0, step, 0])];
    const from = differences(rays.map((ray) => lens.pixelOf(ray)));
    const to = differences(rays.map((ray) => lens.pixelOf(add(so3.apply(hereFromThere.rotation, ray), shift))));
    return from && to ? composeWarps(composeWarps(to, invertWarp(from)), warp) : warp;
  }
}

function differences([centre, right, below]: readonly (Vec2 | undefined)[]): Warp | undefined {
  if (!centre || !right || !below) return undefined;
  return [right[0] - centre[0], below[0] - centre[0], right[1] - centre[1], below[1] - centre[1]];
}
