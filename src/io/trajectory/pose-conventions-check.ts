import type { Camera } from '../../geometry/camera.js';
import * as se3 from '../../geometry/se3.js';
import { errorOf, NOISE, windowsOf } from '../../objects/pose-check/ray-agreement.js';
import type { Keyframe } from '../../scene/detection.js';
import { InputError } from '../../support/errors.js';
import { clamp, mean, median } from '../../support/statistics.js';
import type { TrajectoryOptions } from '../options.js';
import { nearestIndex } from '../time/time-search.js';
import { fromConvention, type PoseConvention, toConvention } from './pose-conventions.js';

const MIN_WINDOWS = 5;
/** "Far better": the typical error falls by this factor, and it falls for this share of the windows. */
const MIN_GAIN = 2.5;
const MIN_SHARE = 0.8;

/** Plainer conventions come first, and win ties. */
const CONVENTIONS: readonly PoseConvention[] = (['xyzw', 'wxyz'] as const).flatMap((quaternionOrder) =>
  (['opencv', 'opengl', 'ros'] as const).flatMap((cameraAxes) =>
    [{}, { worldToCamera: true }, { invertedRotations: true }].map((way) => ({ quaternionOrder, cameraAxes, ...way })),
  ),
);

/** Seconds. A larger offset between the clocks shows as poses outside the video. */
const DELAYS: readonly number[] = Array.from({ length: 20 }, (_, step) => [(step + 1) / 10, -(step + 1) / 10]).flat();

/** Another way to read the trajectory. */
interface Reading {
  readonly poseOf: (keyframe: number) => se3.Pose3;
  readonly advice: string;
}

function flagsOf(convention: PoseConvention): string[] {
  return [
    ...(convention.quaternionOrder === 'wxyz' ? ['--quaternion-order wxyz'] : []),
    ...(convention.worldToCamera ? ['--world-to-camera'] : []),
    ...(convention.invertedRotations ? ['--inverted-rotations'] : []),
    ...(convention.cameraAxes && convention.cameraAxes !== 'opencv' ? [`--camera-axes ${convention.cameraAxes}`] : []),
  ];
}

function otherConventions(keyframes: readonly Keyframe[], inUse: PoseConvention): Reading[] {
  const used = flagsOf(inUse).join(' ');
  return CONVENTIONS.map((convention) => {
    const flags = flagsOf(convention).join(' ');
    const change = flags ? `with ${flags}${used && ` in place of ${used}`}` : `without ${used}`;
    return {
      poseOf: (at) => fromConvention(toConvention(keyframes[at].worldFromCamera, inUse), convention),
      advice: `under another convention. Run again ${change}`,
    };
  });
}

function otherOffsets(keyframes: readonly Keyframe[], path: readonly se3.TimedPose[]): Reading[] {
  const times = path.map(({ time }) => time);
  const poseAt = (time: number): se3.Pose3 => {
    const nearest = nearestIndex(times, time);
    const before = clamp(times[nearest] > time ? nearest - 1 : nearest, 0, times.length - 2);
    const fraction = clamp((time - times[before]) / (times[before + 1] - times[before]), 0, 1);
    return se3.interpolate(path[before].worldFromCamera, path[before + 1].worldFromCamera, fraction);
  };
  return DELAYS.map((delay) => ({
    poseOf: (at) => poseAt(keyframes[at].time + delay),
    advice: `at other times. ${delay > 0 ? 'Lower' : 'Raise'} --time-offset by about ${Math.abs(delay)} s`,
  }));
}

/**
 * Refuses poses if the rays to each object meet far better under another convention or clock offset, since their map
 * would be nonsense. The keyframes' poses were read with `options`. Poses at other times come from `path`, which may be
 * denser.
 */
export function checkConvention(
  keyframes: readonly Keyframe[],
  camera: Camera,
  options: TrajectoryOptions,
  file: string,
  path: readonly se3.TimedPose[] = keyframes,
): void {
  const windows = options.trustPoses ? [] : windowsOf(keyframes, camera);
  if (windows.length < MIN_WINDOWS) return;
  const current = windows.map((window) => errorOf(window, (at) => keyframes[at].worldFromCamera));
  if (median(current) < 2 * NOISE) return;
  const trials = [...otherConventions(keyframes, options), ...otherOffsets(keyframes, path)].map(
    ({ poseOf, advice }) => {
      const gains = windows.map((window, index) => current[index] / errorOf(window, poseOf));
      return { advice, gain: Math.exp(mean(gains.map(Math.log))), share: mean(gains.map((gain) => Number(gain > 1))) };
    },
  );
  const best = trials.reduce((leader, trial) => (trial.gain > 1.05 * leader.gain ? trial : leader));
  if (best.gain < MIN_GAIN || best.share < MIN_SHARE) return;
  const cause = `the poses contradict the detections as they are read, but agree with them ${best.advice}`;
  throw new InputError(`${cause}, or pass --trust-poses to keep this reading.`, { file });
}
