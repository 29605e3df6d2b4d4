import { fork } from 'node:child_process';
import { stat } from 'node:fs/promises';
import { availableParallelism, totalmem } from 'node:os';
import { join } from 'node:path';
import PQueue from 'p-queue';
import type { Quality } from '../../adjustment/quality.js';
import { type RunFile, readMap, readRun } from '../../io/run/run-files.js';
import { RUN_FILES } from '../../io/run/run-folder.js';
import { messageOf } from '../../support/errors.js';
import type { Progress } from '../../support/progress.js';
import type { Job } from './jobs.js';

/** Generous for a job with the default model pair. */
const BYTES_PER_JOB = 1.5 * 2 ** 30;
const KEPT_ERROR_CHARACTERS = 8192;

export interface BatchOptions {
  /** The command line's entry script. Each job is a process of its own, so no fault of one can end the others. */
  readonly script: string;
  /** Absolute. The jobs' paths are relative to it. */
  readonly root: string;
  /** Absolute. */
  readonly out: string;
  readonly parallel?: number;
  readonly force?: boolean;
  readonly signal: AbortSignal;
  readonly onProgress: (progress: Progress) => void;
  readonly onOutcome: (outcome: Outcome) => void;
}

export type Outcome = { readonly name: string; readonly out: string } & (
  | ({
      readonly status: 'done' | 'skipped';
      readonly objects: number;
      readonly seconds: number;
      readonly verdict?: Quality['verdict'];
    } & Pick<RunFile, 'keyframes' | 'pathError' | 'warnings'>)
  | { readonly status: 'failed'; readonly error: string }
);

/** Shard `index`, from 1, of `count`. Dealing in turn spreads similar jobs, which stand together, over all shards. */
export const shardOf = (jobs: readonly Job[], index: number, count: number): Job[] =>
  jobs.filter((_, position) => position % count === index - 1);

/** The arguments that run one job. `defaults` are flags that the job's own may override. */
export function commandOf(job: Job, out: string, defaults: readonly string[] = []): string[] {
  // Jobs that differ only in preset or seed share their detections.
  const cache = job.command === 'run' ? [`--cache=${join(out, '.detections')}`] : [];
  const flags = [...defaults, ...job.flags, ...cache, `--out=${join(out, job.name)}`];
  return [job.command, ...flags, ...(job.input === undefined ? [] : ['--', job.input])];
}

function execute(args: readonly string[], { script, root, signal }: BatchOptions): Promise<void> {
  return new Promise((resolve, reject) => {
    // Through the channel, a job notices that the batch was killed, and stops too.
    const child = fork(script, args, { cwd: root, stdio: ['ignore', 'ignore', 'pipe', 'ipc'] });
    const stop = (): unknown => child.kill();
    signal.addEventListener('abort', stop);
    let log = '';
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      log = (log + text).slice(-KEPT_ERROR_CHARACTERS);
    });
    child.on('error', reject).on('close', (status, killedBy) => {
      signal.removeEventListener('abort', stop);
      if (status === 0) return resolve();
      const message = /^error: (.*)/ms.exec(log)?.[1].trim();
      reject(new Error(message ?? (killedBy ? `killed by ${killedBy}` : `exit status ${status}: ${log.trim()}`)));
    });
  });
}

async function runJob(job: Job, options: BatchOptions, threads: number): Promise<Outcome> {
  const out = join(options.out, job.name);
  const runPath = join(out, RUN_FILES.run);
  const writtenAt = async (): Promise<number | undefined> => (await stat(runPath).catch(() => undefined))?.mtimeMs;
  try {
    const before = await writtenAt();
    const defaults = [
      ...(job.command === 'run' ? [`--threads=${threads}`] : []),
      ...(options.force ? ['--force'] : []),
    ];
    await execute(commandOf(job, options.out, ['--quiet', ...defaults]), options);
    const { keyframes, pathError, warnings, timingsMs, quality } = await readRun(runPath);
    const objects = (await readMap(join(out, RUN_FILES.map))).objects.length;
    const status = before === (await writtenAt()) ? 'skipped' : 'done';
    return {
      name: job.name,
      out,
      status,
      verdict: quality?.verdict,
      keyframes,
      objects,
      seconds: timingsMs.total / 1000,
      pathError,
      warnings,
    };
  } catch (error) {
    return { name: job.name, out, status: 'failed', error: messageOf(error) };
  }
}

/** Runs the jobs side by side. A job whose folder holds its finished run is skipped; a failed one stops no other. */
export async function runBatch(jobs: readonly Job[], options: BatchOptions): Promise<Outcome[]> {
  const cores = availableParallelism();
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const wanted = options.parallel ?? Math.min(cores, Math.floor(memory / BYTES_PER_JOB));
  const queue = new PQueue({ concurrency: Math.max(1, Math.min(wanted, jobs.length)) });
  const threads = Math.max(1, Math.floor(cores / queue.concurrency));
  const outcomes: Outcome[] = [];
  let done = 0;
  options.onProgress({ stage: 'Jobs', done, total: jobs.length });
  await queue.addAll(
    jobs.map((job, index) => async () => {
      if (options.signal.aborted) return;
      outcomes[index] = await runJob(job, options, threads);
      if (options.signal.aborted) return;
      options.onOutcome(outcomes[index]);
      options.onProgress({ stage: 'Jobs', done: ++done, total: jobs.length });
    }),
  );
  options.signal.throwIfAborted();
  return outcomes;
}
