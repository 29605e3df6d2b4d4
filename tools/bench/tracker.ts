/**
 * The built-in tracker on the research videos: accuracy, cost, self-calibration, a blackout and memory.
 *
 *   npm run bench:tracker [-- --seeds 5 --only scene,memory --cache DIR]
 */
import { execFileSync } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { evaluateMap } from '../../src/evaluation/map-score.js';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import { distance } from '../../src/geometry/vector.js';
import { readCamera } from '../../src/io/camera/camera.js';
import { openFrames } from '../../src/io/frames/frames.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { readTrueObjects } from '../../src/io/truth/true-objects.js';
import type { RunOptions } from '../../src/pipeline/run/options.js';
import { run } from '../../src/pipeline/run/run.js';
import { median } from '../../src/support/statistics.js';
import { sharedFile } from '../shared-data.js';
import { measureCost, measureMemory } from './tracker-cost.js';

interface Video {
  readonly name: string;
  readonly truth: string;
  readonly options: RunOptions & { readonly input: string };
  readonly objects?: string;
}

const scenes = (file: string): string => sharedFile('data/rgbd-scenes-v2', file);
const xyz = (file: string): string => sharedFile('data/tum-fr1-xyz', file);

const SCENE: Video = {
  name: 'scene 01',
  truth: scenes('pc/01.pose'),
  options: { input: scenes('scene_01.mp4'), camera: scenes('camera.yaml') },
  objects: scenes('scene_01.objects.json'),
};
const XYZ: Video = {
  name: 'fr1/xyz',
  truth: xyz('groundtruth.txt'),
  options: { input: xyz('video.mp4'), camera: xyz('camera.yaml'), timestamps: xyz('rgb.txt') },
};
const UNCALIBRATED: Video = { ...SCENE, name: 'scene 01, no camera', options: { input: SCENE.options.input } };

const { values: flags } = parseArgs({
  options: {
    seeds: { type: 'string', default: '5' },
    only: { type: 'string', default: 'scene,xyz,uncalibrated,blackout,cost,memory' },
    cache: { type: 'string' },
  },
});
const scratch = await mkdtemp(join(tmpdir(), 'gapslam-tracker-'));

/** One whole run, with the detector. Lengths in centimetres. */
async function measure({ truth, options, objects }: Video, seed: number): Promise<Record<string, number>> {
  const result = await run({
    ...options,
    seed,
    model: sharedFile('models/yolo26n-seg.onnx'),
    cache: flags.cache ?? join(scratch, 'detections'),
    out: join(scratch, 'run'),
    threads: 1,
    force: true,
  });
  const truePath = await readTrajectory(truth);
  const { times } = await openFrames(options.input, options);
  const refined = evaluateTrajectory(result.trajectory, truePath);
  const figures: Record<string, number> = {
    'tracker alone, cm': 100 * evaluateTrajectory(result.inputTrajectory ?? [], truePath).ape.rmse,
    'after the objects, cm': 100 * refined.ape.rmse,
    'span, %': (100 * spanOf(result.trajectory.map(({ time }) => time))) / spanOf(times),
    keyframes: result.run.keyframes,
    'focal length, px': result.run.camera?.fx ?? Number.NaN,
  };
  if (!objects) return figures;
  const trueObjects = await readTrueObjects(objects);
  const score = evaluateMap(result.map.objects, trueObjects, { truthFromMap: refined.truthFromEstimate });
  for (const [index, { label, position }] of trueObjects.entries()) {
    const gaps = score.objects.map((mapped) => distance(mapped.position, position));
    if (label !== 'cap') figures[`${label} (object ${index + 1}), cm`] = 100 * Math.min(...gaps);
  }
  return { ...figures, 'duplicate objects': score.duplicates };
}

const spanOf = (times: readonly number[]): number => times[times.length - 1] - times[0];

async function report(video: Video): Promise<void> {
  const runs: Record<string, number>[] = [];
  for (let seed = 0; seed < Number(flags.seeds); seed++) runs.push(await measure(video, seed));
  console.log(`\n${video.name}: median (least to most) of ${runs.length} seeds`);
  for (const name of Object.keys(runs[0])) {
    const values = runs.map((figures) => figures[name]);
    const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)].map((x) => x.toFixed(2));
    console.log(`  ${name.padEnd(28)}${middle.padStart(7)}  (${least} to ${most})`);
  }
}

function blackedOut(): Video {
  const input = join(scratch, 'blackout.mp4');
  const filter = "drawbox=color=black:t=fill:enable='between(n,435,464)'";
  execFileSync('ffmpeg', [
    '-v',
    'error',
    '-i',
    SCENE.options.input,
    '-vf',
    filter,
    '-crf',
    '12',
    '-preset',
    'veryfast',
    '-threads',
    '1',
    input,
  ]);
  return { ...SCENE, name: 'scene 01, black from 14.5 to 15.5 s', options: { ...SCENE.options, input } };
}

const open = async ({ options }: Video): Promise<Parameters<typeof measureCost>> => [
  await openFrames(options.input, options),
  await readCamera(options.camera as string),
];

const parts: Record<string, () => Promise<void>> = {
  scene: () => report(SCENE),
  xyz: () => report(XYZ),
  uncalibrated: () => report(UNCALIBRATED),
  blackout: () => report(blackedOut()),
  async cost() {
    console.log('\nCPU milliseconds per frame for tracking and mapping, all threads, without the decoder');
    for (const video of [SCENE, XYZ])
      console.log(`  ${video.name.padEnd(28)}${(await measureCost(...(await open(video)))).toFixed(1).padStart(7)}`);
  },
  async memory() {
    console.log('\nScene 01 forwards and backwards, over and over');
    for await (const line of measureMemory(...(await open(SCENE)))) console.log(`  ${line}`);
  },
};

try {
  for (const name of flags.only.split(',')) {
    if (!(name in parts)) throw new Error(`--only takes ${Object.keys(parts).join(', ')}.`);
    await parts[name]();
  }
} finally {
  await rm(scratch, { recursive: true, force: true });
}
