// The whole command beside bare ONNX Runtime, its memory on a long video, and its start-up: npm run bench:pipeline.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type RunFile, readRun } from '../../src/io/run/run-files.js';
import { RUN_FILES } from '../../src/io/run/run-folder.js';
import { packageFile } from '../../src/support/package-files.js';
import { median, quantile, sum } from '../../src/support/statistics.js';
import { buildCommandLine, execute, inScratchFolder } from '../processes.js';
import { sharedFile } from '../shared-data.js';
import { lengthen, type Sequence } from './pipeline-inputs.js';

const MODEL = sharedFile('models/yolo26n-seg.onnx');
const CAMERA = sharedFile('data/rgbd-scenes-v2/camera.yaml');
const SCENE: Sequence = {
  video: sharedFile('data/rgbd-scenes-v2/scene_01.mp4'),
  trajectory: sharedFile('data/rgbd-scenes-v2/trajectories/scene_01-orbslam3-a.txt'),
};
const ROUNDS = 5;
const LAPS = 10;

export interface PipelineRow {
  readonly work: string;
  readonly measured: string;
  readonly target: string;
  readonly met: boolean;
}

/** The sum of the peak resident sizes of a process and its decoder, in MiB. It reads Linux's /proc. */
function peakMemory(pid: number | string, isChild = false): number {
  try {
    const status = readFileSync(`/proc/${pid}/status`, 'utf8');
    // Until it has become ffmpeg, a child reports the pages of its parent.
    if (isChild && !/^Name:\s*ffmpeg/.test(status)) return 0;
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
    return (
      Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? 0) / 1024 + sum(children.map((child) => peakMemory(child, true)))
    );
  } catch {
    return 0;
  }
}

/** A cold process, from its start to its exit. */
async function measureRun(
  script: string,
  { video, trajectory }: Sequence,
  out: string,
  watchMemory = false,
): Promise<{ seconds: number; memory: number; run: RunFile }> {
  const args = [
    'run',
    video,
    '--objects-only',
    '--trajectory',
    trajectory,
    '--camera',
    CAMERA,
    '--model',
    MODEL,
    '--out',
    out,
    '--quiet',
  ];
  const start = performance.now();
  const child = spawn(process.execPath, [script, ...args], { stdio: ['ignore', 'ignore', 'inherit'] });
  let memory = 0;
  const sample = (): void => {
    memory = Math.max(memory, peakMemory(child.pid as number));
  };
  // Watching takes CPU time from the run, so one that is timed is not watched.
  const watch = watchMemory ? setInterval(sample, 25) : undefined;
  const [status] = await once(child, 'exit');
  const seconds = (performance.now() - start) / 1000;
  clearInterval(watch);
  if (status !== 0) throw new Error(`gapslam ${args.join(' ')} failed`);
  return { seconds, memory, run: await readRun(join(out, RUN_FILES.run)) };
}

/** In a process of its own, whose tensors would otherwise make this one slow to start the next. */
function timeBareRuntime(out: string): number[] {
  const args = [
    '--import',
    'tsx',
    packageFile('tools/bench/bare-runtime.ts'),
    MODEL,
    SCENE.video,
    join(out, RUN_FILES.run),
  ];
  return JSON.parse(execute(process.execPath, args, { cwd: packageFile('.') }).stdout);
}

async function benchSpeed(script: string, scratch: string): Promise<PipelineRow[]> {
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    const out = join(scratch, `speed-${round}`);
    rounds.push({ ...(await measureRun(script, SCENE, out)), bare: timeBareRuntime(out) });
  }
  const [ours] = rounds.toSorted((a, b) => a.seconds - b.seconds);
  const [{ bare }] = rounds.toSorted((a, b) => sum(a.bare) - sum(b.bare));
  const ratio = ours.seconds / (sum(bare) / 1000);
  const perFrame = `mean ${(sum(bare) / bare.length).toFixed(1)} ms, 99th percentile ${quantile(bare, 0.99).toFixed(1)} ms`;
  const { preprocess, associate, reinitialize, smooth, sample } = ours.run.timingsMs;
  const backEnd = (preprocess + associate + reinitialize + smooth + sample) / bare.length;
  return [
    {
      work: `Scene 01, video to report (${bare.length} keyframes), best of ${ROUNDS}`,
      measured: `${ratio.toFixed(2)} ×: ${ours.seconds.toFixed(2)} s beside ${(sum(bare) / 1000).toFixed(2)} s (${perFrame})`,
      target: 'at most 1.4 × bare ONNX Runtime',
      met: ratio <= 1.4,
    },
    {
      work: 'Online back end in that run, by `run.json`',
      measured: `mean ${backEnd.toFixed(3)} ms`,
      target: 'at most 1.5 ms',
      met: backEnd <= 1.5,
    },
  ];
}

async function benchMemory(script: string, scratch: string): Promise<PipelineRow> {
  const sequences = await lengthen(SCENE, LAPS, scratch);
  const short = await measureRun(script, sequences[0], join(scratch, 'short'), true);
  const long = await measureRun(script, sequences[1], join(scratch, 'long'), true);
  const ratio = long.memory / short.memory;
  return {
    work: `Peak memory with the decoder, on a video ${LAPS} times as long`,
    measured: `${ratio.toFixed(2)} ×: ${long.memory.toFixed(0)} MiB in ${long.seconds.toFixed(0)} s, beside ${short.memory.toFixed(0)} MiB`,
    target: 'at most 1.5 ×',
    met: ratio <= 1.5,
  };
}

function benchHelp(script: string): PipelineRow {
  // Node 20 parses the certificates that this variable names before it runs any script.
  const { NODE_EXTRA_CA_CERTS, ...plain } = process.env;
  const medianTimes = (env: NodeJS.ProcessEnv): number[] =>
    [
      [script, '--help'],
      ['--eval', '0'],
    ].map((args) =>
      median(
        Array.from({ length: 15 }, () => {
          const start = performance.now();
          execute(process.execPath, args, { env });
          return performance.now() - start;
        }),
      ),
    );
  const describe = ([help, node]: number[]): string => `${help.toFixed(0)} ms (Node alone: ${node.toFixed(0)} ms)`;
  const times = medianTimes(plain);
  const withCertificates = NODE_EXTRA_CA_CERTS
    ? `; with NODE_EXTRA_CA_CERTS ${describe(medianTimes(process.env))}`
    : '';
  const measured = describe(times) + withCertificates;
  return { work: '`gapslam --help`, median of 15', measured, target: 'under 150 ms', met: times[0] < 150 };
}

/** Builds the package and measures it. Takes about two minutes of an idle machine. */
export function benchPipeline(): Promise<PipelineRow[]> {
  const script = buildCommandLine();
  return inScratchFolder(async (scratch) => [
    ...(await benchSpeed(script, scratch)),
    await benchMemory(script, scratch),
    benchHelp(script),
  ]);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const rows = await benchPipeline();
  console.log('| Work | Measured | Target | Met |\n| --- | --- | --- | --- |');
  for (const { work, measured, target, met } of rows)
    console.log(`| ${work} | ${measured} | ${target} | ${met ? 'yes' : 'NO'} |`);
}
