import { choleskyInPlace, solveLower, solveLowerTransposed } from '../linalg/dense.js';

/**
 * Dense normal equations `matrix · step = vector`, solved in place. Only the lower triangle is read.
 *
 * @example
 * const equations = new NormalEquations(2);
 * for (const [x, y] of samples) equations.addRow(Float64Array.of(x, 1), 0, -y, 1);
 * if (equations.solve()) [slope, offset] = equations.vector;
 */
export class NormalEquations {
  readonly size: number;
  readonly matrix: Float64Array;
  readonly vector: Float64Array;
  readonly #spare: Float64Array;

  constructor(size: number) {
    this.size = size;
    this.matrix = new Float64Array(size * size);
    this.vector = new Float64Array(size);
    this.#spare = new Float64Array(size);
  }

  clear(): void {
    this.matrix.fill(0);
    this.vector.fill(0);
  }

  /** Adds one residual, whose derivatives start at `at`. */
  addRow(derivatives: Float64Array, at: number, residual: number, weight: number): void {
    const { size, matrix, vector } = this;
    for (let row = 0; row < size; row++) {
      const weighted = weight * derivatives[at + row];
      vector[row] -= weighted * residual;
      for (let column = 0; column <= row; column++) matrix[row * size + column] += weighted * derivatives[at + column];
    }
  }

  /** Marquardt's damping, and a little more so that an unknown which nothing constrains stays put. */
  damp(fraction: number): void {
    const { size, matrix } = this;
    for (let at = 0; at < matrix.length; at += size + 1) matrix[at] += fraction * matrix[at] + 1e-6;
  }

  /** Replaces the matrix by its Cholesky factor L, which the methods below need. False if there is none. */
  factorize(): boolean {
    return choleskyInPlace(this.matrix, this.size);
  }

  /** Factorises, and replaces the vector by the step. */
  solve(): boolean {
    if (!this.factorize()) return false;
    this.substitute(this.vector);
    return true;
  }

  /** Multiplies by the inverse of the matrix, in place. */
  substitute(values: Float64Array): void {
    solveLower(this.matrix, this.size, values);
    solveLowerTransposed(this.matrix, this.size, values);
  }

  /** One column of the covariance, valid until the next call. */
  inverseColumn(column: number): Float64Array {
    const values = this.#spare;
    for (let row = 0; row < values.length; row++) values[row] = row === column ? 1 : 0;
    this.substitute(values);
    return values;
  }
}
