import * as so3 from './so3.js';
import { add, scale, type Vec3 } from './vector.js';

/** A rigid transform. A camera's axes are x right, y down, z forward. */
export interface Pose3 {
  readonly rotation: so3.Quaternion;
  readonly translation: Vec3;
}

export interface TimedPose {
  /** Seconds. */
  readonly time: number;
  readonly worldFromCamera: Pose3;
}

export const identity: Pose3 = { rotation: so3.identity, translation: [0, 0, 0] };

export const apply = (pose: Pose3, point: Vec3): Vec3 => add(so3.apply(pose.rotation, point), pose.translation);

export function compose(a: Pose3, b: Pose3): Pose3 {
  return { rotation: so3.normalize(so3.compose(a.rotation, b.rotation)), translation: apply(a, b.translation) };
}

export function inverse(pose: Pose3): Pose3 {
  const rotation = so3.inverse(pose.rotation);
  return { rotation, translation: scale(so3.apply(rotation, pose.translation), -1) };
}

/** `a⁻¹ b`: the pose `b` in the frame of `a`. */
export const between = (a: Pose3, b: Pose3): Pose3 => compose(inverse(a), b);

export function interpolate(a: Pose3, b: Pose3, fraction: number): Pose3 {
  return {
    rotation: so3.interpolate(a.rotation, b.rotation, fraction),
    translation: add(scale(a.translation, 1 - fraction), scale(b.translation, fraction)),
  };
}
