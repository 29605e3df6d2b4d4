import { type Camera, unproject } from '../../geometry/camera.js';
import type { Pose3 } from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { add, centroid, cross, distance, dot, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import type { Keyframe } from '../../scene/detection.js';
import { rootMeanSquare } from '../../support/statistics.js';
import { chainBoxes } from './box-chains.js';

/** Some sightings of one object: the unit ray to it in the camera of each keyframe. */
export type Window = readonly { readonly keyframe: number; readonly ray: Vec3 }[];

const MIN_SIGHTINGS = 4;
/** Short enough for the drift of a poor trajectory not to matter. */
const MAX_SIGHTINGS = 16;
const MAX_WINDOWS = 150;
/** Radians, about 2 pixels: errors below this are the detector's, and their ratios mean nothing. */
export const NOISE = 0.004;

export function windowsOf(keyframes: readonly Keyframe[], camera: Camera): Window[] {
  const windows = chainBoxes(keyframes, camera).flatMap((chain) => {
    const length = Math.ceil(chain.length / Math.ceil(chain.length / MAX_SIGHTINGS));
    return Array.from({ length: Math.ceil(chain.length / length) }, (_, part) =>
      chain.slice(part * length, (part + 1) * length),
    );
  });
  const long = windows.filter((window) => window.length >= MIN_SIGHTINGS);
  const stride = Math.ceil(long.length / MAX_WINDOWS);
  return long
    .filter((_, index) => index % stride === 0)
    .map((window) =>
      window.flatMap(({ keyframe, centre }) => {
        const ray = unproject(camera, centre);
        return ray ? [{ keyframe, ray: normalize(ray) }] : [];
      }),
    )
    .filter((window) => window.length >= MIN_SIGHTINGS);
}

/** The point nearest to all the lines, by Cramer's rule on Σ (I − d dᵀ)(p − o) = 0. */
function nearestPoint(origins: readonly Vec3[], directions: readonly Vec3[]): Vec3 {
  const across = (vector: Vec3, at: number): Vec3 =>
    subtract(vector, scale(directions[at], dot(directions[at], vector)));
  const column = (axis: Vec3): Vec3 => centroid(directions.map((_, at) => across(axis, at)));
  const [a, b, c] = [column([1, 0, 0]), column([0, 1, 0]), column([0, 0, 1])];
  const target = centroid(origins.map(across));
  return scale([dot(target, cross(b, c)), dot(target, cross(c, a)), dot(target, cross(a, b))], 1 / dot(a, cross(b, c)));
}

/** How far the rays miss the best fixed point, near or infinitely far: about their angle in radians. */
export function errorOf(window: Window, poseOf: (keyframe: number) => Pose3): number {
  const poses = window.map(({ keyframe }) => poseOf(keyframe));
  const origins = poses.map(({ translation }) => subtract(translation, poses[0].translation));
  const directions = window.map(({ ray }, at) => so3.apply(poses[at].rotation, ray));
  const point = nearestPoint(origins, directions);
  const far = normalize(directions.reduce(add));
  const errors = [
    rootMeanSquare(directions.map((direction, at) => distance(direction, normalize(subtract(point, origins[at]))))),
    rootMeanSquare(directions.map((direction) => distance(direction, far))),
  ];
  return Math.hypot(NOISE, Math.min(2, ...errors.filter(Number.isFinite)));
}
