/**
 * Whole runs with points on the research videos: accuracy over seeds, and the tracker's memory.
 *
 *   npm run bench:tracker [-- --seeds 5 --only scene,xyz-2,memory --cache DIR --scratch DIR]
 *   npm run bench:tracker -- --gate      a few runs, failing if a path, the objects or a verdict has regressed
 */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import { readCamera } from '../../src/io/camera/camera.js';
import { openFrames } from '../../src/io/frames/frames.js';
import { RUN_FILES } from '../../src/io/run/run-folder.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { run } from '../../src/pipeline/run/run.js';
import { median } from '../../src/support/statistics.js';
import { sharedFile } from '../shared-data.js';
import { videoNamed } from './draws.js';
import { measureMemory } from './tracker-memory.js';
import { CASES, SCENE, type Video } from './videos.js';

/** A name for `videoNamed`, a seed, the most path error in cm, labels that the map must have, and the verdicts allowed. */
const GATE: readonly [string, number, number, string[], string[]][] = [
  ['scene-a-kinked', 1, 0.7, ['bowl', 'cup', 'dining table', 'couch'], ['good']],
  ['xyz', 2, 0.3, ['keyboard', 'cup'], ['good']],
  // Its start has a second solution that fits as well, 2 cm off. Its expected error is at the limit of good.
  ['rpy-no-camera.crf30@2', 2, 1.2, ['chair'], ['good', 'doubtful']],
];

const { values: flags } = parseArgs({
  options: {
    seeds: { type: 'string', default: '5' },
    only: { type: 'string', default: [...Object.keys(CASES), 'memory'].join() },
    cache: { type: 'string' },
    scratch: { type: 'string' },
    gate: { type: 'boolean' },
  },
});
const own = await mkdtemp(join(tmpdir(), 'gapslam-tracker-'));
const scratch = flags.scratch ?? own;

interface Measured {
  /** Errors in centimetres, shares in percent. */
  readonly figures: Record<'before' | 'after' | 'frames' | 'placed' | 'scale', number>;
  readonly verdict?: string;
  readonly labels: readonly string[];
}

async function measure(video: Video, seed: number): Promise<Measured> {
  const [model, cache] = [sharedFile('models/yolo26n-seg.onnx'), flags.cache ?? join(own, 'detections')];
  const {
    out,
    map,
    trajectory,
    run: record,
  } = await run({ ...video, seed, model, cache, out: join(own, 'run'), threads: 1, force: true });
  const [truth, frames] = await Promise.all(
    [video.groundTruth, join(out, RUN_FILES.frames)].map((file) => readTrajectory(file)),
  );
  const { ape, truthFromEstimate } = evaluateTrajectory(trajectory, truth);
  const { times } = await openFrames(video.input, video);
  const figures = {
    before: 100 * (record.pathError?.before ?? Number.NaN),
    after: 100 * ape.rmse,
    frames: 100 * evaluateTrajectory(frames, truth).ape.rmse,
    placed: (100 * frames.length) / times.filter((time) => time >= times[0] + (video.start ?? 0)).length,
    scale: truthFromEstimate.scale,
  };
  return { figures, verdict: record.quality?.verdict, labels: map.objects.map(({ label }) => label) };
}

async function report(name: string): Promise<void> {
  const video = await CASES[name](scratch);
  const runs: Measured[] = [];
  for (let seed = 0; seed < Number(flags.seeds); seed++) runs.push(await measure(video, seed));
  const of = (figure: keyof Measured['figures']): number[] => runs.map(({ figures }) => figures[figure]);
  const errors = (['before', 'after', 'frames'] as const).map(
    (figure) => `${figure} ${median(of(figure)).toFixed(2)} (worst ${Math.max(...of(figure)).toFixed(2)})`,
  );
  const scale = name === 'scene-true' ? `, scale ${of('scale').map((value) => value.toFixed(4))}` : '';
  console.log(
    `${name.padEnd(16)}${errors.join(', ')} cm, ${Math.min(...of('placed')).toFixed(0)}% placed${scale}, ${runs.map(({ verdict }) => verdict)}`,
  );
}

async function gate(): Promise<void> {
  for (const [name, seed, limit, wanted, verdicts] of GATE) {
    const { figures, verdict, labels } = await measure(await videoNamed(name, scratch), seed);
    const missing = wanted.filter((label) => !labels.includes(label));
    const passes =
      figures.after <= limit && figures.placed >= 98 && verdicts.includes(verdict ?? '') && missing.length === 0;
    console.log(
      `${passes ? 'ok' : 'FAILED'} ${name}: ${figures.after.toFixed(2)} cm of ${limit}, ${figures.placed.toFixed(0)}% placed, ${verdict}, missing: ${missing.join() || 'nothing'}`,
    );
    if (!passes) process.exitCode = 1;
  }
}

async function memory(): Promise<void> {
  const lines = measureMemory(await openFrames(SCENE.input), await readCamera(SCENE.camera as string));
  for await (const line of lines) console.log(`Scene 01 to and fro, ${line}`);
}

try {
  if (flags.gate) await gate();
  for (const name of flags.gate ? [] : flags.only.split(',')) {
    if (!(name in CASES || name === 'memory'))
      throw new Error(`--only takes ${Object.keys(CASES).join(', ')}, memory.`);
    await (name === 'memory' ? memory() : report(name));
  }
} finally {
  await rm(own, { recursive: true, force: true });
}
