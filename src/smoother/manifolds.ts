import { wrapAngle } from '../geometry/se2.js';
import type { Pose3 } from '../geometry/se3.js';
import type { Similarity } from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import { rotateBy } from './rotation.js';

/** How a kind of variable is stored, and how a small step moves it. */
export interface Manifold {
  /** Numbers in a stored value. */
  readonly size: number;
  /** For each coordinate of a step: whether it is a length. The others are angles or logarithms. */
  readonly isLength: readonly boolean[];
  /** Writes the value at `values[at]`, moved by the step at `steps[stepAt]`, to `out[outAt]`. */
  retract(
    values: Float64Array,
    at: number,
    steps: Float64Array,
    stepAt: number,
    out: Float64Array,
    outAt: number,
  ): void;
}

export function euclidean(size: number): Manifold {
  return {
    size,
    isLength: new Array<boolean>(size).fill(true),
    retract(values, at, steps, stepAt, out, outAt) {
      for (let k = 0; k < size; k++) out[outAt + k] = values[at + k] + steps[stepAt + k];
    },
  };
}

export const R2: Manifold = euclidean(2);
export const R3: Manifold = euclidean(3);

/** Stored as x, y, θ. A step adds to each, in the world's frame. */
export const SE2: Manifold = {
  size: 3,
  isLength: [true, true, false],
  retract(values, at, steps, stepAt, out, outAt) {
    R2.retract(values, at, steps, stepAt, out, outAt);
    out[outAt + 2] = wrapAngle(values[at + 2] + steps[stepAt + 2]);
  },
};

/** Stored as a row-major rotation, then the position. A step turns in the body's frame and moves in the world's. */
export const SE3: Manifold = {
  size: 12,
  isLength: [false, false, false, true, true, true],
  retract(values, at, steps, stepAt, out, outAt) {
    rotateBy(values, at, steps[stepAt], steps[stepAt + 1], steps[stepAt + 2], out, outAt);
    for (let k = 0; k < 3; k++) out[outAt + 9 + k] = values[at + 9 + k] + steps[stepAt + 3 + k];
  },
};

/** An SE3 pose, then the logarithm of the odometry's scale there: world length per odometry length. */
export const SIM3: Manifold = {
  size: 13,
  isLength: [...SE3.isLength, false],
  retract(values, at, steps, stepAt, out, outAt) {
    SE3.retract(values, at, steps, stepAt, out, outAt);
    out[outAt + 12] = values[at + 12] + steps[stepAt + 6];
  },
};

export const packPose = (pose: Pose3): number[] => [...so3.toMatrix(pose.rotation), ...pose.translation];

export const packSimilarity = (pose: Similarity): number[] => [...packPose(pose), Math.log(pose.scale)];

/** From a stored SE3 or SIM3 value. */
export function unpackPose(value: ArrayLike<number>): Similarity {
  const scale = value.length > 12 ? Math.exp(value[12]) : 1;
  return { rotation: so3.fromMatrix(value), translation: [value[9], value[10], value[11]], scale };
}
