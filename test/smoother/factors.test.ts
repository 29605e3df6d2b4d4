import { expect, it } from 'vitest';
import * as se3 from '../../src/geometry/se3.js';
import { whitenerOf } from '../../src/linalg/dense.js';
import { huber, studentT } from '../../src/smoother/factor.js';
import { packSimilarity, R2, R3, SE2, SE3, SIM3 } from '../../src/smoother/manifolds.js';
import { BearingFactor, PlanarPoseFactor, RangeFactor } from '../../src/smoother/planar-factors.js';
import { PoseFactor } from '../../src/smoother/pose-factor.js';
import { BEHIND_CAMERA, ProjectionFactor } from '../../src/smoother/projection-factor.js';
import { VectorPrior } from '../../src/smoother/vector-prior.js';
import { expectJacobian, forAllSeeds, randomCovariance, randomPose, randomVector } from '../support/numeric.js';

const intrinsics = { fx: 500, fy: 480, cx: 320, cy: 240 };
const whitener = (random, size) => whitenerOf(randomCovariance(random, size));

it('differentiates the planar factors', () => {
  forAllSeeds((random) => {
    const [a, b, measured] = [randomVector(random, 0.5), randomVector(random, 0.5), randomVector(random, 0.5)];
    const point = [3 + random.uniform(), random.normal()];
    expectJacobian(new PlanarPoseFactor([0], measured, whitener(random, 3)), [SE2, a]);
    expectJacobian(new PlanarPoseFactor([0, 1], measured, whitener(random, 3)), [SE2, a], [SE2, b]);
    expectJacobian(new RangeFactor(0, 1, 2, 0.3), [SE2, a], [R2, point]);
    expectJacobian(new BearingFactor(0, 1, 0.2, 0.1), [SE2, a], [R2, point]);
    expectJacobian(new VectorPrior(0, [1, 2], whitener(random, 2)), [R2, point]);
  });
});

it.each([
  ['SE3', SE3],
  ['SIM3', SIM3],
])('differentiates the factors on %s poses', (_, manifold) => {
  forAllSeeds((random) => {
    const pack = (pose) => packSimilarity({ ...pose, scale: Math.exp(random.normal()) }).slice(0, manifold.size);
    const [a, measured] = [randomPose(random), randomPose(random)];
    const error = randomPose(random, random.uniform() < 0.5 ? 0.7 : 1e-4);
    const b = se3.compose(se3.compose(a, measured), error);
    const noise = whitener(random, manifold.isLength.length);
    expectJacobian(new PoseFactor([0], measured, noise), [manifold, pack(se3.compose(measured, error))]);
    expectJacobian(new PoseFactor([0, 1], measured, noise), [manifold, pack(a)], [manifold, pack(b)]);
    const point = se3.apply(a, [random.normal(), random.normal(), 2]);
    expectJacobian(
      new ProjectionFactor(0, 1, [300, 200], whitener(random, 2), intrinsics),
      [manifold, pack(a)],
      [R3, point],
    );
  });
});

it('gives a point behind the camera a high cost and no slope', () => {
  const system = new Float64Array(20);
  const values = Float64Array.of(...packSimilarity({ ...se3.identity, scale: 1 }), 0, 0, -2);
  new ProjectionFactor(0, 1, [320, 240], [1, 0, 0, 1], intrinsics).evaluate(values, [0, 13], system, 10, true);
  expect([...system].filter((entry) => entry !== 0)).toEqual([BEHIND_CAMERA]);
});

it.each([huber(2), studentT(4, 2)])("has a kernel whose weight is its cost's slope", (kernel) => {
  for (const squared of [0.1, 3, 5, 400]) {
    expect((kernel.cost(squared + 1e-5) - kernel.cost(squared - 1e-5)) / 1e-5).toBeCloseTo(kernel.weight(squared), 6);
  }
});
