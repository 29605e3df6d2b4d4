/** Small dense kernels on square, row-major matrices. */

/**
 * Overwrites the lower triangle of the symmetric `matrix` with L, where L Lᵀ = matrix, and zeroes the rest.
 * Returns false if the matrix is not positive definite.
 */
export function choleskyInPlace(matrix: Float64Array, size: number): boolean {
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) {
      let value = matrix[row * size + column];
      for (let k = 0; k < column; k++) value -= matrix[row * size + k] * matrix[column * size + k];
      if (column < row) matrix[row * size + column] = value / matrix[column * size + column];
      else if (value > 0) matrix[row * size + row] = Math.sqrt(value);
      else return false;
    }
    for (let column = row + 1; column < size; column++) matrix[row * size + column] = 0;
  }
  return true;
}

/** Overwrites `vector` with L⁻¹ vector. */
export function solveLower(lower: Float64Array, size: number, vector: Float64Array): void {
  for (let row = 0; row < size; row++) {
    let value = vector[row];
    for (let k = 0; k < row; k++) value -= lower[row * size + k] * vector[k];
    vector[row] = value / lower[row * size + row];
  }
}

/** Overwrites `vector` with L⁻ᵀ vector. */
export function solveLowerTransposed(lower: Float64Array, size: number, vector: Float64Array): void {
  for (let row = size - 1; row >= 0; row--) {
    const value = vector[row] / lower[row * size + row];
    vector[row] = value;
    for (let k = 0; k < row; k++) vector[k] -= lower[row * size + k] * value;
  }
}

/** The solution of `matrix · x = vector`, or undefined if the matrix is not positive definite. */
export function solveSymmetric(matrix: ArrayLike<number>, vector: ArrayLike<number>): Float64Array | undefined {
  const lower = Float64Array.from(matrix);
  const solution = Float64Array.from(vector);
  if (!choleskyInPlace(lower, solution.length)) return undefined;
  solveLower(lower, solution.length, solution);
  solveLowerTransposed(lower, solution.length, solution);
  return solution;
}

/** The lower-triangular W with Wᵀ W = covariance⁻¹, which turns an error into independent unit-variance parts. */
export function whitenerOf(covariance: ArrayLike<number>): number[] {
  const size = Math.round(Math.sqrt(covariance.length));
  const lower = Float64Array.from(covariance);
  if (!choleskyInPlace(lower, size)) throw new RangeError('A covariance is not positive definite.');
  const whitener = new Array<number>(size * size).fill(0);
  for (let column = 0; column < size; column++) {
    for (let row = column; row < size; row++) {
      let value = row === column ? 1 : 0;
      for (let k = column; k < row; k++) value -= lower[row * size + k] * whitener[k * size + column];
      whitener[row * size + column] = value / lower[row * size + row];
    }
  }
  return whitener;
}

export function diagonalMatrix(entries: readonly number[]): number[] {
  const matrix = new Array<number>(entries.length ** 2).fill(0);
  entries.forEach((entry, index) => {
    matrix[index * (entries.length + 1)] = entry;
  });
  return matrix;
}

export function toRows(matrix: ArrayLike<number>, size: number): number[][] {
  const rows: number[][] = [];
  for (let start = 0; start < size * size; start += size) {
    const row: number[] = [];
    for (let k = 0; k < size; k++) row.push(matrix[start + k]);
    rows.push(row);
  }
  return rows;
}

/** The largest eigenvalue of a symmetric 2×2 or 3×3 matrix, in closed form. */
export function largestEigenvalue(m: ArrayLike<number>): number {
  if (m.length === 4) return (m[0] + m[3]) / 2 + Math.hypot((m[0] - m[3]) / 2, m[1]);
  const mean = (m[0] + m[4] + m[8]) / 3;
  const [a, b, c] = [m[0] - mean, m[4] - mean, m[8] - mean];
  const spread = Math.sqrt((a * a + b * b + c * c + 2 * (m[1] ** 2 + m[2] ** 2 + m[5] ** 2)) / 6);
  if (spread <= 1e-12 * Math.abs(mean)) return mean;
  const determinant = a * b * c + 2 * m[1] * m[2] * m[5] - a * m[5] ** 2 - b * m[2] ** 2 - c * m[1] ** 2;
  const cosine = Math.min(1, Math.max(-1, determinant / (2 * spread ** 3)));
  return mean + 2 * spread * Math.cos(Math.acos(cosine) / 3);
}
