// Kills runs of the demo clip at random moments, and resumes each: npm run check:kills [-- --kills 20 --model FILE].
import assert from 'node:assert/strict';
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { readRun } from '../src/io/run/run-files.js';
import { RUN_FILES } from '../src/io/run/run-folder.js';
import { WORK_FOLDER } from '../src/pipeline/store/output-folder.js';
import { Random } from '../src/support/random.js';
import { buildCommandLine, execute, inScratchFolder } from './processes.js';

const { values: flags } = parseArgs({
  options: {
    kills: { type: 'string', default: '20' },
    seed: { type: 'string', default: '0' },
    model: { type: 'string' },
  },
});
const script = buildCommandLine();
const argumentsFor = (out: string): string[] => [
  script,
  'demo',
  '--out',
  out,
  ...(flags.model ? ['--model', flags.model] : []),
];

/** The other two hold timings. */
const REPEATABLE = [
  RUN_FILES.trajectory,
  RUN_FILES.inputTrajectory,
  RUN_FILES.map,
  RUN_FILES.detections,
  RUN_FILES.graph,
];
const SIGNALS = ['SIGKILL', 'SIGKILL', 'SIGINT', 'SIGKILL', 'SIGTERM'] as const;

/** Every result that is there is whole and right; if `run.json` is there, so is every other. */
async function checkFolder(out: string, reference: string): Promise<void> {
  const finished = existsSync(join(out, RUN_FILES.run));
  const isDue = (name: string): boolean => finished || existsSync(join(out, name));
  for (const name of REPEATABLE.filter(isDue)) {
    assert(readFileSync(join(out, name)).equals(readFileSync(join(reference, name))), `${name} differs`);
  }
  if (isDue(RUN_FILES.report)) assert.match(readFileSync(join(out, RUN_FILES.report), 'utf8').slice(-20), /<\/html>/);
  if (finished) await readRun(join(out, RUN_FILES.run));
}

async function checkNoSurvivor(group: number): Promise<void> {
  const survivors = (): string[] =>
    execute('ps', ['-A', '-o', 'pgid=,stat=,comm='])
      .stdout.split('\n')
      .filter((row) => new RegExp(`^\\s*${group}\\s+[^Z\\s]`).test(row));
  for (let waited = 0; waited < 50 && survivors().length > 0; waited++) await sleep(100);
  assert.deepEqual(survivors(), [], 'a child process was left behind');
}

/** Writing takes milliseconds, so chance alone would never interrupt it. */
async function untilWriting(out: string, child: ChildProcess): Promise<void> {
  while (child.exitCode === null && !existsSync(join(out, WORK_FOLDER, 'staging'))) await sleep(1);
}

function describeRemains(out: string): string {
  const names = existsSync(out) ? readdirSync(out, { recursive: true, encoding: 'utf8' }) : [];
  const saved = names.filter((name) => /[\\/]\d+\.json$/.test(name)).length;
  const results = names.filter((name) => Object.values<string>(RUN_FILES).includes(name)).length;
  return `${saved} frames saved, ${results} results in place`;
}

await inScratchFolder(async (scratch) => {
  const reference = join(scratch, 'unbroken');
  execute(process.execPath, argumentsFor(reference));
  const duration = (await readRun(join(reference, RUN_FILES.run))).timingsMs.total;
  const random = new Random(Number(flags.seed));
  for (let kill = 1; kill <= Number(flags.kills); kill++) {
    const out = join(scratch, `kill-${kill}`);
    // In a group of its own, so that what it leaves behind can be found.
    const child = spawn(process.execPath, argumentsFor(out), { detached: true, stdio: 'ignore' });
    const [ended, start, signal] = [once(child, 'exit'), performance.now(), SIGNALS[kill % SIGNALS.length]];
    const whileWriting = kill % 4 === 0;
    if (whileWriting) await untilWriting(out, child);
    await sleep(random.between(0, whileWriting ? 15 : duration));
    child.kill(signal);
    const moment = `${signal} at ${((performance.now() - start) / 1000).toFixed(2)} s`;
    const [status] = await ended;
    await checkNoSurvivor(child.pid as number);
    await checkFolder(out, reference);
    const remains = status === 0 ? 'it had finished' : describeRemains(out);
    execute(process.execPath, argumentsFor(out));
    assert.deepEqual(readdirSync(out).sort(), readdirSync(reference).sort());
    await checkFolder(out, reference);
    console.log(`${kill}. ${moment}: ${remains}; resumed to the same bytes`);
  }
});
