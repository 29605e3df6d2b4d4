import { type Factor, type Key, whiten } from './factor.js';

/** A Gaussian prior on a Euclidean variable, such as a landmark. */
export class VectorPrior implements Factor {
  readonly keys: readonly Key[];
  readonly rows: number;
  readonly mean: readonly number[];
  whitener: readonly number[];

  constructor(key: Key, mean: readonly number[], whitener: readonly number[]) {
    this.keys = [key];
    this.rows = mean.length;
    this.mean = mean;
    this.whitener = whitener;
  }

  evaluate(
    values: Float64Array,
    at: readonly number[],
    system: Float64Array,
    stride: number,
    withJacobian: boolean,
  ): void {
    for (let row = 0; row < this.rows; row++) {
      system[row * stride + row] = 1;
      system[row * stride + stride - 1] = values[at[0] + row] - this.mean[row];
    }
    whiten(this.whitener, this.rows, system, stride, withJacobian);
  }
}
