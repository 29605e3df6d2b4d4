import type { Pose3 } from '../geometry/se3.js';
import { norm } from '../geometry/vector.js';

/** The odometry's motion from the previous keyframe, in scene depths. */
export interface OdometryStep {
  readonly motion: Pose3;
  readonly seconds: number;
  /** Twice the log odds, from the change of pace alone, that the step is a jump. */
  readonly surprise: number;
  /** The motion is only a rough guess. */
  readonly afterGap: boolean;
}

/** σ per keyframe: degrees, scene depths and log scale. */
export interface OdometryNoise {
  readonly rotation: number;
  readonly translation: number;
  readonly scaleDrift: number;
}

export const DEGREE = Math.PI / 180;

/** σ of each row of the step's factor: rotation, translation, log scale. */
export function odometrySigmas(
  noise: OdometryNoise,
  { motion, afterGap }: Pick<OdometryStep, 'motion' | 'afterGap'>,
): number[] {
  const turn = noise.rotation * DEGREE + (afterGap ? 3 * DEGREE : 0);
  const shift = noise.translation + (afterGap ? 0.05 + 0.1 * norm(motion.translation) : 0);
  return [turn, turn, turn, shift, shift, shift, noise.scaleDrift + (afterGap ? 0.1 : 0)];
}
