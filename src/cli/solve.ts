import type { Command } from 'commander';
import type { SolveOptions } from '../pipeline/solve/solve.js';
import { wholeNumbers } from './eval-values.js';
import { withProgress } from './progress.js';
import { addRunFolderOptions, type RunFolderFlags, settingsOf } from './run-folder-options.js';

const EXAMPLES = `
Examples:
  gapslam solve plaza1.fg --out out/plaza1
  gapslam solve plaza1-early.fg --samples-at 21,24 --out out/plaza1-early`;

async function solveCommand(graph: string, flags: SolveOptions & RunFolderFlags): Promise<void> {
  const [{ solve }, { describeRun }] = await Promise.all([
    import('../pipeline/solve/solve.js'),
    import('./summary.js'),
  ]);
  const settings = await settingsOf(flags);
  const result = await withProgress((session) => solve({ ...flags, graph, settings, ...session }), flags.quiet);
  const { solver, pathError } = result.run;
  const truthNote = pathError ? " The values of the graph's variables serve as the truth." : '';
  if (solver) console.log(`Cost (½χ²): ${Number(solver.cost.toPrecision(7))}.${truthNote}`);
  console.log(describeRun(result));
}

export function register(parent: Command): void {
  const command = parent
    .command('solve')
    .description('replay a range-only, bearing-only or camera factor graph through GAPSLAM')
    .argument('<graph>', 'an .fg file')
    .requiredOption('--out <folder>', 'the run folder')
    .option('--samples-at <steps>', 'save dense posterior samples after these poses, counted from 0', wholeNumbers);
  addRunFolderOptions(command).addHelpText('after', EXAMPLES).action(solveCommand);
}
