import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { commandOf, type Outcome, runBatch, shardOf } from '../pipeline/batch/batch.js';
import { type JobFlags, readJobs } from '../pipeline/batch/jobs.js';
import { formatDuration, withProgress } from './progress.js';
import { formatColumns, plural, printable, shellQuote } from './text.js';

export interface BatchFlags {
  readonly root?: string;
  readonly out?: string;
  readonly shard?: { readonly index: number; readonly count: number };
  readonly parallel?: number;
  readonly dryRun?: boolean;
  readonly json?: boolean;
  readonly force?: boolean;
  readonly quiet?: boolean;
}

const SCRIPT = fileURLToPath(new URL(`main${extname(import.meta.url)}`, import.meta.url));

/** Quotes only the value of a `--flag=value`. */
function shellArgument(argument: string): string {
  const [, flag = '', value] = /^(--[\w-]*(?:=|$))?(.*)$/s.exec(argument) ?? [];
  return flag + (value && shellQuote(value));
}

function rowOf(outcome: Outcome): string[] {
  if (outcome.status === 'failed') return [outcome.name, 'failed'];
  const { name, status, keyframes, objects, warnings, seconds, pathError, verdict = '' } = outcome;
  const errors = [pathError?.before, pathError?.after].map((error) => error?.toPrecision(3) ?? '');
  return [
    name,
    status,
    verdict,
    ...[keyframes, objects, warnings.length].map(String),
    formatDuration(seconds),
    ...errors,
  ];
}

function summarize(outcomes: readonly Outcome[], out: string): string {
  const scored = outcomes.some((outcome) => outcome.status !== 'failed' && outcome.pathError);
  const heading = [
    'job',
    'status',
    'verdict',
    'keyframes',
    'objects',
    'warnings',
    'time',
    ...(scored ? ['error before', 'after'] : []),
  ];
  const failures = outcomes.flatMap((outcome) =>
    outcome.status === 'failed' ? `${outcome.name}: ${outcome.error}` : [],
  );
  const counts = ['done', 'skipped', 'failed'].map(
    (status) => `${outcomes.filter((each) => each.status === status).length} ${status}`,
  );
  const closing = `${plural(outcomes.length, 'job')}: ${counts.join(', ')}. The run folders are in ${out}.`;
  return printable(
    [formatColumns([heading, ...outcomes.map(rowOf)], 'lllrrrrrr'), failures.join('\n'), closing]
      .filter(Boolean)
      .join('\n\n'),
  );
}

export async function batchCommand(file: string, flags: BatchFlags, jobFlags: JobFlags): Promise<void> {
  const { shard = { index: 1, count: 1 }, parallel, force } = flags;
  const { root, out, ...list } = await readJobs(file, jobFlags, flags);
  const jobs = shardOf(list.jobs, shard.index, shard.count);
  if (flags.dryRun) {
    const commands = jobs.map((job) => `gapslam ${commandOf(job, out).map(shellArgument).join(' ')}`);
    console.log(printable([`cd ${shellQuote(root)}`, ...commands].join('\n')));
    return;
  }
  const outcomes = await withProgress(({ signal, onProgress, onNotice }) => {
    const onOutcome = ({ name, status }: Outcome): void => onNotice(`${name}: ${status}`);
    return runBatch(jobs, { script: SCRIPT, root, out, parallel, force, signal, onProgress, onOutcome });
  }, flags.quiet);
  console.log(flags.json ? JSON.stringify(outcomes, undefined, 2) : summarize(outcomes, out));
  if (outcomes.some(({ status }) => status === 'failed')) process.exitCode = 1;
}
