import { bendPath } from '../../adjustment/path-alignment.js';
import { type FramePose, posesAtRepeats } from '../../adjustment/repeats.js';
import type { Pose3, TimedPose } from '../../geometry/se3.js';
import { nearestIndex } from '../../io/time/time-search.js';
import { correctPoses } from '../../objects/keyframes.js';
import { sceneDepthOf } from '../../scene/visibility.js';
import { clockOf, type Survey } from '../survey/survey.js';
import type { Mapping } from './mapping.js';

/** Seconds within which a row of the trajectory is that of a frame. */
const SAME_MOMENT = 0.002;

/** Where the camera was at each frame that could be placed, on the trajectory's clock. */
export function posesOfFrames(
  { odometry, scene }: Survey,
  placed: ReadonlyMap<number, Pose3>,
  times: readonly number[] = [],
): FramePose[] {
  const { offset, rate } = clockOf(odometry, times);
  const frames = [...placed].map(([frame, worldFromCamera]) => ({
    time: offset + rate * times[frame],
    worldFromCamera,
  }));
  const repeats = posesAtRepeats(frames, sceneDepthOf(scene.views));
  return frames.map(({ time, worldFromCamera }, index) => ({
    time,
    worldFromCamera: repeats.get(index) ?? worldFromCamera,
    isRepeat: repeats.has(index),
  }));
}

/** The refined pose of each row of the odometry: that of its keyframe or its frame, or else one carried from those. */
export function posesOfRows(
  { odometry: { poses } }: Survey,
  { stops, result }: Mapping,
  frames: readonly FramePose[],
): TimedPose[] {
  const keyframes = stops.flatMap(({ pose }, index) =>
    pose === undefined ? [] : [[pose, result.poses[index]] as const],
  );
  if (frames.length === 0)
    return correctPoses(
      poses,
      keyframes.map(([row]) => row),
      keyframes.map(([, pose]) => pose),
    );
  const times = frames.map(({ time }) => time);
  const atFrames = poses.flatMap(({ time }, row) => {
    const frame = frames[nearestIndex(times, time)];
    return Math.abs(frame.time - time) < SAME_MOMENT ? { row, ...frame } : [];
  });
  const known = new Map<number, Pose3>(keyframes);
  for (const { row, worldFromCamera, isRepeat } of atFrames)
    if (isRepeat || !known.has(row)) known.set(row, worldFromCamera);
  return bendPath(poses, known);
}
