// Seeded fuzzing of the parsers, under caps on time and memory: npm run fuzz -- [--seed N] [--cases N] [TARGET...]
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { fuzz } from './fuzz.js';
import { TARGETS } from './targets.js';

const MAX_CPU_MS = 3000;
const MAX_RESIDENT_MIB = 1024;

/** A parser that loops for ever blocks this thread, so another one watches that the cases keep coming. */
function startWatchdog(folder: string): () => void {
  const progress = new Int32Array(new SharedArrayBuffer(4));
  const watch = `
    const { progress, folder } = require('node:worker_threads').workerData;
    while (Atomics.wait(progress, 0, Atomics.load(progress, 0), 60_000) !== 'timed-out');
    require('node:fs').writeSync(2, 'A parser hangs on the newest file in ' + folder + '\\n');
    process.kill(process.pid, 'SIGKILL');`;
  new Worker(watch, { eval: true, execArgv: [], workerData: { progress, folder } }).unref();
  return () => {
    Atomics.add(progress, 0, 1);
    Atomics.notify(progress, 0);
  };
}

const { values, positionals } = parseArgs({
  options: { seed: { type: 'string', default: '1' }, cases: { type: 'string', default: '5000' } },
  allowPositionals: true,
});
const root = mkdtempSync(join(tmpdir(), 'gapslam-fuzz-'));
const onCase = startWatchdog(root);
for (const name of positionals.length > 0 ? positionals : Object.keys(TARGETS)) {
  const options = { seed: Number(values.seed), cases: Number(values.cases), maxCpuMs: MAX_CPU_MS, onCase };
  const { accepted, refused, slowestMs } = await fuzz(TARGETS[name], { ...options, folder: join(root, name) });
  const peak = Math.round(process.resourceUsage().maxRSS / 1024);
  console.log(`${name}: ${accepted} read, ${refused} refused; slowest ${Math.round(slowestMs)} ms, peak ${peak} MiB`);
  if (peak > MAX_RESIDENT_MIB) throw new Error(`${name} went past ${MAX_RESIDENT_MIB} MiB.`);
}
rmSync(root, { recursive: true });
