import type { TimedPose } from '../geometry/se3.js';
import type { Box, Mask } from './mask.js';

/** One object in one image, in the pixels of the real (distorted) image. */
export interface Detection {
  readonly label: string;
  /** From 0 to 1. */
  readonly score: number;
  readonly box: Box;
  /** Without a mask, the ellipse inscribed in the box stands in. */
  readonly mask?: Mask;
}

/** An odometry pose, in any unit and frame, with what was seen from it. */
export interface Keyframe extends TimedPose {
  readonly detections: readonly Detection[];
  /** The motion since the previous keyframe is only a rough guess, as after a loss of tracking. */
  readonly afterGap?: boolean;
}
