import fc from 'fast-check';
import { expect } from 'vitest';
import * as so3 from '../../src/geometry/so3.js';
import type { Factor } from '../../src/smoother/factor.js';
import type { Manifold } from '../../src/smoother/manifolds.js';
import { Random } from '../../src/support/random.js';

export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance = 1e-9) {
  expect(actual.length).toBe(expected.length);
  for (let k = 0; k < actual.length; k++) {
    expect(Math.abs(actual[k] - expected[k]), `entry ${k}: ${actual[k]} for ${expected[k]}`).toBeLessThan(tolerance);
  }
}

/** A property that must hold for generators of many seeds, themselves drawn from a fixed seed. */
export function forAllSeeds(property: (random: Random) => void, numRuns = 40) {
  fc.assert(
    fc.property(fc.nat(), (seed) => property(new Random(seed))),
    { seed: 2023, numRuns },
  );
}

export const randomVector = (random: Random, sigma = 1) =>
  [sigma * random.normal(), sigma * random.normal(), sigma * random.normal()] as const;

export const randomPose = (random: Random, turn = 1, shift = 1) => ({
  rotation: so3.exp(randomVector(random, turn)),
  translation: randomVector(random, shift),
});

/** A well-conditioned covariance with correlations. */
export function randomCovariance(random: Random, size: number, sigma = 1) {
  const root = Array.from({ length: size }, () => Array.from({ length: size }, () => 0.4 * random.normal()));
  return root.flatMap((a, i) =>
    root.map((b, j) => sigma ** 2 * a.reduce((total, entry, k) => total + entry * b[k], i === j ? 1 : 0)),
  );
}

/** Checks a factor's Jacobian against central differences, at one [manifold, value] for each of its keys. */
export function expectJacobian(factor: Factor, ...variables: [Manifold, readonly number[]][]) {
  const values = Float64Array.from(variables.flatMap(([, value]) => value));
  const at = variables.map((_, index) => variables.slice(0, index).reduce((total, [{ size }]) => total + size, 0));
  const stride = variables.reduce((total, [{ isLength }]) => total + isLength.length, 1);
  const evaluate = (point: Float64Array, withJacobian: boolean) => {
    const system = new Float64Array(factor.rows * stride);
    factor.evaluate(point, at, system, stride, withJacobian);
    return (column: number) => Array.from({ length: factor.rows }, (_, row) => system[row * stride + column]);
  };
  const analytic = evaluate(values, true);
  expectClose(evaluate(values, false)(stride - 1), analytic(stride - 1));
  let column = 0;
  variables.forEach(([manifold], index) => {
    manifold.isLength.forEach((_, coordinate) => {
      const [ahead, behind] = [1e-6, -1e-6].map((length) => {
        const moved = values.slice();
        const step = Float64Array.from(manifold.isLength, (_, k) => (k === coordinate ? length : 0));
        manifold.retract(values, at[index], step, 0, moved, at[index]);
        return evaluate(moved, false)(stride - 1);
      });
      const numeric = ahead.map((value, row) => (value - behind[row]) / 2e-6);
      expectClose(analytic(column++), numeric, 1e-5 * (1 + Math.hypot(...numeric)));
    });
  });
}
