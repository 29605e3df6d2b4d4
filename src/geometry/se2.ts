import type { Vec2 } from './vector.js';

/** x, y and heading in radians. */
export type Pose2 = readonly [number, number, number];

export const identity: Pose2 = [0, 0, 0];

/** The same angle within [-π, π]. */
export const wrapAngle = (angle: number): number => angle - 2 * Math.PI * Math.round(angle / (2 * Math.PI));

export function apply(pose: Pose2, point: Vec2): Vec2 {
  const cos = Math.cos(pose[2]);
  const sin = Math.sin(pose[2]);
  return [pose[0] + cos * point[0] - sin * point[1], pose[1] + sin * point[0] + cos * point[1]];
}

export const compose = (a: Pose2, b: Pose2): Pose2 => [...apply(a, [b[0], b[1]]), wrapAngle(a[2] + b[2])];

export const inverse = (pose: Pose2): Pose2 => [...apply([0, 0, -pose[2]], [-pose[0], -pose[1]]), -pose[2]];

/** `a⁻¹ b`: the pose `b` in the frame of `a`. */
export const between = (a: Pose2, b: Pose2): Pose2 => compose(inverse(a), b);
