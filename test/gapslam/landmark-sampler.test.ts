import { expect, it } from 'vitest';
import { drawLandmark } from '../../src/gapslam/landmark-sampler.js';
import { particleMoments, splitPoints } from '../../src/gapslam/particles.js';
import { BearingMeasurement, RangeMeasurement } from '../../src/gapslam/planar-measurements.js';
import { ProjectionMeasurement } from '../../src/gapslam/projection-measurement.js';
import * as se3 from '../../src/geometry/se3.js';
import { packPose } from '../../src/smoother/manifolds.js';
import { BearingFactor, RangeFactor } from '../../src/smoother/planar-factors.js';
import { ProjectionFactor } from '../../src/smoother/projection-factor.js';
import { VectorPrior } from '../../src/smoother/vector-prior.js';
import { Random } from '../../src/support/random.js';
import { expectClose } from '../support/numeric.js';

const gauss = (error: number, sigma: number) => Math.exp(-0.5 * (error / sigma) ** 2);

function draw(views, dimension, { priors = [], bandwidth = 0, perComponent = 60_000 } = {}) {
  const potential = {
    dimension,
    priors,
    measurements: views.map(([, measurement]) => measurement),
    poses: Float64Array.from(views.flatMap(([pose]) => pose)),
    at: views.map(([pose], index) => index * pose.length),
  };
  const samples = new Float64Array(40_000 * dimension);
  drawLandmark(potential, { perComponent, maxComponents: 2, bandwidth }, new Random(5), samples);
  return samples;
}

/** Total variation between samples and a density integrated on a grid, over coarse cells of ten grid steps. */
function distanceToGrid(samples: Float64Array, bounds: number[][], density: (...point: number[]) => number) {
  const steps = bounds.length === 2 ? 200 : 80;
  const cellOf = (point) =>
    point.reduce(
      (cell, x, k) => cell * 100 + Math.floor((((x - bounds[k][0]) / (bounds[k][1] - bounds[k][0])) * steps) / 10),
      0,
    );
  const cells = new Map<number, number>();
  let total = 0;
  for (let index = 0; index < steps ** bounds.length; index++) {
    const point = bounds.map(
      ([low, high], k) => low + (((Math.floor(index / steps ** k) % steps) + 0.5) / steps) * (high - low),
    );
    const mass = density(...point);
    cells.set(cellOf(point), (cells.get(cellOf(point)) ?? 0) + mass);
    total += mass;
  }
  const points = splitPoints(samples, bounds.length);
  for (const point of points) cells.set(cellOf(point), (cells.get(cellOf(point)) ?? 0) - total / points.length);
  return [...cells.values()].reduce((sum, excess) => sum + Math.abs(excess), 0) / (2 * total);
}

const range = (x, y, measured, sigma) => [[x, y, 0.3], new RangeMeasurement(new RangeFactor(0, 1, measured, sigma))];
const SQUARE = [
  [-10, 10],
  [-10, 10],
];

it('matches the grid for one noisy range, where the 1/r and the fold at zero matter', () => {
  const samples = draw([range(0, 0, 1.5, 2)], 2);
  expect(distanceToGrid(samples, SQUARE, (x, y) => gauss(Math.hypot(x, y) - 1.5, 2))).toBeLessThan(0.035);
});

it('matches the grid for the two modes of three ranges on a line, with more measurements than components', () => {
  const samples = draw([range(-2, 0, 5, 0.5), range(0, 0, 4.1, 0.8), range(3, 0, 4.5, 0.4)], 2);
  const density = (x, y) =>
    gauss(Math.hypot(x + 2, y) - 5, 0.5) * gauss(Math.hypot(x, y) - 4.1, 0.8) * gauss(Math.hypot(x - 3, y) - 4.5, 0.4);
  expect(distanceToGrid(samples, SQUARE, density)).toBeLessThan(0.03);
});

it('matches the grid for a bearing with bounds and a prior', () => {
  const bearing = new BearingMeasurement(new BearingFactor(0, 1, 0.4, 0.2), [1, 8]);
  const samples = draw([[[0, 0, 0.5], bearing]], 2, { priors: [new VectorPrior(1, [2, 2], [0.25, 0, 0, 0.25])] });
  const density = (x, y) =>
    (Math.hypot(x, y) > 1 && Math.hypot(x, y) < 8 ? 1 : 0) *
    gauss(Math.atan2(y, x) - 0.9, 0.2) *
    gauss(Math.hypot(x - 2, y - 2), 4);
  expect(distanceToGrid(samples, SQUARE, density)).toBeLessThan(0.03);
});

const view = (x, z, u) => [
  packPose({ ...se3.identity, translation: [x, 0, z] }),
  new ProjectionMeasurement(
    new ProjectionFactor(0, 1, [u, 0], [0.1, 0, 0, 0.1], { fx: 100, fy: 100, cx: 0, cy: 0 }),
    [0.5, 4],
  ),
];

it('matches the grid for two pixels with little parallax, where the 1/z² and the depth bounds matter', () => {
  const samples = draw([view(0, 0, 0), view(0.3, 1, -15)], 3);
  const seen = (x, y, z, u) => gauss((100 * x) / z - u, 10) * gauss((100 * y) / z, 10);
  const density = (x, y, z) => (z > 1 ? seen(x, y, z, 0) * seen(x - 0.3, y, z - 1, -15) : 0);
  expect(
    distanceToGrid(
      samples,
      [
        [-1.5, 1.5],
        [-1.5, 1.5],
        [0, 5],
      ],
      density,
    ),
  ).toBeLessThan(0.03);
  expect(splitPoints(samples, 3).every(([, , z]) => z > 1)).toBe(true);
});

it('regularises without moving the mean', () => {
  const [sharp, blurred] = [0, 0.3].map((bandwidth) => particleMoments(draw([view(0, 0, 20)], 3, { bandwidth }), 3));
  expectClose(blurred.mean, sharp.mean, 0.01);
  expect(blurred.covariance[4] - sharp.covariance[4]).toBeCloseTo(0.09, 2);
});

it('stays finite when the measurements contradict each other everywhere', () => {
  expect(draw([range(0, 0, 1, 1e-3), range(500, 0, 1, 1e-3)], 2, { perComponent: 50 }).every(Number.isFinite)).toBe(
    true,
  );
  const backward = [packPose({ rotation: [0, 1, 0, 0], translation: [0, 0, 0] }), view(0, 0, 0)[1]];
  expect(draw([view(0, 0, 0), backward], 3, { perComponent: 50 }).every(Number.isFinite)).toBe(true);
});
