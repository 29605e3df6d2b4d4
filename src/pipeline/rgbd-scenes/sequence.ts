import { join } from 'node:path';
import { classFilter } from '../../detection/classes.js';
import { loadDetector } from '../../detection/load-detector.js';
import { isAmong } from '../../evaluation/labels.js';
import { evaluateMap, upErrorDegrees } from '../../evaluation/map-score.js';
import { ACCURACY_ROWS, paperFigure, RUNTIME_ROWS } from '../../evaluation/paper-figures.js';
import type { PathScore, Runtime, SceneMapScore, SequenceResult } from '../../evaluation/scenes-results.js';
import { evaluateTrajectory } from '../../evaluation/trajectory-error.js';
import type { TimedPose } from '../../geometry/se3.js';
import { readDetections } from '../../io/detections/detections.js';
import { RUN_FILES } from '../../io/run/run-folder.js';
import { readTrajectory } from '../../io/trajectory/trajectory.js';
import { SCENES_CAMERA, SCENES_FRAME_RATE, type SceneFiles } from '../../io/truth/rgbd-scenes.js';
import { SCENE_CLASSES } from '../../io/truth/rgbd-scenes-labels.js';
import type { TrueMap } from '../../io/truth/true-objects.js';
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

const settingsOf = (method: string): Pick<RunOptions, 'preset' | 'objectsOnly'> =>
  method === 'objects-only' ? { preset: 'default', objectsOnly: true } : { preset: method };

/** The labels that can reach the map. */
async function mappedLabels({
  detector,
  model,
  labels,
  classes,
  signal,
}: Omit<SequenceOptions, 'out'>): Promise<string[]> {
  const opened = detector ?? (await loadDetector({ model, labels, threads: 1, signal }));
  if (!detector) await opened.close();
  return opened.labels.filter(classFilter(classes));
}

function scoreMap({ map, trajectory }: RunResult, truePath: readonly TimedPose[], truth: TrueMap): SceneMapScore {
  const truthFromMap = evaluateTrajectory(trajectory, truePath, MATCHING).truthFromEstimate;
  return {
    ...evaluateMap(map.objects, truth.objects, { truthFromMap, classes: SCENE_CLASSES }),
    ...(truth.up && { upErrorDegrees: upErrorDegrees(map.up, truth.up, truthFromMap) }),
  };
}

/** Runs every method on the sequence. Only the default one reads the frames; the others take up its detections. */
export async function evaluateSequence(
  { name, files, trajectory }: Sequence,
  scan: TrueMap | undefined,
  { ablations, model, labels, device, threads, leastPadding, detector, cache, ...options }: SequenceOptions,
): Promise<SequenceResult> {
  const { classes, seed, force, signal, onNotice } = options;
  const truth = await readTrajectory(files.poses);
  const rows = ACCURACY_ROWS.filter(({ id, ablation }) => id !== 'input' && (ablations || !ablation));
  const runMethod = (method: string, inputs: RunOptions): Promise<RunResult> =>
    run({
      ...inputs,
      ...{ classes, seed, force, signal, onNotice },
      ...settingsOf(method),
      groundTruth: files.poses,
      out: join(options.out, name, method),
      onProgress: (progress) => options.onProgress?.({ ...progress, stage: `${name}, ${method}: ${progress.stage}` }),
      onWarning: (message) => options.onWarning?.(`${name}, ${method}: ${message}`),
    });
  const first = await runMethod('default', {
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
    // The paper's method needs every keyframe's detections, as the model gives them unchanged.
    settings: { detector: { leastChange: 0 } },
  });
  const shared = {
    // The tracker may have refined the focal length, and its path holds only with that.
    camera: trajectory === undefined ? first.run.camera : SCENES_CAMERA,
    trajectory: join(first.out, RUN_FILES.inputTrajectory),
    detections: join(first.out, RUN_FILES.detections),
  };
  const input = await readTrajectory(shared.trajectory);
  const accuracy: Record<string, PathScore> = {
    input: scorePath(input, truth, paperFigure(ACCURACY_ROWS[0], files.scene)),
  };
  const runtime: Record<string, Runtime> = {};
  const maps: Record<string, SceneMapScore> = {};
  const known = scan ? await mappedLabels({ detector, model, labels, classes, signal }) : [];
  const scored = scan && { ...scan, objects: scan.objects.filter(({ label }) => isAmong(label, known)) };
  for (const row of rows) {
    const result = row.id === 'default' ? first : await runMethod(row.id, shared);
    accuracy[row.id] = scorePath(result.trajectory, truth, paperFigure(row, files.scene));
    runtime[row.id] = runtimeOf(
      result,
      await countDetections(shared.detections, row.id, classes),
      first.run.timingsMs.detect,
    );
    if (scored) maps[row.id] = scoreMap(result, truth, scored);
  }
  return {
    scene: files.scene,
    name,
    odometry: trajectory === undefined ? { source: 'tracker' } : { source: 'trajectory', file: trajectory },
    model: first.run.model?.name,
    accuracy,
    runtime,
    paperRuntime: Object.fromEntries(RUNTIME_ROWS.map((row) => [row.id, paperFigure(row, files.scene)])),
    maps: scan && maps,
    unknownClasses:
      scan && [...new Set(scan.objects.map(({ label }) => label))].filter((label) => !isAmong(label, known)),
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
async function countDetections(file: string, method: string, classes: RunOptions['classes']): Promise<number> {
  const { minScore } = (await loadConfig({ preset: settingsOf(method).preset })).detections;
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
    track: (timingsMs.track ?? 0) / keyframes,
    refine: each('refine'),
    detect: detectMs / keyframes,
  };
}
