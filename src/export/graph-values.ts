import type { Pose3 } from '../geometry/se3.js';
import * as so3 from '../geometry/so3.js';
import type { Vec3 } from '../geometry/vector.js';

/** A graph's R2 or R3 values as a point in space. */
export const spatialPoint = ([x, y, z = 0]: readonly number[]): Vec3 => [x, y, z];

/** A graph's SE2 or SE3 values as a pose in space. */
export function spatialPose(values: readonly number[]): Pose3 {
  const [x, y, third, qx, qy, qz, qw] = values;
  return values.length === 3
    ? { translation: [x, y, 0], rotation: so3.exp([0, 0, third]) }
    : { translation: [x, y, third], rotation: [qx, qy, qz, qw] };
}
