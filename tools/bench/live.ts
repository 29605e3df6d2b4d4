/**
 * `gapslam live` on the research videos, piped in at 30 frames a second, beside `gapslam run`. It needs a quiet machine.
 *
 *   npm run bench:live [-- --only scene|xyz]
 *   npm run bench:live -- --loop 20        # so many minutes of one video over and over: lag and memory by the minute
 *
 * `--speed 0.25` feeds the frames more slowly, to check all but the times on a busy machine. `--keep DIR` keeps the results.
 */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import type { Pose3 } from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import { distance } from '../../src/geometry/vector.js';
import { RUN_FILES, type RunFolder, readRunFolder } from '../../src/io/run/run-folder.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import type { DetectionFate, MapObject } from '../../src/objects/results.js';
import type { Detection } from '../../src/scene/detection.js';
import { packageFile } from '../../src/support/package-files.js';
import { median, quantile } from '../../src/support/statistics.js';
import { sharedFile } from '../shared-data.js';
import { type Heard, type Piped, pipeIn } from './live-pipe.js';
import { SCENE, tum, type Video } from './videos.js';

/** An object is well in view from its first detection with this score that is clear of the picture's edge by so many pixels. */
const WELL_IN_VIEW = { score: 0.5, margin: 4 };
/** The nearest live object stands for one of `run`, if it lies within this share of its distance. */
const SAME_PLACE = 0.25;

const text = { type: 'string' } as const;
const flags = parseArgs({ options: { only: text, loop: text, speed: text, keep: text } }).values;
const speed = Number(flags.speed ?? 1);
const scratch = flags.keep ?? mkdtempSync(join(tmpdir(), 'gapslam-live-'));
const MAIN = packageFile('dist/cli/main.js');

const common = (video: Video, out: string): string[] => [
  ...['--camera', video.camera as string, '--model', sharedFile('models/yolo26n-seg.onnx'), '--out', out, '--quiet'],
];
const scored = ({ timestamps, groundTruth }: Video): string[] => [
  ...(timestamps ? ['--timestamps', timestamps] : []),
  ...['--ground-truth', groundTruth],
];
const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const lagsOf = (poses: readonly Heard[]): string =>
  [0.5, 0.95, 1]
    .map((share) =>
      quantile(
        poses.map(({ lag }) => 1000 * lag),
        share,
      ).toFixed(0),
    )
    .join(' / ');

