import type { Command } from 'commander';
import type { DemoOptions } from '../pipeline/run/demo.js';
import { addDetectorOptions } from './detector-options.js';
import { withProgress } from './progress.js';

async function demoCommand({ quiet, ...flags }: DemoOptions & { quiet?: boolean }): Promise<void> {
  const [{ runDemo }, summary] = await Promise.all([import('../pipeline/run/demo.js'), import('./summary.js')]);
  console.log('The demo clip is rendered, not filmed, and its trajectory drifts on purpose.');
  console.log('The detector sees only its pixels; the true path serves only to score the result.\n');
  const result = await withProgress((session) => runDemo({ ...flags, ...session }), quiet);
  const { before, after } = result.run.pathError as NonNullable<typeof result.run.pathError>;
  const centimetres = (metres: number): string => `${(100 * metres).toFixed(2)} cm`;
  const score = `Path error (RMSE after Sim(3) alignment): ${centimetres(before)} before, ${centimetres(after)} after.`;
  console.log([summary.describeObjects(result), score, summary.describeFolder(result)].join('\n\n'));
}

export function register(parent: Command): void {
  const command = parent
    .command('demo')
    .description('run the whole pipeline on a short rendered clip that comes with gapslam')
    .option('--out <folder>', 'the run folder; by default out/demo')
    .option('--force', 'replace a finished run in --out, even if it is not of the demo')
    .option('--quiet', 'show no progress');
  addDetectorOptions(command).addHelpText('after', '\nExample:\n  gapslam demo --out my-demo').action(demoCommand);
}
