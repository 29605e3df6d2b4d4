import type { Pose3 } from '../geometry/se3.js';
import { type Factor, type Key, type RobustKernel, whiten } from './factor.js';
import { packSimilarity } from './manifolds.js';
import { logDerivative, logRotation } from './rotation.js';

const ORIGIN = Float64Array.of(1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0);
const expected = new Float64Array(9);
const mismatch = new Float64Array(9);
const phi = new Float64Array(3);
const derivative = new Float64Array(9);

/**
 * With two keys, the measured pose of the second variable in the frame of the first. With one, a prior.
 * The residual is the rotation, then the translation, of measured⁻¹ · predicted. A 6×6 whitener is for SE3 variables.
 * A 7×7 one is for SIM3: the translation is then divided by the first pose's scale, and the last row is the change in
 * log scale, less any that was measured.
 */
export class PoseFactor implements Factor {
  readonly keys: readonly Key[];
  readonly rows: number;
  readonly kernel: RobustKernel | undefined;
  whitener: readonly number[];
  readonly #measured: readonly number[];

  constructor(
    keys: readonly Key[],
    measured: Pose3 & { readonly scale?: number },
    whitener: readonly number[],
    kernel?: RobustKernel,
  ) {
    this.keys = keys;
    this.rows = Math.round(Math.sqrt(whitener.length));
    this.kernel = kernel;
    this.whitener = whitener;
    this.#measured = packSimilarity({ scale: 1, ...measured });
  }

  evaluate(
    values: Float64Array,
    at: readonly number[],
    system: Float64Array,
    stride: number,
    withJacobian: boolean,
  ): void {
    const m = this.#measured;
    const relative = at.length === 2;
    const base = relative ? values : ORIGIN;
    const from = relative ? at[0] : 0;
    const to = at[at.length - 1];
    const scaled = this.rows === 7;
    const shrink = scaled ? Math.exp(-base[from + 12]) : 1;
    for (let row = 0; row < 9; row += 3) {
      for (let k = 0; k < 3; k++) {
        expected[row + k] = base[from + row] * m[k] + base[from + row + 1] * m[3 + k] + base[from + row + 2] * m[6 + k];
      }
    }
    for (let row = 0; row < 3; row++) {
      for (let k = 0; k < 3; k++) {
        mismatch[3 * row + k] =
          expected[row] * values[to + k] +
          expected[3 + row] * values[to + 3 + k] +
          expected[6 + row] * values[to + 6 + k];
      }
    }
    logRotation(mismatch, phi);
    const dx = shrink * (values[to + 9] - base[from + 9]);
    const dy = shrink * (values[to + 10] - base[from + 10]);
    const dz = shrink * (values[to + 11] - base[from + 11]);
    // The predicted step, in the first pose's frame.
    const x = base[from] * dx + base[from + 3] * dy + base[from + 6] * dz;
    const y = base[from + 1] * dx + base[from + 4] * dy + base[from + 7] * dz;
    const z = base[from + 2] * dx + base[from + 5] * dy + base[from + 8] * dz;
    for (let k = 0; k < 3; k++) {
      system[(k + 1) * stride - 1] = phi[k];
      system[(k + 4) * stride - 1] = m[k] * (x - m[9]) + m[3 + k] * (y - m[10]) + m[6 + k] * (z - m[11]);
    }
    if (scaled) system[7 * stride - 1] = values[to + 12] - base[from + 12] - m[12];
    if (withJacobian) {
      this.#differentiateBySecond(system, stride, shrink);
      if (relative) this.#differentiateByFirst(system, stride, x, y, z);
    }
    whiten(this.whitener, this.rows, system, stride, withJacobian);
  }

  #differentiateBySecond(system: Float64Array, stride: number, shrink: number): void {
    const column = stride - 1 - this.rows;
    logDerivative(phi, derivative);
    for (let row = 0; row < 3; row++) {
      for (let k = 0; k < 3; k++) {
        system[row * stride + column + k] = derivative[3 * row + k];
        system[(row + 3) * stride + column + 3 + k] = shrink * expected[3 * k + row];
      }
    }
    if (this.rows === 7) system[6 * stride + column + 6] = 1;
  }

  #differentiateByFirst(system: Float64Array, stride: number, x: number, y: number, z: number): void {
    const m = this.#measured;
    const column = stride - 1 - 2 * this.rows;
    for (let row = 0; row < 3; row++) {
      const moved = (row + 3) * stride + column;
      for (let k = 0; k < 3; k++) {
        // The inverse left Jacobian is the transpose of the right one.
        system[row * stride + column + k] = -(
          derivative[row] * m[3 * k] +
          derivative[3 + row] * m[3 * k + 1] +
          derivative[6 + row] * m[3 * k + 2]
        );
        system[moved + 3 + k] = -system[moved + this.rows + 3 + k];
      }
      system[moved] = m[3 + row] * z - m[6 + row] * y;
      system[moved + 1] = m[6 + row] * x - m[row] * z;
      system[moved + 2] = m[row] * y - m[3 + row] * x;
      if (this.rows === 7) system[moved + 6] = -(m[row] * x + m[3 + row] * y + m[6 + row] * z);
    }
    if (this.rows === 7) system[6 * stride + column + 6] = -1;
  }
}
