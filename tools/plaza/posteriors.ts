import { summarize } from '../../src/evaluation/error-summary.js';
import { storedPath } from '../../src/evaluation/graph-paths.js';
import { fixed, markdownTable } from '../../src/evaluation/tables.js';
import type { FactorGraph } from '../../src/gapslam/graph.js';
import { mean, rootMeanSquare } from '../../src/support/statistics.js';
import { BANDWIDTHS, squaredDiscrepancyFrom } from './discrepancy.js';
import { gapslamMethod, type Method, rbpfMethod, referenceMethod } from './methods.js';
import type { StepBelief } from './range-problem.js';

export interface PosteriorOptions {
  readonly seeds: number;
  /** Draws per landmark that enter the discrepancy. */
  readonly samples: number;
  readonly referenceParticles: number;
}

/** Each record is by seed, then by step. */
export interface PosteriorScores {
  readonly method: string;
  /** Squared MMD to the reference for each bandwidth, averaged over the landmarks. */
  readonly squaredMmd: readonly (readonly (readonly number[])[])[];
  /** Of the path so far, in metres, with no alignment. */
  readonly rmse: readonly (readonly number[])[];
  /** Those of the first seed, by step. */
  readonly beliefs: readonly StepBelief[];
}

const REFERENCE_SEED = 1000;

/** The first entry is a second, independent run of the reference: its distance is the noise floor. */
export function comparePosteriors(
  graph: FactorGraph,
  { seeds, samples, referenceParticles }: PosteriorOptions,
): PosteriorScores[] {
  const truth = storedPath(graph).map(({ worldFromCamera }) => worldFromCamera.translation);
  const sampler = referenceMethod(referenceParticles);
  const measures = sampler(graph, REFERENCE_SEED, samples).map(({ landmarks }) =>
    landmarks.map(squaredDiscrepancyFrom),
  );
  const discrepancy = ({ landmarks }: StepBelief, step: number): number[] => {
    const byLandmark = landmarks.map((draws, landmark) => measures[step][landmark](draws));
    return BANDWIDTHS.map((_, kernel) => mean(byLandmark.map((values) => values[kernel])));
  };
  const pathError = ({ path }: StepBelief): number =>
    rootMeanSquare(path.map(([x, y], pose) => Math.hypot(x - truth[pose][0], y - truth[pose][1])));
  const score = (method: string, believe: Method, count = seeds): PosteriorScores => {
    const runs = Array.from({ length: count }, (_, seed) => believe(graph, seed, samples));
    return {
      method,
      squaredMmd: runs.map((run) => run.map(discrepancy)),
      rmse: runs.map((run) => run.map(pathError)),
      beliefs: runs[0],
    };
  };
  return [
    score('Reference, run again', sampler, 1),
    score('GAPSLAM', gapslamMethod()),
    score('RBPF', rbpfMethod()),
    score('Gaussian alone', gapslamMethod({}, true)),
  ];
}

/** MMD by seed and step: for one bandwidth, or for the mean of all the kernels. */
export function mmdOf({ squaredMmd }: PosteriorScores, kernel?: number): number[][] {
  return squaredMmd.map((run) =>
    run.map((values) => Math.sqrt(Math.max(0, kernel === undefined ? mean(values) : values[kernel]))),
  );
}

export function posteriorTable(scores: readonly PosteriorScores[]): string {
  const body = scores.map((score) => {
    const bySeed = summarize(mmdOf(score).map(mean));
    return [
      score.method,
      fixed(bySeed.mean, 3) + (score.rmse.length > 1 ? ` ± ${fixed(bySeed.std, 3)}` : ''),
      ...BANDWIDTHS.map((_, kernel) => fixed(mean(mmdOf(score, kernel).flat()), 3)),
      fixed(100 * mean(score.rmse.flat()), 1),
    ];
  });
  return markdownTable([
    ['Method', 'MMD', ...BANDWIDTHS.map((sigma) => `σ = ${sigma} m only`), 'Path RMSE (cm)'],
    ...body,
  ]);
}