/** When each of a run's objects first was well in view, in seconds from the first frame. */
function firstViews(folder: string): Map<number, number> {
  type Line = { time: number; width: number; height: number; detections: (Detection & DetectionFate)[] };
  const lines: Line[] = readFileSync(join(folder, RUN_FILES.detections), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const first = new Map<number, number>();
  for (const { time, width, height, detections } of lines) {
    for (const { score, box, fate, objectId } of detections) {
      const isClear = Math.min(box[0], box[1], width - box[2], height - box[3]) >= WELL_IN_VIEW.margin;
      if (
        fate !== 'rejected' &&
        objectId !== undefined &&
        score >= WELL_IN_VIEW.score &&
        isClear &&
        !first.has(objectId)
      )
        first.set(objectId, time);
    }
  }
  return first;
}

/** For each object of `run`: when it was well in view, and how much later the line came that announced it. */
function objectDelays({ lines, origin }: Piped, live: RunFolder, batch: RunFolder, folder: string): string[] {
  const { truthFromEstimate } = evaluateTrajectory(live.trajectory, batch.trajectory, { maxTimeDifference: 0.1 });
  return [...firstViews(folder)].flatMap(([id, time]) => {
    const object = batch.map.objects.find((one) => one.id === id);
    if (!object) return [];
    const range = median(batch.trajectory.map((pose) => distance(pose.worldFromCamera.translation, object.position)));
    const offOf = ({ position }: MapObject): number =>
      distance(sim3.apply(truthFromEstimate, position), object.position) / range;
    const [twin] = live.map.objects.filter((other) => offOf(other) < SAME_PLACE).sort((a, b) => offOf(a) - offOf(b));
    const line = twin && lines.find(({ type, id }) => type === 'object' && id === twin.id);
    const delay = line ? Math.max(0, line.heardAt - time + origin).toFixed(1) : 'never';
    return `${object.label} ${delay} (from ${(time - origin).toFixed(1)})`;
  });
}

async function measure(name: string, video: Video): Promise<void> {
  const [liveOut, batchOut] = ['live', 'run'].map((kind) => join(scratch, `${name}-${kind}`));
  const piped = await pipeIn(video, [MAIN, 'live', '-', ...common(video, liveOut), ...scored(video), '--force'], {
    speed,
  });
  execFileSync(process.execPath, [MAIN, 'run', video.input, ...common(video, batchOut), ...scored(video)], {
    stdio: 'ignore',
  });
  if (flags.keep) writeFileSync(join(scratch, `${name}.json`), JSON.stringify(piped));
  const [live, batch] = await Promise.all([liveOut, batchOut].map(readRunFolder));
  const poses = piped.lines.filter(({ type }) => type === 'pose');
  const errors = await Promise.all(
    [liveOut, batchOut].map(async (out) => {
      const [frames, truth] = await Promise.all(
        [join(out, RUN_FILES.frames), video.groundTruth].map((file) => readTrajectory(file)),
      );
      return { frames: evaluateTrajectory(frames, truth).ape.rmse, truth };
    }),
  );
  const printed = poses.map((line) => ({ time: piped.origin + line.time, worldFromCamera: line as object as Pose3 }));
  const [after, batchAfter] = [live, batch].map(({ run }) => run.pathError?.after ?? Number.NaN);
  const delays = objectDelays(piped, live, batch, batchOut);
  const ratio = (ours: number, theirs: number): string =>
    `${(1000 * ours).toFixed(2)} mm, ${(ours / theirs).toFixed(2)} × run's ${(1000 * theirs).toFixed(2)}`;
  console.log(`${name}: ${piped.frames} frames, ${live.run.live?.dropped} dropped; the first pose is that of ${poses[0].time.toFixed(2)} s
  placed after that   ${percent(poses.length / (piped.frames - poses[0].frame))} (target 95%)
  lag, ms             ${lagsOf(poses)} (median / 95th percentile / most; target: the second under 100)
  object delay, s     ${delays.join(', ')} (target 2; the start-up counts)
  error, trajectory   ${ratio(after, batchAfter)} (target 1.3 ×)
  error, all frames   ${ratio(errors[0].frames, errors[1].frames)}
  error as printed    ${(1000 * evaluateTrajectory(printed, errors[0].truth).ape.rmse).toFixed(1)} mm
  objects             ${live.map.objects.length}, and ${batch.map.objects.length} in run; the folder took ${piped.closingSeconds.toFixed(1)} s`);
}

async function loop(name: string, video: Video, minutes: number): Promise<void> {
  const out = join(scratch, `${name}-loop`);
  const frames = Math.round(minutes * 60 * 30);
  const piped = await pipeIn(
    { ...video, timestamps: undefined },
    [MAIN, 'live', '-', ...common(video, out), '--force'],
    { speed, frames },
  );
  console.log(`${name}, looped\nminute  placed  lag, ms (median / 95% / most)  memory, MB  objects`);
  for (let minute = 0; minute < minutes; minute++) {
    const lines = piped.lines.filter(({ time }) => Math.floor(time / 60) === minute);
    const [poses, statuses] = ['pose', 'status'].map((type) => lines.filter((line) => line.type === type));
    const memory = median(statuses.map((line) => (line.memory as number) / 2 ** 20)).toFixed(0);
    const placed = percent(poses.length / Math.min(1800, frames - 1800 * minute));
    const cells = [`${minute + 1}`.padStart(6), placed.padStart(6), lagsOf(poses).padEnd(29), memory.padStart(10)];
    console.log([...cells, `${statuses.at(-1)?.objects}`.padStart(7)].join('  '));
  }
  const { run, map } = await readRunFolder(out);
  console.log(
    `${run.live?.dropped} frames dropped. The folder, with ${map.objects.length} objects, took ${piped.closingSeconds.toFixed(1)} s.`,
  );
}

try {
  const videos = Object.entries({ scene: SCENE, xyz: tum('xyz') }).filter(([name]) => name === (flags.only ?? name));
  if (flags.loop) await loop(...videos[0], Number(flags.loop));
  else for (const [name, video] of videos) await measure(name, video);
} finally {
  if (!flags.keep) rmSync(scratch, { recursive: true, force: true });
}
