import { expect, it } from 'vitest';
import { Cloud } from '../../src/gapslam/cloud.js';
import { bestPoint } from '../../src/gapslam/landmark-sampler.js';
import { particleMoments, splitPoints } from '../../src/gapslam/particles.js';
import { ProjectionMeasurement } from '../../src/gapslam/projection-measurement.js';
import * as se3 from '../../src/geometry/se3.js';
import { whitenerOf } from '../../src/linalg/dense.js';
import { packPose } from '../../src/smoother/manifolds.js';
import { ProjectionFactor } from '../../src/smoother/projection-factor.js';
import { VectorPrior } from '../../src/smoother/vector-prior.js';
import { Random } from '../../src/support/random.js';
import { mean, sum } from '../../src/support/statistics.js';
import { expectClose, forAllSeeds, randomCovariance, randomPose } from '../support/numeric.js';

const normals = (random: Random, count: number) => {
  const numbers = new Float64Array(count);
  random.fillNormal(numbers, 0, count);
  return numbers;
};

function randomCone(random: Random) {
  const pose = randomPose(random);
  const whitener = whitenerOf(randomCovariance(random, 2, 20));
  const factor = new ProjectionFactor(0, 1, [30, -10], whitener, { fx: 100, fy: 120, cx: 5, cy: 0 });
  return {
    pose,
    factor,
    values: Float64Array.of(0, ...packPose(pose)),
    cone: new ProjectionMeasurement(factor, [0.5, 3]),
  };
}

it('goes on with the sequence of a generator, and hands it back', () => {
  const [lent, plain] = [new Random(7), new Random(7)];
  const cloud = new Cloud(33, 3);
  cloud.drawing(lent, () => cloud.kernels.fillNormal(cloud.points.byteOffset, 0, 99));
  expectClose(cloud.points, normals(plain, 99), 1e-14);
  expect(lent.uniform()).toBe(plain.uniform());
});

it('proposes a cone as the plain loop does', () => {
  forAllSeeds((random) => {
    const { pose, factor, values, cone } = randomCone(random);
    const cloud = Cloud.of(new Float64Array(30), 3);
    cone.propose(values, 1, new Random(1), cloud, 2, 7);
    const plain = new Random(1);
    const expected = splitPoints(normals(plain, 14), 2).flatMap(([a, b]) => {
      const across = a / factor.whitenXX;
      const ray = [factor.rayX + across, factor.rayY + (b - factor.whitenYX * across) / factor.whitenYY, 1];
      const depth = plain.between(0.5, 3);
      return se3.apply(
        pose,
        ray.map((value) => value * depth),
      );
    });
    expectClose(cloud.points, [0, 0, 0, 0, 0, 0, ...expected, 0, 0, 0]);
  }, 5);
});

it('scores a cone as the plain loop does', () => {
  forAllSeeds((random) => {
    const { pose, factor, values, cone } = randomCone(random);
    const inCamera = splitPoints(normals(random, 150), 3).map(([x, y, z]) => [x, y, 1.5 * z + 1.5]);
    const cloud = Cloud.of(Float64Array.from(inCamera.flatMap((point) => se3.apply(pose, point))), 3);
    cone.score(values, 1, cloud, true);
    cone.score(values, 1, cloud, false);
    inCamera.forEach(([x, y, z], index) => {
      const [dx, dy] = [x / z - factor.rayX, y / z - factor.rayY];
      const chi2 = (factor.whitenXX * dx) ** 2 + (factor.whitenYX * dx + factor.whitenYY * dy) ** 2;
      const ofRay = (factor.whitenXX * factor.whitenYY * Math.exp(-chi2 / 2)) / (2 * Math.PI);
      if (z > 0) expect(cloud.logPotential[index] / -chi2).toBeCloseTo(1, 8);
      else expect(cloud.logPotential[index]).toBe(Number.NEGATIVE_INFINITY);
      expect(cloud.density[index]).toBeCloseTo(z > 0.5 && z < 3 ? ofRay / (2.5 * z * z) : 0, 9);
    });
  }, 5);
});

it.each([2, 3])('finds the best point under a prior, and moments, in %i dimensions', (dimension) => {
  const random = new Random(dimension);
  const points = normals(random, 40 * dimension);
  const listed = splitPoints(points, dimension);
  const [centre, whitener] = [[...normals(random, dimension)], whitenerOf(randomCovariance(random, dimension))];
  const scores = listed.map(
    (point) =>
      -sum(centre.map((_, row) => sum(point.map((x, k) => whitener[row * dimension + k] * (x - centre[k]))) ** 2)) / 2,
  );
  const priors = [new VectorPrior(0, centre, whitener)];
  const best = bestPoint({ dimension, priors, measurements: [], poses: new Float64Array(0), at: [] }, points);
  expect(best).toEqual({
    index: scores.indexOf(Math.max(...scores)),
    logPotential: expect.closeTo(Math.max(...scores), 10),
  });

  const middle = centre.map((_, k) => mean(listed.map((point) => point[k])));
  const scatter = middle.flatMap((a, i) => middle.map((b, j) => sum(listed.map((p) => (p[i] - a) * (p[j] - b))) / 39));
  const moments = particleMoments(points, dimension);
  expectClose([...moments.mean, ...moments.covariance], [...middle, ...scatter]);
});

it('resamples as the plain loop does', () => {
  const random = new Random(3);
  const [points, scores, density] = [normals(random, 40), normals(random, 20), normals(random, 20).map(Math.abs)];
  const cloud = new Cloud(20, 2, 60);
  cloud.points.set(points);
  cloud.logPotential.set(scores);
  cloud.density.set(density);
  const samples = new Float64Array(60);
  cloud.resample(0.1, new Random(4), samples);

  const weights = [...scores].map((score, index) => Math.exp(score) / density[index]);
  const reached = weights.map((_, index) => sum(weights.slice(0, index + 1)) / sum(weights));
  const plain = new Random(4);
  const offset = plain.uniform();
  const expected = normals(plain, 60).map((noise, at) => {
    const chosen = reached.findIndex((share) => share >= ((at >> 1) + offset) / 30);
    return points[2 * chosen + (at & 1)] + 0.1 * noise;
  });
  expectClose(samples, expected);
});
