#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { reportFailure } from './failure.js';
import { createProgram } from './program.js';

// The optimising compiler takes a fifth of a short run's CPU time. With less copying of code it needs a quarter less, and
// what it makes is as fast.
setFlagsFromString('--no-turbo-loop-peeling');
setFlagsFromString('--max-inlined-bytecode-size-cumulative=300');

// A reader that stops early, such as `head`, is not a fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') process.exitCode = reportFailure(error);
});

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = reportFailure(error);
}
