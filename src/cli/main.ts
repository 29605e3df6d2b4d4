#!/usr/bin/env node
import { Command } from 'commander';
import { packageVersion } from '../support/version.js';
import { register as registerBatch } from './batch.js';
import { register as registerDemo } from './demo.js';
import { register as registerDetect } from './detect.js';
import { register as registerExport } from './export.js';
import { reportFailure } from './failure.js';
import { register as registerModels } from './models.js';
import { register as registerRun } from './run.js';
import { register as registerView } from './view.js';

const program = new Command('gapslam')
  .description('Object-based monocular SLAM: a video in, a refined camera path and an object map out.')
  .version(packageVersion)
  .exitOverride()
  .addHelpText('after', '\nExamples:\n  gapslam demo\n  gapslam run kitchen.mp4\n  gapslam view out/kitchen');

registerRun(program);
registerDemo(program);
registerBatch(program);
registerDetect(program);
registerModels(program);

registerView(program);
registerExport(program);

// A reader that stops early, such as `head`, is not a fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') process.exitCode = reportFailure(error);
});

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = reportFailure(error);
}
