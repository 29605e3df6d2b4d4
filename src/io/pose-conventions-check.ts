import { type Camera, unproject } from '../geometry/camera.js';
import type { Pose3 } from '../geometry/se3.js';
import * as so3 from '../geometry/so3.js';
import { add, centroid, cross, distance, dot, normalize, scale, subtract, type Vec3 } from '../geometry/vector.js';
import type { Keyframe } from '../objects/detection.js';
import { InputError } from '../support/errors.js';
import { mean, median, rootMeanSquare } from '../support/statistics.js';
import { trackBoxes } from './box-tracks.js';
import type { TrajectoryOptions } from './options.js';
import { fromConvention, type PoseConvention, toConvention } from './pose-conventions.js';

/** Some sightings of one object: the unit ray to it in the camera of each keyframe. */
type Window = readonly { readonly keyframe: number; readonly ray: Vec3 }[];

const MIN_SIGHTINGS = 4;
/** Short enough for the drift of a poor trajectory not to matter. */
const MAX_SIGHTINGS = 16;
const MIN_WINDOWS = 5;
const MAX_WINDOWS = 150;
/** Radians, about 2 pixels: errors below this are the detector's, and their ratios mean nothing. */
const NOISE = 0.004;
/** "Far better": the typical error falls by this factor, and it falls for this share of the windows. */
const MIN_GAIN = 2.5;
const MIN_SHARE = 0.8;

/** Plainer conventions come first, and win ties. */
const CONVENTIONS: readonly PoseConvention[] = (['xyzw', 'wxyz'] as const).flatMap((quaternionOrder) =>
  (['opencv', 'opengl', 'ros'] as const).flatMap((cameraAxes) =>
    [{}, { worldToCamera: true }, { invertedRotations: true }].map((way) => ({ quaternionOrder, cameraAxes, ...way })),
  ),
);

function windowsOf(keyframes: readonly Keyframe[], camera: Camera): Window[] {
  const windows = trackBoxes(keyframes, camera).flatMap((track) => {
    const length = Math.ceil(track.length / Math.ceil(track.length / MAX_SIGHTINGS));
    return Array.from({ length: Math.ceil(track.length / length) }, (_, part) =>
      track.slice(part * length, (part + 1) * length),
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
    );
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
function errorOf(window: Window, poseOf: (keyframe: number) => Pose3): number {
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

function flagsOf(convention: PoseConvention): string[] {
  return [
    ...(convention.quaternionOrder === 'wxyz' ? ['--quaternion-order wxyz'] : []),
    ...(convention.worldToCamera ? ['--world-to-camera'] : []),
    ...(convention.invertedRotations ? ['--inverted-rotations'] : []),
    ...(convention.cameraAxes && convention.cameraAxes !== 'opencv' ? [`--camera-axes ${convention.cameraAxes}`] : []),
  ];
}

/**
 * The flags of a convention under which the rays to each object meet far better than under the one in use
 * ("no pose flag" for the default), or undefined. The keyframes' poses were read under `inUse`.
 */
export function suggestConvention(
  keyframes: readonly Keyframe[],
  camera: Camera,
  inUse: PoseConvention,
): string | undefined {
  const windows = windowsOf(keyframes, camera).filter((window) => window.length >= MIN_SIGHTINGS);
  if (windows.length < MIN_WINDOWS) return undefined;
  const current = windows.map((window) => errorOf(window, (at) => keyframes[at].worldFromCamera));
  if (median(current) < 2 * NOISE) return undefined;
  const written = keyframes.map(({ worldFromCamera }) => toConvention(worldFromCamera, inUse));
  const trials = CONVENTIONS.map((convention) => {
    const gains = windows.map(
      (window, index) => current[index] / errorOf(window, (at) => fromConvention(written[at], convention)),
    );
    return {
      convention,
      gain: Math.exp(mean(gains.map(Math.log))),
      share: mean(gains.map((gain) => Number(gain > 1))),
    };
  });
  const best = trials.reduce((leader, trial) => (trial.gain > 1.05 * leader.gain ? trial : leader));
  return best.gain >= MIN_GAIN && best.share >= MIN_SHARE
    ? flagsOf(best.convention).join(' ') || 'no pose flag'
    : undefined;
}

/** Refuses poses that another convention would explain far better, since their map would be nonsense. */
export function checkConvention(
  keyframes: readonly Keyframe[],
  camera: Camera,
  options: TrajectoryOptions,
  file: string,
): void {
  const flags = options.trustPoses ? undefined : suggestConvention(keyframes, camera, options);
  if (flags === undefined) return;
  const used = flagsOf(options);
  const instead = used.length > 0 ? ` in place of ${used.join(' ')}` : '';
  const cause = `the poses contradict the detections as they are read, but agree with them under another convention`;
  throw new InputError(`${cause}. Run again with ${flags}${instead}, or with --trust-poses to keep this reading.`, {
    file,
  });
}
