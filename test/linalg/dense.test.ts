import { EigenvalueDecomposition, inverse, Matrix } from 'ml-matrix';
import { expect, it } from 'vitest';
import { largestEigenvalue, solveSymmetric, toRows, whitenerOf } from '../../src/linalg/dense.js';
import { expectClose, forAllSeeds, randomCovariance } from '../support/numeric.js';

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
