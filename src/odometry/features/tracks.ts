import type { Vec2 } from '../../geometry/vector.js';
import type { ScenePoint } from '../../scene/elements.js';
import type { Framing, Lens, Measurement, PixelCovariance } from '../../scene/lens.js';
import { clamp, median } from '../../support/statistics.js';
import type { Plane } from './kernels.js';
import { findFlow, findImageShift } from './optical-flow.js';
import type { Pyramid } from './pyramid.js';

/** A point that is being followed from frame to frame. */
export interface Track {
  readonly point: ScenePoint;
  /** Pixels. */
  readonly x: number;
  readonly y: number;
  readonly level: number;
  /** Pixels moved since the frame before. */
  readonly flow: Vec2;
}

/** How many tracks are searched from the top of the pyramid, to tell the others where to look. */
const SCOUTS = 30;
/** A search starts at the finest level where the guesses' median error is under this many of its pixels. */
const SCATTER_PER_PIXEL = 0.5;

/** Of a position that optical flow alone has carried since the last keyframe. */
export const flowCovariance = (level: number): PixelCovariance => [0.5 * 4 ** level, 0, 0.5 * 4 ** level];

/** The tracks as measurements of their points. `interval` is the seconds since the frame before. */
export function matchTracks(
  lens: Lens,
  tracks: readonly Track[],
  interval: number,
  framing: Framing,
): { track: Track; point: ScenePoint; measurement: Measurement }[] {
  return tracks.flatMap((track) => {
    const { x, y, level, flow, point } = track;
    const measurement = lens.measure([x, y], [flow[0] / interval, flow[1] / interval], flowCovariance(level), framing);
    return measurement ? [{ track, point, measurement }] : [];
  });
}

/** Whether there is room for a patch of that level. */
export function isInside({ width, height }: Plane, x: number, y: number, level: number): boolean {
  const margin = 5 << level;
  return x >= margin && y >= margin && x < width - 1 - margin && y < height - 1 - margin;
}

/** The tracks that are found again in the current frame. */
export function followTracks(tracks: readonly Track[], previous: Pyramid, current: Pyramid): Track[] {
  const top = current.length - 1;
  const shift = findImageShift(previous, current);
  const stride = Math.ceil(tracks.length / SCOUTS);
  const changes = tracks.flatMap((track, index): Vec2[] => {
    const flow = index % stride === 0 && findFlow(previous, current, track, shift, top);
    return flow ? [[flow[0] - track.flow[0], flow[1] - track.flow[1]]] : [];
  });
  const [changeX, changeY] = [0, 1].map((axis) => median(changes.map((change) => change[axis])) || 0);
  const scatter = median(changes.map(([x, y]) => Math.hypot(x - changeX, y - changeY)));
  // Coarse levels mix a feature with its neighbours at other depths, so a good guess is better off without them.
  const coarsest = changes.length > 0 ? clamp(Math.ceil(Math.log2(scatter / SCATTER_PER_PIXEL)), 0, top) : top;
  const followed: Track[] = [];
  for (const track of tracks) {
    const guess: Vec2 = [track.flow[0] + changeX, track.flow[1] + changeY];
    const flow =
      findFlow(previous, current, track, guess, Math.max(coarsest, track.level)) ??
      findFlow(previous, current, track, guess, top - 1);
    if (!flow) continue;
    const { point, level } = track;
    const x = track.x + flow[0];
    const y = track.y + flow[1];
    if (isInside(current[0], x, y, level)) followed.push({ point, x, y, level, flow });
  }
  return followed;
}

/** The best guide to the flow and depth of a new feature. */
export function nearestTrack(tracks: readonly Track[], x: number, y: number): Track | undefined {
  let nearest: Track | undefined;
  let least = Number.POSITIVE_INFINITY;
  for (const track of tracks) {
    const squared = (track.x - x) ** 2 + (track.y - y) ** 2;
    if (squared >= least) continue;
    least = squared;
    nearest = track;
  }
  return nearest;
}
