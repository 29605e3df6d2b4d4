import type { Pose3 } from '../../geometry/se3.js';
import type { Vec2, Vec3 } from '../../geometry/vector.js';
import { diagonalMatrix } from '../../linalg/dense.js';
import { type Factor, type Key, type RobustKernel, studentT } from '../../smoother/factor.js';
import { PoseFactor } from '../../smoother/pose-factor.js';
import { BEHIND_CAMERA, projectPoint } from '../../smoother/projection-factor.js';
import { SIZE_NOISE } from '../online/association.js';

const UNIT_NOISE = diagonalMatrix([1, 1, 1, 1, 1, 1, 1]);
const poseOffsets = [0, 0];

/**
 * Odometry between SIM3 poses, with the errors of visual tracking: white noise about the pivot, and a drift rate
 * that neighbouring steps share.
 */
export class DriftFactor implements Factor {
  readonly keys: readonly Key[];
  readonly rows = 7;
  /** One over σ of each row: rotation, translation of the pivot, log scale. */
  readonly gains = [1, 1, 1, 1, 1, 1, 1];
  /** A tracker keeps the scene in its view nearly right, so its errors turn and scale about a point this far ahead. */
  pivot = 0;
  /** How often the rate counts. */
  travel = 1;
  readonly #plain: PoseFactor;

  /** `keys` are the rate (seven numbers), if there is one, then both poses. */
  constructor(keys: readonly Key[], motion: Pose3) {
    this.keys = keys;
    this.#plain = new PoseFactor(keys.slice(-2), motion, UNIT_NOISE);
  }

  evaluate(
    values: Float64Array,
    at: readonly number[],
    system: Float64Array,
    stride: number,
    withJacobian: boolean,
  ): void {
    poseOffsets[0] = at[at.length - 2];
    poseOffsets[1] = at[at.length - 1];
    this.#plain.evaluate(values, poseOffsets, system, stride, withJacobian);
    const first = withJacobian ? 0 : stride - 1;
    for (let column = first; column < stride; column++) {
      system[3 * stride + column] += this.pivot * system[stride + column];
      system[4 * stride + column] -= this.pivot * system[column];
      system[5 * stride + column] += this.pivot * system[6 * stride + column];
    }
    for (let row = 0; row < 7; row++) {
      if (at.length === 3) {
        system[row * stride + row] = -this.travel;
        system[row * stride + stride - 1] -= this.travel * values[at[0] + row];
      }
      for (let column = first; column < stride; column++) system[row * stride + column] *= this.gains[row];
    }
  }
}

/** Columns of a SIM3 pose and a point. */
const KNOT_COLUMN = 10;
/** Four degrees of freedom: an outlier loses its pull, and the variance is still finite. */
const HEAVY_TAILS = studentT(4, 2);

/**
 * A mask's centre: the object's projection, plus an offset that depends on the viewpoint, plus white noise.
 * The offset is interpolated between R2 knots.
 */
export class CentreFactor implements Factor {
  readonly keys: readonly Key[];
  readonly rows = 2;
  readonly kernel = HEAVY_TAILS;
  /** The unit of the offset and of the noise in x and y, at z = 1. */
  readonly unit: Vec2;
  /** One over σ of the white noise. */
  gain = 1;
  readonly #ray: Vec2;
  readonly #weights: readonly number[];

  /** `keys` are the SIM3 pose, the object, then a knot for each of `weights`. */
  constructor(keys: readonly Key[], weights: readonly number[], ray: Vec2, unit: Vec2) {
    this.keys = keys;
    this.unit = unit;
    this.#ray = ray;
    this.#weights = weights;
  }

