import { expect, it } from 'vitest';
import type { FactorGraph } from '../../src/gapslam/graph.js';
import { GraphReplay } from '../../src/gapslam/graph-replay.js';
import * as se2 from '../../src/geometry/se2.js';
import { diagonalMatrix } from '../../src/linalg/dense.js';
import { mean } from '../../src/support/statistics.js';
import { expectClose } from '../support/numeric.js';

const BEACON = [10, 15];
const STRAIGHT = 8;

/** Drives straight, which leaves two mirror images of the beacon, and then turns, which tells them apart. */
function drive(type: 'range' | 'bearing' = 'range', unit = 1): FactorGraph {
  const poses = Array.from({ length: STRAIGHT + 4 }, (_, k) =>
    k < STRAIGHT ? ([3 * k * unit, 0, 0] as const) : ([21 * unit, -3 * (k - STRAIGHT + 1) * unit, -1] as const),
  );
  const covariance = diagonalMatrix([1e-4 * unit ** 2, 1e-4 * unit ** 2, 1e-6]);
  return {
    variables: [
      ...poses.map((_, k) => ({ name: `X${k}`, kind: 'SE2' as const, values: [Number.NaN, Number.NaN, Number.NaN] })),
      { name: 'L', kind: 'R2', values: [Number.NaN, Number.NaN] },
    ],
    factors: poses.flatMap((pose, k) => {
      const [x, y] = se2.apply(se2.inverse(pose), [BEACON[0] * unit, BEACON[1] * unit]);
      const seen =
        type === 'range' ? { range: Math.hypot(x, y), sigma: 0.3 * unit } : { bearing: Math.atan2(y, x), sigma: 0.02 };
      const odometry = k > 0 && {
        type: 'odometry',
        from: `X${k - 1}`,
        to: `X${k}`,
        mean: se2.between(poses[k - 1], pose),
        covariance,
      };
      return [{ type, pose: `X${k}`, landmark: 'L', ...seen }, ...(odometry ? [odometry] : [])];
    }),
  };
}

function replayed(graph, options = {}, seed = 0, steps = Number.POSITIVE_INFINITY) {
  const replay = new GraphReplay(graph, options, seed);
  while (replay.poseCount < steps && replay.step());
  return replay;
}

it('shows a ring, then two modes, then hands over to the Gaussian', () => {
  const ring = replayed(drive(), {}, 0, 1).sampleLandmark('L');
  expect(ring).toHaveLength(200 * 100);
  expect(mean(ring.map(([x, y]) => Math.hypot(x, y)))).toBeCloseTo(Math.hypot(...BEACON), 1);
  expect(mean(ring.map(([x]) => Number(x > 0)))).toBeCloseTo(0.5, 1);
  const straight = replayed(drive(), {}, 0, STRAIGHT);
  expect(straight.landmarks()[0].gaussian).toBe(false);
  const modes = straight.sampleLandmark('L');
  expect(mean(modes.map(([x, y]) => Number(Math.hypot(x - 10, Math.abs(y) - 15) < 2)))).toBeGreaterThan(0.97);
  expect(mean(modes.map(([, y]) => Number(y > 0)))).toBeCloseTo(0.5, 0.7);
  expect(replayed(drive()).landmarks()[0]).toMatchObject({ gaussian: true, observations: STRAIGHT + 4 });
});

it('finds the true mode from every start, which the solver alone does not', () => {
  const failures = (options) =>
    Array.from({ length: 20 }, (_, seed) => replayed(drive(), options, seed).finish().cost).filter((cost) => cost > 1)
      .length;
  expect(failures({})).toBe(0);
  expect(failures({ reinitialize: false })).toBeGreaterThan(3);
});

it.each(['range', 'bearing'] as const)('leaves no trace of the temporary prior after %s measurements', (type) => {
  const replay = replayed(drive(type));
  expect(replay.finish().cost).toBeLessThan(1e-8);
  expectClose(replay.landmarks()[0].position, BEACON, 1e-4);
});

it('repeats itself for a seed, whether or not the posterior is looked at', () => {
  const watched = new GraphReplay(drive(), {}, 7);
  while (watched.step()) watched.sampleLandmark('L', { paths: 2, perPath: 5 });
  expect(watched.poses()).toEqual(replayed(drive(), {}, 7).poses());
  expect(replayed(drive(), {}, 8, 2).landmarks()).not.toEqual(replayed(drive(), {}, 7, 2).landmarks());
});

it.each([0.001, 1000])('works in a unit of %f', (unit) => {
  expect(replayed(drive('range', unit), {}, 0, STRAIGHT).landmarks()[0].gaussian).toBe(false);
  const replay = replayed(drive('range', unit));
  expect(replay.landmarks()[0].gaussian).toBe(true);
  expect(replay.finish().cost).toBeLessThan(1e-6);
});
