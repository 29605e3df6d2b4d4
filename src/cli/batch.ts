import { type Command, InvalidArgumentError } from 'commander';
import type { JobFlags } from '../pipeline/batch/jobs.js';
import type { BatchFlags } from './batch-action.js';
import { positiveInteger } from './detector-options.js';

/** The batch sets these itself. */
const RESERVED_FLAGS = ['out', 'force', 'quiet', 'cache'];

const EXAMPLES = `
Examples:
  gapslam batch jobs.yaml
  gapslam batch my-videos --root ~/Videos --dry-run
  gapslam batch jobs.yaml --shard "$SLURM_ARRAY_TASK_ID/8"`;

function shard(text: string): BatchFlags['shard'] {
  const [index, count] = /^(\d{1,9})\/(\d{1,9})$/.exec(text)?.slice(1).map(Number) ?? [];
  if (!(index >= 1 && index <= count)) throw new InvalidArgumentError('Expected I/N with I from 1 to N, such as 1/4.');
  return { index, count };
}

/** A job's keys are its command's flags, so a new flag needs no change here. */
export function jobFlagsOf(program: Command): JobFlags {
  const flagsOf = (name: string): Map<string, boolean> => {
    const options = program.commands.find((command) => command.name() === name)?.options ?? [];
    const open = options.filter((option) => !RESERVED_FLAGS.includes(option.name()));
    return new Map(open.map((option) => [option.name(), option.required]));
  };
  return { run: flagsOf('run'), solve: flagsOf('solve') };
}

export function register(parent: Command): void {
  parent
    .command('batch')
    .description('run the jobs of a job file across the cores, skipping those that are finished')
    .argument('<jobs>', 'a YAML job file, or a built-in one: my-videos, my-captures, rgbd-scenes-v2 or plaza1')
    .option('--root <folder>', "what the file's paths are relative to; by default its own folder")
    .option('--out <folder>', "where the run folders go; by default the file's `out`, else out/NAME")
    .option('--shard <I/N>', 'run only the I-th of N shares of the jobs, counting from 1', shard)
    .option('--parallel <count>', 'jobs at a time; by default one for each core', positiveInteger)
    .option('--dry-run', 'print the command of each job, and run none')
    .option('--json', 'print the summary as JSON')
    .option('--force', 'repeat finished jobs')
    .option('--quiet', 'show no progress')
    .addHelpText('after', EXAMPLES)
    .action(async (file: string, flags: BatchFlags) => {
      const { batchCommand } = await import('./batch-action.js');
      await batchCommand(file, flags, jobFlagsOf(parent));
    });
}
