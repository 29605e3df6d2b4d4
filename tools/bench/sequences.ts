import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { classFilter } from '../../src/detection/classes.js';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import type { Camera } from '../../src/geometry/camera.js';
import type { TimedPose } from '../../src/geometry/se3.js';
import { readCamera } from '../../src/io/camera/camera.js';
import { type DetectionSource, readDetections } from '../../src/io/detections/detections.js';
import { RUN_FILES } from '../../src/io/run/run-folder.js';
import { matchPosesToFrames } from '../../src/io/time/match-times.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { calmJitter } from '../../src/objects/jitter.js';
import { correctPoses } from '../../src/objects/keyframes.js';
import { ObjectSlam } from '../../src/objects/object-slam.js';
import { parseSlamOptions, type SlamOptionsInput } from '../../src/objects/options.js';
import type { SlamResult } from '../../src/objects/results.js';
import { chooseKeyframes } from '../../src/pipeline/run/odometry.js';
import type { RunOptions } from '../../src/pipeline/run/options.js';
import { run } from '../../src/pipeline/run/run.js';
import type { Detection, Keyframe } from '../../src/scene/detection.js';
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
  /** The poses as they came, where their jitter was then evened out. */
  readonly asRead?: readonly TimedPose[];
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

export function findSequence(text: string): Sequence {
  const sequence = listSequences().find(({ name }) => name.includes(text));
  if (!sequence) throw new Error(`No sequence is named ${text}.`);
  return sequence;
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

const sources = new Map<string, Promise<DetectionSource>>();
const truths = new Map<string, Promise<TimedPose[]>>();

function once<T>(cache: Map<string, T>, key: string, make: () => T): T {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key) as T;
}

/** The path of a sequence's detections. For a video, a run makes them first, and caches them in `out/`. */
async function detect({ name, options }: Sequence): Promise<string> {
  if (options.detections) return options.detections;
  const out = packageFile(`out/bench/${name.replace(/\W+/g, '-')}`);
  const settings = { shapes: { enabled: false }, refinement: { enabled: false } };
  await run({ ...options, objectsOnly: true, settings, out, cache: packageFile('out/bench/cache'), force: true });
  return join(out, RUN_FILES.detections);
}

/** A sequence before its keyframes are chosen. */
export interface Footage extends Pick<Recording, 'camera' | 'poses' | 'truth'> {
  /** By pose: what was detected from it, where that is known. */
  readonly seen: readonly ((() => Promise<Detection[]>) | undefined)[];
}

export async function openFootage(sequence: Sequence): Promise<Footage> {
  const [file, detections] = [sequence.options.trajectory as string, await detect(sequence)];
  const camera = await readCamera(sequence.options.camera as string);
  const source = await once(sources, detections, () => readDetections(detections, camera));
  const { poses, frameOfPose } = matchPosesToFrames(await readTrajectory(file), source, { file });
  const isWanted = classFilter();
  const read = async (frame: number): Promise<Detection[]> =>
    (await source.read(frame)).filter(({ label }) => isWanted(label));
  return {
    camera,
    poses,
    truth: await once(truths, sequence.truthFile, () => readTrajectory(sequence.truthFile)),
    seen: frameOfPose.map((frame) => (frame === undefined ? undefined : () => read(frame))),
  };
}

/** Chooses the keyframes as `gapslam run` does. At `halfRate`, a trajectory of keyframes keeps every second one. */
export async function cut(footage: Footage, halfRate = false, options: SlamOptionsInput = {}): Promise<Recording> {
  const { camera, poses: asRead, truth, seen } = footage;
  const {
    keyframes: { select, perSecond },
    association,
  } = parseSlamOptions(options);
  const poses = association.findJumps ? calmJitter(asRead) : asRead;
  const chosen = chooseKeyframes(poses, (pose) => seen[pose] !== undefined, {
    select,
    perSecond: halfRate ? perSecond / 2 : perSecond,
  });
  const keyframeIndices = halfRate && chosen.length === poses.length ? chosen.filter((pose) => pose % 2 === 0) : chosen;
  const keyframes: Keyframe[] = [];
  for (const pose of keyframeIndices) keyframes.push({ ...poses[pose], detections: (await seen[pose]?.()) ?? [] });
  return { camera, keyframes, poses, asRead, keyframeIndices, truth };
}

export const record = async (sequence: Sequence): Promise<Recording> => cut(await openFootage(sequence));

/** Sim(3) ATE in centimetres. */
export const pathError = (poses: readonly TimedPose[], truth: readonly TimedPose[]): number =>
  100 * evaluateTrajectory(poses, truth).ape.rmse;

export const inputError = ({ poses, asRead = poses, truth }: Recording): number => pathError(asRead, truth);

/** The most error that an output may have, in centimetres, and still count as no harm to its input. */
export const harmless = (input: number): number => 1.02 * input + 0.1;

/** Shapes never change the path, so they are off unless `options` ask for them. */
export function estimate(
  recording: Recording,
  options: SlamOptionsInput = {},
  seed = 0,
): { result: SlamResult; path: TimedPose[]; error: number } {
  const slam = new ObjectSlam(recording.camera, { shapes: { enabled: false }, ...options }, seed);
  for (const keyframe of recording.keyframes) slam.addKeyframe(keyframe);
  const result = slam.finish();
  const path = correctPoses(recording.poses, recording.keyframeIndices, result.poses);
  return { result, path, error: pathError(path, recording.truth) };
}