  evaluate(
    values: Float64Array,
    at: readonly number[],
    system: Float64Array,
    stride: number,
    withJacobian: boolean,
  ): void {
    const weights = this.#weights;
    if (!projectPoint(values, at[0], at[1], system, stride, KNOT_COLUMN - 3, withJacobian)) {
      system[stride - 1] = BEHIND_CAMERA;
      return;
    }
    for (let axis = 0; axis < 2; axis++) {
      const row = axis * stride;
      const factor = this.gain / this.unit[axis];
      let residual = (system[row + stride - 1] - this.#ray[axis]) * factor;
      if (withJacobian) for (let column = 0; column < KNOT_COLUMN; column++) system[row + column] *= factor;
      for (let knot = 0; knot < weights.length; knot++) {
        system[row + KNOT_COLUMN + 2 * knot + axis] = this.gain * weights[knot];
        residual += this.gain * weights[knot] * values[at[2 + knot] + axis];
      }
      system[row + stride - 1] = residual;
    }
  }
}

/** An object's apparent size: its radius over its depth. Keys: the SIM3 pose, the object, the log of its radius. */
export class SizeFactor implements Factor {
  readonly keys: readonly Key[];
  readonly rows = 1;
  readonly kernel = studentT(4, 1);
  readonly #logAngle: number;

  constructor(keys: readonly Key[], angularRadius: number) {
    this.keys = keys;
    this.#logAngle = Math.log(angularRadius);
  }

  evaluate(values: Float64Array, at: readonly number[], system: Float64Array, stride: number): void {
    // The distance stands for the depth, which keeps the factor defined behind the camera too.
    let squared = 1e-12;
    for (let k = 0; k < 3; k++) squared += (values[at[1] + k] - values[at[0] + 9 + k]) ** 2;
    for (let k = 0; k < 3; k++) {
      system[3 + k] = (values[at[1] + k] - values[at[0] + 9 + k]) / (squared * SIZE_NOISE);
      system[7 + k] = -system[3 + k];
    }
    system[10] = 1 / SIZE_NOISE;
    system[stride - 1] = (values[at[2]] - Math.log(squared) / 2 - this.#logAngle) / SIZE_NOISE;
  }
}

/**
 * Keeps an object that is seen without parallax from running off along its ray. It is tied to a SIM3 camera, as a tie
 * to the map's frame would also hold the path, and make it seem better known than it is.
 */
export class LeashFactor implements Factor {
  readonly keys: readonly Key[];
  readonly rows = 3;
  readonly #offset: Vec3;
  readonly #gain: number;

  constructor(pose: Key, object: Key, offset: Vec3, sigma: number) {
    this.keys = [pose, object];
    this.#offset = offset;
    this.#gain = 1 / sigma;
  }

  evaluate(values: Float64Array, at: readonly number[], system: Float64Array, stride: number): void {
    for (let k = 0; k < 3; k++) {
      system[k * stride + 3 + k] = -this.#gain;
      system[k * stride + 7 + k] = this.#gain;
      system[(k + 1) * stride - 1] = this.#gain * (values[at[1] + k] - values[at[0] + 9 + k] - this.#offset[k]);
    }
  }
}

/** A weighted sum of Euclidean variables that should be zero. */
export class LinearFactor implements Factor {
  readonly keys: readonly Key[];
  readonly rows: number;
  readonly kernel: RobustKernel | undefined;
  /** One over σ of each row. */
  readonly gains: number[];
  readonly #weights: readonly number[];

  constructor(keys: readonly Key[], weights: readonly number[], rows: number, kernel?: RobustKernel) {
    this.keys = keys;
    this.rows = rows;
    this.kernel = kernel;
    this.gains = new Array<number>(rows).fill(1);
    this.#weights = weights;
  }

  evaluate(values: Float64Array, at: readonly number[], system: Float64Array, stride: number): void {
    for (let row = 0; row < this.rows; row++) {
      for (let term = 0; term < at.length; term++) {
        const weight = this.gains[row] * this.#weights[term];
        system[row * stride + term * this.rows + row] = weight;
        system[row * stride + stride - 1] += weight * values[at[term] + row];
      }
    }
  }
}

/** The prior of one variable of a stationary Gauss-Markov process, given its predecessor if it has one. */
export function markovPrior(key: Key, rows: number, previous?: { key: Key; correlation: number }): LinearFactor {
  if (!previous) return new LinearFactor([key], [1], rows);
  const gain = 1 / Math.sqrt(1 - previous.correlation ** 2);
  return new LinearFactor([key, previous.key], [gain, -gain * previous.correlation], rows);
}
