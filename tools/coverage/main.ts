// Measures how often credible regions hold the true landmark: npm run bench:calibration -- --help
import { Command } from 'commander';
import { positiveInteger } from '../../src/cli/detector-options.js';
import { fixed, markdownTable } from '../../src/evaluation/tables.js';
import { coverage, levelsOfRun } from './coverage.js';
import { SCENES } from './scenes.js';

const BELIEFS = [
  ['gaussian', 'Gaussian'],
  ['sampled', 'Sampled'],
  ['sampledAsGaussian', "Sampled, had the solver's Gaussian been used"],
] as const;

const { runs, firstSeed } = new Command('npm run bench:calibration --')
  .option('--runs <count>', 'simulated runs of each scene', positiveInteger, 200)
  .option('--first-seed <number>', 'the seed of the first run', positiveInteger, 1)
  .parse()
  .opts<{ runs: number; firstSeed: number }>();

const rows = Object.entries(SCENES).flatMap(([name, scene]) => {
  console.error(`${name}: ${runs} runs…`);
  const results = Array.from({ length: runs }, (_, run) => levelsOfRun(scene, firstSeed + run));
  return BELIEFS.map(([key, belief]) => {
    const levels = results.map((result) => result[key]);
    const cells = [0.5, 0.8, 0.95].map((mass) => {
      const { share, sigma } = coverage(levels, mass);
      return `${fixed(100 * share, 1)} ± ${fixed(100 * sigma, 1)}`;
    });
    return [name, belief, String(levels.flat().length), ...cells];
  });
});
process.stdout.write(markdownTable([['Scene', 'Belief', 'Landmarks', 'In the 50% region', '80%', '95%'], ...rows]));
