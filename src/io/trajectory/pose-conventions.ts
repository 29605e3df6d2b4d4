import * as se3 from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import type { TrajectoryOptions } from '../options.js';

export type PoseConvention = Pick<
  TrajectoryOptions,
  'quaternionOrder' | 'worldToCamera' | 'invertedRotations' | 'cameraAxes'
>;

/** Each convention's camera frame from ours, which has x right, y down and z forward. */
const THEIRS_FROM_OURS: Readonly<Record<NonNullable<PoseConvention['cameraAxes']>, so3.Quaternion>> = {
  opencv: so3.identity,
  // x right, y up, z backward
  opengl: [1, 0, 0, 0],
  arkit: [1, 0, 0, 0],
  // x forward, y left, z up
  ros: [-0.5, 0.5, -0.5, 0.5],
};

const turnAxes = (pose: se3.Pose3, turn: so3.Quaternion): se3.Pose3 =>
  turn === so3.identity ? pose : { ...pose, rotation: so3.compose(pose.rotation, turn) };

const invertRotation = (pose: se3.Pose3): se3.Pose3 => ({ ...pose, rotation: so3.inverse(pose.rotation) });

/** `worldFromCamera` with OpenCV axes, from a pose whose quaternion stands in the order of the file. */
export function fromConvention(written: se3.Pose3, convention: PoseConvention): se3.Pose3 {
  const [a, b, c, d] = written.rotation;
  let pose: se3.Pose3 = convention.quaternionOrder === 'wxyz' ? { ...written, rotation: [b, c, d, a] } : written;
  if (convention.invertedRotations) pose = invertRotation(pose);
  if (convention.worldToCamera) pose = se3.inverse(pose);
  return turnAxes(pose, THEIRS_FROM_OURS[convention.cameraAxes ?? 'opencv']);
}

/** The inverse of `fromConvention`. */
export function toConvention(worldFromCamera: se3.Pose3, convention: PoseConvention): se3.Pose3 {
  let pose = turnAxes(worldFromCamera, so3.inverse(THEIRS_FROM_OURS[convention.cameraAxes ?? 'opencv']));
  if (convention.worldToCamera) pose = se3.inverse(pose);
  if (convention.invertedRotations) pose = invertRotation(pose);
  const [x, y, z, w] = pose.rotation;
  return convention.quaternionOrder === 'wxyz' ? { ...pose, rotation: [w, x, y, z] } : pose;
}
