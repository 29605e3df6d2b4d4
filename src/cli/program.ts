import { Command } from 'commander';
import { packageVersion } from '../support/version.js';
import { register as registerBatch } from './batch.js';
import { register as registerDemo } from './demo.js';
import { register as registerDetect } from './detect.js';
import { register as registerEval } from './eval.js';
import { register as registerExport } from './export.js';
import { register as registerLive } from './live.js';
import { register as registerModels } from './models.js';
import { register as registerRun } from './run.js';
import { register as registerSolve } from './solve.js';
import { register as registerView } from './view.js';

/** Every command. Each loads its real work only when it runs, which keeps `--help` quick. */
export function createProgram(): Command {
  const program = new Command('gapslam')
    .description('Object-based monocular SLAM: a video in, a refined camera path and an object map out.')
    .version(packageVersion)
    .exitOverride()
    .addHelpText('after', '\nExamples:\n  gapslam demo\n  gapslam run kitchen.mp4\n  gapslam view out/kitchen');
  registerRun(program);
  registerLive(program);
  registerView(program);
  registerExport(program);
  registerEval(program);
  registerSolve(program);
  registerDemo(program);
  registerDetect(program);
  registerModels(program);
  registerBatch(program);
  return program;
}
