import { expect, it } from 'vitest';
import { project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import { add } from '../../src/geometry/vector.js';
import { diagonalMatrix } from '../../src/linalg/dense.js';
import { studentT } from '../../src/smoother/factor.js';
import { euclidean, packPose, R2, R3, SE2, SE3 } from '../../src/smoother/manifolds.js';
import { PlanarPoseFactor, RangeFactor } from '../../src/smoother/planar-factors.js';
import { PoseFactor } from '../../src/smoother/pose-factor.js';
import { ProjectionFactor } from '../../src/smoother/projection-factor.js';
import { Smoother } from '../../src/smoother/smoother.js';
import { VectorPrior } from '../../src/smoother/vector-prior.js';
import { Random } from '../../src/support/random.js';
import { mean } from '../../src/support/statistics.js';
import { expectClose, forAllSeeds, randomPose, randomVector } from '../support/numeric.js';

const camera = {
  width: 640,
  height: 480,
  fx: 500,
  fy: 500,
  cx: 320,
  cy: 240,
  model: 'pinhole',
  distortion: [],
} as const;
const isotropic = (size, sigma) => diagonalMatrix(new Array(size).fill(1 / sigma));

/** A camera that passes four points, fed to the smoother pose by pose. */
function film(smoother: Smoother, seed: number, afterPose = () => {}) {
  const random = new Random(seed);
  const points = Array.from({ length: 4 }, () => add([1, 0, 4], randomVector(random, 0.5)));
  const landmarks = points.map((point) => smoother.addVariable(R3, add(point, randomVector(random, 0.1))));
  for (const key of landmarks) smoother.addFactor(new VectorPrior(key, smoother.estimate(key), isotropic(3, 1)));
  const poses = [];
  let [truth, guess] = [se3.identity, se3.identity];
  for (let index = 0; index < 25; index++) {
    const step = se3.compose({ ...se3.identity, translation: [0.1, 0, 0] }, randomPose(random, 0.01, 0.01));
    const measured = se3.compose(step, randomPose(random, 0.005, 0.005));
    [truth, guess] = [se3.compose(truth, step), se3.compose(guess, measured)];
    poses.push(smoother.addVariable(SE3, packPose(guess)));
    smoother.addFactor(new PoseFactor(poses.slice(-2), measured, isotropic(6, 0.005)));
    points.forEach((point, k) => {
      const [u, v] = project(camera, se3.apply(se3.inverse(truth), point));
      const pixel = [u + random.normal(), v + random.normal()] as const;
      smoother.addFactor(new ProjectionFactor(poses[index], landmarks[k], pixel, isotropic(2, 1), camera));
    });
    afterPose();
  }
  return [...landmarks, ...poses];
}

it('reaches the batch solution and its marginals incrementally', () => {
  forAllSeeds((random) => {
    const seed = random.integer(1e6);
    const batch = new Smoother();
    const keys = film(batch, seed);
    const summary = batch.optimize({ tolerance: 1e-14 });
    expect(summary).toMatchObject({ converged: true, usable: true });
    const exact = new Smoother({ relinearizeAngle: 1e-7, relinearizeLength: 1e-7, propagation: 0 });
    film(exact, seed, () => exact.update(20));
    for (const key of keys) expectClose(exact.estimate(key), batch.estimate(key), 1e-5);
    expectClose(exact.covariance([keys[0], keys[20]]), batch.covariance([keys[0], keys[20]]), 1e-6);
    const lazy = new Smoother();
    film(lazy, seed, () => lazy.update());
    expect(lazy.cost()).toBeLessThan(1.1 * summary.cost);
  }, 6);
});

it('forgets a factor that is removed', () => {
  const smoother = new Smoother();
  const point = smoother.addVariable(R2, [5, 5]);
  const wrong = new VectorPrior(point, [2, 0], isotropic(2, 1));
  smoother.addFactor(new VectorPrior(point, [0, 0], isotropic(2, 1)));
  smoother.addFactor(wrong);
  smoother.update();
  expectClose([...smoother.estimate(point), ...smoother.covariance([point])], [1, 0, 0.5, 0, 0, 0.5]);
  smoother.removeFactor(wrong);
  smoother.update();
  expectClose([...smoother.estimate(point), ...smoother.covariance([point])], [0, 0, 1, 0, 0, 1]);
  expect(() => smoother.removeFactor(wrong)).toThrow('not in the smoother');
});

function rangedFrom(places: number[], start: number[]) {
  const smoother = new Smoother();
  const point = smoother.addVariable(R2, start);
  const poses = places.map((x) => {
    const pose = smoother.addVariable(SE2, [x, 0, 0]);
    smoother.addFactor(new PlanarPoseFactor([pose], [x, 0, 0], isotropic(3, 0.001)));
    smoother.addFactor(new RangeFactor(pose, point, Math.hypot(3 - x, 4), 0.1));
    return pose;
  });
  return { smoother, point, poses };
}

it('moves to another mode when the linearisation point is reset', () => {
  const { smoother, point } = rangedFrom([0, 6], [3, -3]);
  smoother.update(10);
  expectClose(smoother.estimate(point), [3, -4], 1e-2);
  smoother.reset(point, [2, 3]);
  smoother.update(10);
  expectClose(smoother.estimate(point), [3, 4], 1e-2);
});

it('carries on with a landmark that one range cannot fix', () => {
  const { smoother, point, poses } = rangedFrom([0], [1, 2]);
  smoother.update(10);
  expect(smoother.optimize().usable).toBe(true);
  expect(Math.hypot(...smoother.estimate(point))).toBeCloseTo(5, 3);
  expectClose(smoother.estimate(poses[0]), [0, 0, 0], 1e-6);
  expect(Math.max(...smoother.covariance([point]))).toBeGreaterThan(1e4);
});

it('lets an outlier go under a robust kernel', () => {
  const smoother = new Smoother();
  const point = smoother.addVariable(R2, [1, 0]);
  for (const x of [-0.1, 0, 0.1, 100]) {
    smoother.addFactor(Object.assign(new VectorPrior(point, [x, 0], isotropic(2, 1)), { kernel: studentT(1, 2) }));
  }
  smoother.optimize();
  expectClose(smoother.estimate(point), [0, 0], 0.01);
});

it('predicts a measurement with the cross term between pose and landmark', () => {
  const smoother = new Smoother();
  const pose = smoother.addVariable(SE2, [0, 0, 0]);
  const point = smoother.addVariable(R2, [5, 0]);
  smoother.addFactor(new PlanarPoseFactor([pose], [0, 0, 0], isotropic(3, 10)));
  smoother.addFactor(new VectorPrior(point, [5, 0], isotropic(2, 10)));
  smoother.addFactor(new RangeFactor(pose, point, 5, 0.1));
  smoother.update();
  // Each is uncertain by metres, but their distance is known as well as it was measured.
  const { residual, covariance } = smoother.innovation(new RangeFactor(pose, point, 4, 1));
  expectClose([...residual, ...covariance], [1, 0.01], 1e-5);
  const draws = smoother.sample([pose, point], 4000, new Random(1));
  expect(mean(draws.map((draw) => draw[0] ** 2))).toBeCloseTo(50, -1);
  expect(mean(draws.map((draw) => (draw[3] - draw[0] - 5) ** 2))).toBeCloseTo(0.01, 2);
});

it.each([
  ['from the start', () => Number.NaN],
  ['wherever a step leads', (x: number) => (x === 1 ? 1 : Number.NaN)],
])('a cost that is no number %s is neither converged nor usable', (_, residual) => {
  const smoother = new Smoother();
  const key = smoother.addVariable(euclidean(1), [1]);
  smoother.addFactor({
    keys: [key],
    rows: 1,
    evaluate: (values, at, system) => system.set([1, residual(values[at[0]])]),
  });
  expect(smoother.optimize()).toMatchObject({ converged: false, usable: false });
  expect(smoother.estimate(key)).toEqual([1]);
});
