import type { Camera } from '../../geometry/camera.js';
import type { TimedPose } from '../../geometry/se3.js';
import { selectKeyframes } from '../../objects/keyframes.js';
import type { SlamOptions } from '../../objects/options.js';
import type { MapObject } from '../../objects/results.js';
import type { Box } from '../../scene/mask.js';

export interface KeyframeSource {
  /** An index into the odometry's poses. */
  readonly pose: number;
  /** An index into the video or folder, where it has this moment. */
  readonly frame?: number;
  readonly afterGap?: boolean;
}

/** A part of the video that has nothing in common with the rest, in a frame and unit of its own. */
export interface SeparateMap {
  /** Rows as in a TUM file, on the video's clock. */
  readonly trajectory: readonly (readonly number[])[];
  readonly objects: readonly MapObject[];
}

/** The camera path that a run refines, from a trajectory file or the tracker. Plain data, so it can be saved as JSON. */
export interface Odometry {
  readonly camera: Camera;
  readonly poses: readonly TimedPose[];
  /** The poses as they came, where their jitter was then evened out. */
  readonly asRead?: readonly TimedPose[];
  /** In the order of time. */
  readonly keyframes: readonly KeyframeSource[];
  /** More frames in which objects are mapped, where a trajectory file has no pose. */
  readonly extras?: readonly Omit<KeyframeSource, 'pose'>[];
  /** The parts of the picture that move with the camera. */
  readonly fixedRegions?: readonly Box[];
  readonly separateMaps?: readonly SeparateMap[];
  /** The tracker's account of its work, for `run.json`. */
  readonly summary?: Readonly<Record<string, unknown>>;
}

/** The indices of the keyframes, chosen by motion among the poses at which something can be seen. */
export function chooseKeyframes(
  poses: readonly TimedPose[],
  isObserved: (pose: number) => boolean,
  options: SlamOptions['keyframes'],
): number[] {
  // A run's own detections.jsonl holds just its keyframes, and must bring the same choice back.
  const unconstrained = selectKeyframes(poses, options);
  if (unconstrained.every(isObserved)) return unconstrained;
  const observed = [...poses.keys()].filter(isObserved);
  return selectKeyframes(
    observed.map((index) => poses[index]),
    options,
  ).map((index) => observed[index]);
}
