import { expect, test } from 'vitest';
import type { Vec2 } from '../../src/geometry/vector.js';
import { parseGraph, readGraph } from '../../src/io/graph/factor-graph.js';
import { Random } from '../../src/support/random.js';
import { mean, sum } from '../../src/support/statistics.js';
import { BANDWIDTHS, squaredDiscrepancyFrom } from '../../tools/plaza/discrepancy.js';
import { rbpfMethod, referenceMethod } from '../../tools/plaza/methods.js';
import { curvesPlot, samplesPlot } from '../../tools/plaza/plots.js';
import { comparePosteriors, mmdOf } from '../../tools/plaza/posteriors.js';
import { range } from '../support/input-files.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';

test('MMD² between two Gaussians is that of the closed form', () => {
  const random = new Random(1);
  const cloud = (x: number) => range(1000).map((): Vec2 => [x + random.normal(), random.normal()]);
  const measure = squaredDiscrepancyFrom(cloud(0));
  const exact = BANDWIDTHS.map(
    (sigma) => ((2 * sigma ** 2) / (sigma ** 2 + 2)) * (1 - Math.exp(-9 / (2 * (sigma ** 2 + 2)))),
  );
  for (const [kernel, value] of measure(cloud(3)).entries()) expect(value / exact[kernel]).toBeCloseTo(1, 0.7);
  expect(Math.max(...measure(cloud(0)).map(Math.abs))).toBeLessThan(0.003);
});

// Only the last position is uncertain, and only in y, so the posterior can be summed on a grid. Its two modes differ.
const tight = 'covariance 1e-10 0 0 0 1e-10 0 0 0 1e-10';
const graph = parseGraph(
  `${range(3)
    .map((index) => `Variable Pose SE2 X${index} 0 0 0`)
    .join('\n')}
  Variable Landmark R2 L 0 0
  Factor UnarySE2ApproximateGaussianPriorFactor X0 0 0 0 ${tight}
  Factor SE2RelativeGaussianLikelihoodFactor X0 X1 3 0 0 ${tight}
  Factor SE2RelativeGaussianLikelihoodFactor X1 X2 3 0.3 0 covariance 1e-10 0 0 0 0.25 0 0 0 1e-10
  Factor SE2R2RangeGaussianLikelihoodFactor X0 L 4 0.4
  Factor SE2R2RangeGaussianLikelihoodFactor X1 L 5 0.4
  Factor SE2R2RangeGaussianLikelihoodFactor X2 L 6.6 0.4`,
  'grid.fg',
);
const cells = range(60, -3, 0.1).flatMap((x) =>
  range(120, -5.95, 0.1).flatMap((y) =>
    range(21, -1.7, 0.2).map((poseY) => {
      const errors = [Math.hypot(x, y) - 4, Math.hypot(x - 3, y) - 5, Math.hypot(x - 6, y - poseY) - 6.6];
      return {
        x,
        y,
        poseY,
        weight: Math.exp(-sum(errors.map((error) => error ** 2)) / 0.32 - (poseY - 0.3) ** 2 / 0.5),
      };
    }),
  ),
);
const expected = (of: (cell: (typeof cells)[0]) => number) =>
  sum(cells.map((cell) => cell.weight * of(cell))) / sum(cells.map(({ weight }) => weight));

test.each([
  ['the reference sampler', referenceMethod(4000)],
  ['the RBPF, given enough particles and modes,', rbpfMethod({ particles: 1500, spacing: 0.5, leastWeight: 1e-6 })],
])('%s agrees with quadrature', (_, method) => {
  const { path, landmarks } = method(graph, 1, 4000)[2];
  expect(Math.abs(mean(landmarks[0].map(([, y]) => Number(y > 0))) - expected(({ y }) => Number(y > 0)))).toBeLessThan(
    0.03,
  );
  expect(mean(landmarks[0].map(([x]) => x))).toBeCloseTo(
    expected(({ x }) => x),
    1,
  );
  expect(mean(landmarks[0].map(([, y]) => Math.abs(y)))).toBeCloseTo(
    expected(({ y }) => Math.abs(y)),
    1,
  );
  expect(path[2][1]).toBeCloseTo(
    expected(({ poseY }) => poseY),
    1,
  );
});

describeWithData('the early steps of Plaza1', () => {
  test("GAPSLAM's samples are nearer the reference than the RBPF's and the Gaussian's, and are plotted", async () => {
    const early = await readGraph(sharedFile('data/plaza/plaza1-early.fg'));
    const scores = comparePosteriors(early, { seeds: 1, samples: 150, referenceParticles: 300 });
    const [, gapslam, rbpf, gaussian] = scores.map((score) => mean(mmdOf(score).flat()));
    expect(gapslam).toBeLessThan(Math.min(rbpf, gaussian));
    const plot = samplesPlot(scores, [21, 24], { path: [[0, 0]], landmarks: [] });
    expect(plot.match(/h\.1/g)).toHaveLength(4 * 2 * 4 * 150);
    expect(plot + curvesPlot(scores)).not.toContain('NaN');
  });
});
