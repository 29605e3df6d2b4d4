import { summarize } from '../../src/evaluation/error-summary.js';
import { deadReckoning, pathOf, storedPath } from '../../src/evaluation/graph-paths.js';
import { fixed, markdownTable } from '../../src/evaluation/tables.js';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import type { FactorGraph } from '../../src/gapslam/graph.js';
import { GraphReplay } from '../../src/gapslam/graph-replay.js';
import type { GraphOptions } from '../../src/gapslam/options.js';
import type { TimedPose } from '../../src/geometry/se3.js';
import { rangeProblem } from './range-problem.js';
import { SumOfGaussiansRbpf } from './rbpf.js';

/** The optimum of `plaza1.fg` as GTSAM finds it: ½χ², how near to that a run must end, and a bound on its RMSE in cm. */
const OPTIMUM = { cost: 392.81, tolerance: 0.5, rmse: 34.6 };

interface Estimate {
  readonly path: TimedPose[];
  readonly cost?: number;
}

/** Over all seeds. RMSE is in cm after similarity alignment; cost is NaN for a method that has none. */
export interface PointEstimateRow {
  readonly method: string;
  readonly rmse: readonly number[];
  readonly cost: readonly number[];
  readonly paper: string;
}

/** The rows of the paper's Table I. */
export function comparePointEstimates(graph: FactorGraph, seeds: number): PointEstimateRow[] {
  const truth = storedPath(graph);
  const { steps } = rangeProblem(graph);
  const gapslam =
    (options: Partial<GraphOptions>) =>
    (seed: number): Estimate => {
      const replay = new GraphReplay(graph, options, seed);
      while (replay.step());
      const { cost } = replay.finish();
      return { path: pathOf(replay.poses()), cost };
    };
  const rbpf = (seed: number): Estimate => {
    const filter = new SumOfGaussiansRbpf({}, seed);
    for (const step of steps) filter.add(step);
    return { path: pathOf(filter.meanPath().map(([x, y]) => [x, y, 0])) };
  };
  const row = (
    method: string,
    paper: string,
    estimate: (seed: number) => Estimate,
    count = seeds,
  ): PointEstimateRow => {
    const runs = Array.from({ length: count }, (_, seed) => estimate(seed));
    const rmse = runs.map(({ path }) => 100 * evaluateTrajectory(path, truth).ape.rmse);
    return { method, rmse, cost: runs.map(({ cost }) => cost ?? Number.NaN), paper };
  };
  return [
    row('Odometry', '639.6', () => ({ path: deadReckoning(graph) }), 1),
    row('GAPSLAM', '34.4 ± 0.0; all ran', gapslam({})),
    row('RBPF, sum of Gaussians', '56.0 ± 5.4; all ran', rbpf),
    row('No re-initialisation', '–', gapslam({ reinitialize: false })),
    row('No re-initialisation, no particles', '34.5 ± 0.0; 58% ran', gapslam({ reinitialize: false, sampling: false })),
  ];
}

export function pointEstimateTable(rows: readonly PointEstimateRow[]): string {
  const body = rows.map(({ method, rmse, cost, paper }) => {
    const { mean, std, max } = summarize(rmse);
    const optimal = cost.filter((value) => Math.abs(value - OPTIMUM.cost) <= OPTIMUM.tolerance).length;
    const hasCost = !cost.every(Number.isNaN);
    const spread = rmse.length > 1 ? ` ± ${fixed(std, 2)}` : '';
    return [
      method,
      fixed(mean, 2) + spread,
      fixed(max, 2),
      hasCost ? `${optimal} of ${cost.length}` : '–',
      `${rmse.filter((value) => value <= OPTIMUM.rmse).length} of ${rmse.length}`,
      paper,
    ];
  });
  const header = [
    'Method',
    'RMSE (cm)',
    'Worst',
    `Cost ${OPTIMUM.cost} ± ${OPTIMUM.tolerance}`,
    `RMSE ≤ ${OPTIMUM.rmse}`,
    "The paper's RMSE",
  ];
  return markdownTable([header, ...body]);
}
