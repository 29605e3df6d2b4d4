import type * as se3 from '../geometry/se3.js';
import * as so3 from '../geometry/so3.js';
import { distance, scale } from '../geometry/vector.js';
import { clamp, median } from '../support/statistics.js';
import type { OdometryStep } from './odometry-noise.js';

type Pace = Pick<OdometryStep, 'motion' | 'seconds'>;

/** A camera's usual changes of pace are taken from this many steps before. */
const MEMORY = 30;
const LEAST_MEMORY = 5;
/** A hand-held camera changes its pace by up to this many times its median change, with no fault of the tracker. */
const USUAL_CHANGE = 4;
/** Changes under these (radians, scene depths) surprise nobody, however smooth the motion has been. */
const LEAST_CHANGE = [0.003, 0.002];

/** The motion of a camera that goes on for `seconds` as it did in a step. */
export function coast(motion: se3.Pose3, stepSeconds: number, seconds: number): se3.Pose3 {
  const share = stepSeconds > 0 && seconds > 0 ? clamp(seconds / stepSeconds, 0, 2) : 1;
  return {
    rotation: so3.exp(scale(so3.log(motion.rotation), share)),
    translation: scale(motion.translation, share),
  };
}

/** How far a step's turn and shift are from coasting on either of the two steps before, one of which may be faulty. */
function changeOfPace(steps: readonly Pace[], keyframe: number): number[] {
  const { motion, seconds } = steps[keyframe];
  const coasts = [1, 2].map((back) => coast(steps[keyframe - back].motion, steps[keyframe - back].seconds, seconds));
  return [
    Math.min(...coasts.map(({ rotation }) => so3.angleBetween(rotation, motion.rotation))),
    Math.min(...coasts.map(({ translation }) => distance(translation, motion.translation))),
  ];
}

/**
 * Twice the log odds, from the odometry alone, that a step is no motion of the camera but a jump of the tracker.
 * Zero for a usual step. A camera's changes of pace are taken to fall off with the sixth power of their size.
 */
export function surpriseOf(earlier: readonly Pace[], step: Pace): number {
  const steps = [...earlier.slice(Math.max(1, earlier.length - MEMORY)), step];
  const keyframe = steps.length - 1;
  if (keyframe - 2 < LEAST_MEMORY) return 0;
  const before = Array.from({ length: keyframe - 2 }, (_, index) => changeOfPace(steps, index + 2));
  const ratios = changeOfPace(steps, keyframe).map(
    (change, kind) => change / Math.max(LEAST_CHANGE[kind], median(before.map((changes) => changes[kind]))),
  );
  return 12 * Math.log(Math.max(1, ...ratios.map((ratio) => ratio / USUAL_CHANGE)));
}
