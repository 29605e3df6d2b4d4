// Writes the paper's Plaza1 table and figures: npm run bench:plaza -- --help
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Command } from 'commander';
import { positiveInteger } from '../../src/cli/detector-options.js';
import { reportFailure } from '../../src/cli/failure.js';
import type { FactorGraph } from '../../src/gapslam/graph.js';
import type { Vec2 } from '../../src/geometry/vector.js';
import { readGraph } from '../../src/io/graph/factor-graph.js';
import { sharedFile } from '../shared-data.js';
import { curvesPlot, type PlanarTruth, samplesPlot } from './plots.js';
import { comparePointEstimates, pointEstimateTable } from './point-estimates.js';
import { comparePosteriors, mmdOf, posteriorTable } from './posteriors.js';
import { rangeProblem } from './range-problem.js';

interface Flags {
  readonly data: string;
  readonly out: string;
  readonly seeds: number;
  readonly posteriorSeeds: number;
  readonly samples: number;
  readonly referenceParticles: number;
}

function truthOf(graph: FactorGraph): PlanarTruth {
  const positions = new Map(graph.variables.map(({ name, values }): [string, Vec2] => [name, [values[0], values[1]]]));
  return {
    path: graph.variables.filter(({ kind }) => kind === 'SE2').map(({ values }) => [values[0], values[1]]),
    landmarks: rangeProblem(graph).landmarkNames.map((name) => ({ name, position: positions.get(name) ?? [0, 0] })),
  };
}

async function compare(flags: Flags): Promise<void> {
  const [whole, early] = [
    await readGraph(join(flags.data, 'plaza1.fg')),
    await readGraph(join(flags.data, 'plaza1-early.fg')),
  ];
  await mkdir(flags.out, { recursive: true });
  console.error(`Solving the whole graph with ${flags.seeds} seeds…`);
  const estimates = comparePointEstimates(whole, flags.seeds);
  console.error('Sampling the early posteriors…');
  const posteriors = comparePosteriors(early, { ...flags, seeds: flags.posteriorSeeds });
  const tables = [
    `## The whole of Plaza1, ${flags.seeds} seeds, after similarity alignment\n`,
    pointEstimateTable(estimates),
    `## Its first ${posteriors[0].beliefs.length} steps, averaged over the steps and ${flags.posteriorSeeds} seeds\n`,
    posteriorTable(posteriors),
  ].join('\n');
  const bySeedAndStep = posteriors.map((score) => ({ method: score.method, mmd: mmdOf(score), rmse: score.rmse }));
  const truth = truthOf(early);
  const files = {
    'tables.md': tables,
    'results.json': JSON.stringify({ estimates, posteriors: bySeedAndStep }),
    'samples-21-24.svg': samplesPlot(posteriors, [21, 24], truth),
    'samples-0-4.svg': samplesPlot(posteriors, [0, 4], truth),
    'by-step.svg': curvesPlot(posteriors),
  };
  for (const [name, text] of Object.entries(files)) await writeFile(join(flags.out, name), text);
  process.stdout.write(tables);
  console.error(`Wrote ${Object.keys(files).join(', ')} to ${flags.out}`);
}

await new Command('npm run bench:plaza --')
  .option('--data <folder>', 'holds plaza1.fg and plaza1-early.fg', sharedFile('data', 'plaza'))
  .option('--out <folder>', 'for the tables and plots', 'out/plaza-comparison')
  .option('--seeds <count>', 'runs of each method on the whole graph', positiveInteger, 50)
  .option('--posterior-seeds <count>', 'runs of each method on the early steps', positiveInteger, 6)
  .option('--samples <count>', 'draws per landmark in the MMD', positiveInteger, 1000)
  .option('--reference-particles <count>', 'of the reference sampler', positiveInteger, 4000)
  .action(compare)
  .parseAsync()
  .catch((error: unknown) => {
    process.exitCode = reportFailure(error);
  });
