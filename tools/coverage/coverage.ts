import { GraphReplay } from '../../src/gapslam/graph-replay.js';
import { rootMeanSquare, sum } from '../../src/support/statistics.js';
import { gaussianLevel, sampledLevel } from './regions.js';
import type { Scene } from './scenes.js';

/** For each landmark of one run, the mass of the smallest credible region that holds the truth. */
export interface RunLevels {
  readonly gaussian: number[];
  readonly sampled: number[];
  /** The sampled landmarks again, judged by the solver's Gaussian: what the particles are there to avoid. */
  readonly sampledAsGaussian: number[];
}

/** The paper's K. More would only add samples that the regions don't use. */
const PATH_SAMPLES = 50;

/** Solves one simulated run as `gapslam solve` does, and only then looks at the truth. */
export function levelsOfRun(scene: Scene, seed: number): RunLevels {
  const graph = scene(seed);
  const replay = new GraphReplay(graph, {}, seed);
  while (replay.step());
  replay.finish();
  const truths = new Map(graph.variables.map(({ name, values }) => [name, values]));
  const levels: RunLevels = { gaussian: [], sampled: [], sampledAsGaussian: [] };
  for (const { name, position, covariance, gaussian } of replay.landmarks()) {
    const truth = truths.get(name) ?? [];
    if (gaussian) levels.gaussian.push(gaussianLevel(position, covariance, truth));
    else {
      levels.sampled.push(sampledLevel(replay.sampleLandmark(name, { paths: PATH_SAMPLES }), truth));
      levels.sampledAsGaussian.push(sampledLevel(replay.sampleGaussian([name], 800).flat(), truth));
    }
  }
  return levels;
}

/** The share of landmarks inside their region of this mass. Those of one run err together, and `sigma` allows for it. */
export function coverage(runs: readonly (readonly number[])[], mass: number): { share: number; sigma: number } {
  const inside = runs.map((levels) => levels.filter((level) => level < mass).length);
  const count = runs.flat().length;
  const share = sum(inside) / count;
  const surpluses = runs.map((levels, run) => inside[run] - share * levels.length);
  return { share, sigma: (rootMeanSquare(surpluses) * Math.sqrt(runs.length)) / count };
}
