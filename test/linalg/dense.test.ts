import { EigenvalueDecomposition, inverse, Matrix } from 'ml-matrix';
import { expect, it } from 'vitest';
import { largestEigenvalue, solveSymmetric, toRows, whitenerOf } from '../../src/linalg/dense.js';
import { eliminate, frontLength, rowStart } from '../../src/linalg/front.js';
import { Random } from '../../src/support/random.js';
import { expectClose, forAllSeeds, randomCovariance } from '../support/numeric.js';

it.each([1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 20])('eliminates %i pivots as the textbook loop does', (pivots) => {
  for (const size of [pivots, pivots + 1, pivots + 2, pivots + 9, pivots + 30]) {
    const full = toRows(randomCovariance(new Random(size), size + 1), size + 1);
    const packed = Float64Array.from(full.flatMap((row, i) => row.slice(0, i + 1)));
    eliminate(packed, size, pivots, new Float64Array(size).fill(1));
    for (let k = 0; k < pivots; k++) {
      const root = Math.sqrt(full[k][k]);
      for (let i = k; i <= size; i++) full[i][k] /= root;
      for (let i = k + 1; i <= size; i++) for (let j = k + 1; j <= i; j++) full[i][j] -= full[i][k] * full[j][k];
    }
    expect(packed.length).toBe(frontLength(size));
    for (let i = 0; i <= size; i++) expectClose(packed.subarray(rowStart(i), rowStart(i + 1)), full[i].slice(0, i + 1));
  }
});

it('has dense kernels that agree with ml-matrix', () => {
  forAllSeeds((random) => {
    const size = 2 + random.integer(2);
    const covariance = randomCovariance(random, size);
    const matrix = new Matrix(toRows(covariance, size));
    const whitener = new Matrix(toRows(whitenerOf(covariance), size));
    expectClose(whitener.transpose().mmul(whitener).to1DArray(), inverse(matrix).to1DArray());
    expectClose(solveSymmetric(covariance, [1, 0, 0].slice(0, size)), inverse(matrix).getColumn(0));
    expect(largestEigenvalue(covariance)).toBeCloseTo(new EigenvalueDecomposition(matrix).realEigenvalues.at(-1), 7);
  });
  expect(solveSymmetric([1, 2, 2, 1], [1, 1])).toBeUndefined();
});
