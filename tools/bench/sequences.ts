import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { classFilter } from '../../src/detection/classes.js';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import type { Camera } from '../../src/geometry/camera.js';
import type { TimedPose } from '../../src/geometry/se3.js';
import { readDetections } from '../../src/io/detections/detections.js';
import { RUN_FILES } from '../../src/io/run/run-folder.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { correctPoses } from '../../src/objects/keyframes.js';
import { ObjectSlam } from '../../src/objects/object-slam.js';
import type { SlamOptionsInput } from '../../src/objects/options.js';
import type { SlamResult } from '../../src/objects/results.js';
import type { RunOptions, RunResult } from '../../src/pipeline/run/options.js';
import { run } from '../../src/pipeline/run/run.js';
import type { Keyframe } from '../../src/scene/detection.js';
import { packageFile } from '../../src/support/package-files.js';
import { sharedFile } from '../shared-data.js';

/** One real trajectory, with all that `gapslam run` needs for it. */
export interface Sequence {
  readonly name: string;
  readonly isTum: boolean;
  readonly options: RunOptions;
  readonly truthFile: string;
}

/** What the estimator is given, and apart from that the truth. */
export interface Recording {
  readonly camera: Camera;
  readonly keyframes: readonly Keyframe[];
  readonly poses: readonly TimedPose[];
  readonly keyframeIndices: readonly number[];
  readonly truth: readonly TimedPose[];
}

const FAST_MODEL = sharedFile('models/yolo26n-seg.onnx');

function sequencesIn(
  folder: string,
  suffix: string,
  source: (file: (name: string) => string) => RunOptions,
): Sequence[] {
  const file = (name: string): string => sharedFile('data', folder, name);
  const isTum = folder.startsWith('tum-');
  return readdirSync(file('trajectories'))
    .sort()
    .map((name) => ({
      name: `${isTum ? `${folder.slice('tum-'.length)} ` : ''}${basename(name, '.txt')}${suffix}`,
      isTum,
      options: { ...source(file), trajectory: file(`trajectories/${name}`), camera: file('camera.yaml') },
      truthFile: file(isTum ? 'groundtruth.txt' : 'pc/01.pose'),
    }));
}

export function listSequences(): Sequence[] {
  return [
    ...sequencesIn('rgbd-scenes-v2', ', yolo26n', (file) => ({ input: file('scene_01.mp4'), model: FAST_MODEL })),
    ...sequencesIn('rgbd-scenes-v2', ', default pair', (file) => ({
      input: file('scene_01.mp4'),
      model: 'yolov8n-mobilesam',
    })),
    ...sequencesIn('tum-fr1-xyz', '', (file) => ({
      input: file('video.mp4'),
      timestamps: file('rgb.txt'),
      model: FAST_MODEL,
    })),
    ...sequencesIn('tum-fr2-desk', '', (file) => ({ detections: file('detections.json') })),
    ...sequencesIn('tum-fr3-office', '', (file) => ({ detections: file('detections') })),
  ];
}

/** Runs the whole pipeline with the default preset, and reads back its keyframes. Detections are cached in `out/`. */
export async function record({ name, options, truthFile }: Sequence): Promise<Recording & { result: RunResult }> {
  const out = packageFile(`out/bench/${name.replace(/\W+/g, '-')}`);
  const result = await run({ ...options, out, cache: packageFile('out/bench/cache'), force: true });
  const { camera, keyframeSources } = result.run;
  const poses = result.inputTrajectory;
  if (!camera || !keyframeSources || !poses) throw new Error(`${out} does not tell its keyframes.`);
  const detections = await readDetections(join(out, RUN_FILES.detections), camera);
  const isWanted = classFilter();
  const keyframes: Keyframe[] = [];
  for (const [index, { pose }] of keyframeSources.entries()) {
    keyframes.push({
      ...poses[pose],
      detections: (await detections.read(index)).filter(({ label }) => isWanted(label)),
    });
  }
  const keyframeIndices = keyframeSources.map(({ pose }) => pose);
  return { camera, keyframes, poses, keyframeIndices, truth: await readTrajectory(truthFile), result };
}

/** Sim(3) ATE in centimetres. */
export const pathError = (poses: readonly TimedPose[], truth: readonly TimedPose[]): number =>
  100 * evaluateTrajectory(poses, truth).ape.rmse;

export function estimate(recording: Recording, options: SlamOptionsInput = {}): { result: SlamResult; error: number } {
  const slam = new ObjectSlam(recording.camera, options);
  for (const keyframe of recording.keyframes) slam.addKeyframe(keyframe);
  const result = slam.finish();
  return {
    result,
    error: pathError(correctPoses(recording.poses, recording.keyframeIndices, result.poses), recording.truth),
  };
}
