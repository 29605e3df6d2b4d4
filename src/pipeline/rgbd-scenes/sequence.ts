import { join } from 'node:path';
import { classFilter } from '../../detection/classes.js';
import { evaluateMap, type MapScore } from '../../evaluation/map-score.js';
import { ACCURACY_ROWS, paperFigure, RUNTIME_ROWS } from '../../evaluation/paper-figures.js';
import type { PathScore, Runtime, SequenceResult } from '../../evaluation/scenes-results.js';
import { evaluateTrajectory } from '../../evaluation/trajectory-error.js';
import type { TimedPose } from '../../geometry/se3.js';
import { readDetections } from '../../io/detections/detections.js';
import { RUN_FILES } from '../../io/run/run-folder.js';
import { readTrajectory } from '../../io/trajectory/trajectory.js';
import { SCENES_CAMERA, SCENES_FRAME_RATE, type SceneFiles } from '../../io/truth/rgbd-scenes.js';
import type { TrueObject } from '../../io/truth/true-objects.js';
import { loadConfig } from '../config/config.js';
import type { RunOptions, RunResult } from '../run/options.js';
import { run } from '../run/run.js';

/** One scene with one odometry. */
export interface Sequence {
  readonly name: string;
  readonly files: SceneFiles;
  /** Without it, the built-in tracker finds the path. */
  readonly trajectory?: string;
}

export interface SequenceOptions
  extends Pick<
    RunOptions,
    | 'model'
    | 'labels'
    | 'device'
    | 'threads'
    | 'leastPadding'
    | 'detector'
    | 'classes'
    | 'cache'
    | 'seed'
    | 'force'
    | 'signal'
    | 'onProgress'
    | 'onWarning'
    | 'onNotice'
  > {
  readonly out: string;
  readonly ablations?: boolean;
}

/** Every time is a frame's, so a pose belongs to the nearest true one. */
const MATCHING = { maxTimeDifference: 0.5 / SCENES_FRAME_RATE };

/** Runs every preset on the sequence. Only the first tracks and detects; the others take up its results. */
export async function evaluateSequence(
  { name, files, trajectory }: Sequence,
  trueObjects: readonly TrueObject[] | undefined,
  { ablations, model, labels, device, threads, leastPadding, detector, cache, ...options }: SequenceOptions,
): Promise<SequenceResult> {
  const { classes, seed, force, signal, onNotice } = options;
  const truth = await readTrajectory(files.poses);
  const rows = ACCURACY_ROWS.filter(({ id, ablation }) => id !== 'input' && (ablations || !ablation));
  const runPreset = (preset: string, inputs: RunOptions): Promise<RunResult> =>
    run({
      ...inputs,
      ...{ classes, seed, force, signal, onNotice },
      preset,
      groundTruth: files.poses,
      out: join(options.out, name, preset),
      onProgress: (progress) => options.onProgress?.({ ...progress, stage: `${name}, ${preset}: ${progress.stage}` }),
      onWarning: (message) => options.onWarning?.(`${name}, ${preset}: ${message}`),
    });
  const first = await runPreset(rows[0].id, {
    input: files.frames,
    camera: SCENES_CAMERA,
    fps: SCENES_FRAME_RATE,
    trajectory,
    model,
    labels,
    device,
    threads,
    leastPadding,
    detector,
    cache,
  });
  const shared = {
    // The tracker may have refined the focal length, and its path holds only with that.
    camera: first.run.camera,
    trajectory: join(first.out, RUN_FILES.inputTrajectory),
    detections: join(first.out, RUN_FILES.detections),
  };
  const input = await readTrajectory(shared.trajectory);
  const accuracy: Record<string, PathScore> = {
    input: scorePath(input, truth, paperFigure(ACCURACY_ROWS[0], files.scene)),
  };
  const runtime: Record<string, Runtime> = {};
  const maps: Record<string, MapScore> = {};
  for (const row of rows) {
    const result = row === rows[0] ? first : await runPreset(row.id, shared);
    accuracy[row.id] = scorePath(result.trajectory, truth, paperFigure(row, files.scene));
    runtime[row.id] = runtimeOf(
      result,
      await countDetections(shared.detections, row.id, classes),
      first.run.timingsMs.detect,
    );
    if (trueObjects) {
      const truthFromMap = evaluateTrajectory(result.trajectory, truth, MATCHING).truthFromEstimate;
      maps[row.id] = evaluateMap(result.map.objects, trueObjects, { truthFromMap });
    }
  }
  return {
    scene: files.scene,
    name,
    odometry: trajectory === undefined ? { source: 'tracker' } : { source: 'trajectory', file: trajectory },
    model: first.run.model?.name,
    accuracy,
    runtime,
    paperRuntime: Object.fromEntries(RUNTIME_ROWS.map((row) => [row.id, paperFigure(row, files.scene)])),
    maps: trueObjects && maps,
  };
}

function scorePath(
  path: readonly TimedPose[],
  truth: readonly TimedPose[],
  paperScaleCm: number | undefined,
): PathScore {
  const [scale, sim3] = (['scale', 'sim3'] as const).map((align) =>
    evaluateTrajectory(path, truth, { ...MATCHING, align }),
  );
  return { pairs: sim3.pairs, scaleCm: 100 * scale.ape.rmse, sim3Cm: 100 * sim3.ape.rmse, paperScaleCm };
}

/** The detections that reach pre-processing: of a wanted class, and above the preset's score. */
async function countDetections(file: string, preset: string, classes: RunOptions['classes']): Promise<number> {
  const { minScore } = (await loadConfig({ preset })).detections;
  const wanted = classFilter(classes);
  const source = await readDetections(file, SCENES_CAMERA);
  let count = 0;
  for (const index of source.times.keys()) {
    count += (await source.read(index)).filter(({ label, score }) => score >= minScore && wanted(label)).length;
  }
  return count;
}

function runtimeOf({ run: { timingsMs, keyframes }, map }: RunResult, detections: number, detectMs: number): Runtime {
  const each = (stage: 'preprocess' | 'associate' | 'reinitialize' | 'smooth' | 'sample' | 'refine'): number =>
    timingsMs[stage] / keyframes;
  const inference = each('reinitialize') + each('smooth') + each('sample');
  return {
    online: each('preprocess') + each('associate') + inference,
    preprocess: each('preprocess'),
    associate: each('associate'),
    inference,
    reinitialize: each('reinitialize'),
    smooth: each('smooth'),
    sample: each('sample'),
    detections: detections / keyframes,
    keyframes,
    objects: map.objects.length,
    refine: each('refine'),
    detect: detectMs / keyframes,
  };
}
