import { COCO_80, classFilter } from '../detection/classes.js';
import { pairByTime } from '../evaluation/trajectory-error.js';
import type { Camera } from '../geometry/camera.js';
import type { TimedPose } from '../geometry/se3.js';
import { cameraFromFov, fitCameraToImage, readCamera } from '../io/camera.js';
import { type DetectionSource, readDetections } from '../io/detections.js';
import { type FrameSource, openFrames } from '../io/frames.js';
import { matchPosesToFrames } from '../io/match-times.js';
import { readTrajectory } from '../io/trajectory.js';
import type { Detection } from '../objects/detection.js';
import { InputError, type Warn } from '../support/errors.js';
import { type Config, loadConfig } from './config.js';
import { type DetectorPlan, planDetector } from './detection-stage.js';
import { type MetricPlan, prepareMetric } from './metric.js';
import { chooseKeyframes, type Odometry } from './odometry.js';
import { fingerprintOf } from './output-folder.js';
import { checkRunOptions, type RunOptions } from './run-options.js';

/** The detections of one keyframe, with the time and number by which their source knows it. */
export interface KeyframeDetections {
  readonly time: number;
  readonly frame: number;
  readonly name?: string;
  readonly detections: readonly Detection[];
}

/** All that a run starts from, read and checked. */
export interface RunInputs {
  readonly config: Config;
  readonly seed: number;
  readonly frames?: FrameSource;
  /** Absent if the tracker has to estimate it. */
  readonly camera?: Camera;
  /** Absent if the tracker has to find it. */
  readonly odometry?: Odometry;
  /** From `--detections`: one for each keyframe of `odometry`. */
  readonly given?: readonly KeyframeDetections[];
  /** Present unless the detections are given. */
  readonly detector?: DetectorPlan;
  readonly groundTruth?: readonly TimedPose[];
  readonly metric: MetricPlan;
  readonly fingerprint: string;
}

export const identifyFrame = (
  source: FrameSource | DetectionSource,
  index: number,
): Omit<KeyframeDetections, 'detections'> => ({
  time: source.times[index],
  frame: source.numbers?.[index] ?? index,
});

async function openCameraAndFrames(options: RunOptions, warn: Warn): Promise<Pick<RunInputs, 'camera' | 'frames'>> {
  const { input, fov } = options;
  const calibrated = typeof options.camera === 'string' ? await readCamera(options.camera, warn) : options.camera;
  const frames =
    input === undefined ? undefined : await openFrames(input, { ...options, calibratedSize: calibrated, warn });
  if (!calibrated)
    return {
      frames,
      camera: frames && fov !== undefined ? cameraFromFov(fov, frames.width, frames.height) : undefined,
    };
  const { width, height } = frames ?? calibrated;
  const name = typeof options.camera === 'string' ? options.camera : 'camera';
  return { frames, camera: fitCameraToImage(calibrated, width, height, name, warn) };
}

/** Matches the trajectory to the frames and to the given detections, and chooses its keyframes. */
async function followTrajectory(
  file: string,
  { camera, frames, config }: Pick<RunInputs, 'frames' | 'config'> & { camera: Camera },
  options: RunOptions,
  warn: Warn,
): Promise<Pick<RunInputs, 'odometry' | 'given'>> {
  const read = await readTrajectory(file, { ...options, warn });
  const { detectionsFormat: format, labels, timestamps, fps } = options;
  const { width, height } = camera;
  const source =
    options.detections === undefined
      ? undefined
      : await readDetections(options.detections, { width, height, labels, format, timestamps, fps, warn });
  const toFrames = frames && matchPosesToFrames(read, frames, { ...options, file, warn });
  const toDetections = source && matchPosesToFrames(read, source, { ...options, file, warn });
  const { poses } = (toFrames ?? toDetections) as NonNullable<typeof toFrames>;
  const observed = (toDetections ?? toFrames)?.frameOfPose ?? [];
  const chosen = chooseKeyframes(poses, (pose) => observed[pose] !== undefined, config.keyframes);
  const odometry = { camera, poses, keyframes: chosen.map((pose) => ({ pose, frame: toFrames?.frameOfPose[pose] })) };
  if (!source) return { odometry };
  const given: KeyframeDetections[] = [];
  for (const index of chosen.map((pose) => observed[pose] as number)) {
    options.signal?.throwIfAborted();
    given.push({ ...identifyFrame(source, index), detections: await source.read(index) });
  }
  // A file lists no classes, so a class is taken as known if it occurs there or in COCO.
  const seen = new Set(given.flatMap(({ detections }) => detections.map(({ label }) => label)));
  classFilter(options.classes, [...new Set([...seen, ...COCO_80])]);
  return { odometry, given };
}

async function readGroundTruth(file: string, odometry: Odometry | undefined, warn: Warn): Promise<TimedPose[]> {
  const truth = await readTrajectory(file, { warn });
  try {
    if (odometry) pairByTime(odometry.poses, truth);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const span = `${truth[0].time.toFixed(2)} to ${truth[truth.length - 1].time.toFixed(2)} s`;
    throw new InputError(
      `none of its times (${span}) is that of a pose. --ground-truth needs the trajectory's clock.`,
      { file },
    );
  }
  return truth;
}

/** Finds every fault that can be found without decoding the video or starting the detector. */
export async function readRunInputs(options: RunOptions, warn: Warn): Promise<RunInputs> {
  checkRunOptions(options);
  const { trajectory, classes, seed = 0 } = options;
  const config = await loadConfig({ preset: options.preset, file: options.config, overrides: options.settings });
  const metric = await prepareMetric(options, warn);
  const { camera, frames } = await openCameraAndFrames(options, warn);
  const { odometry, given } =
    trajectory !== undefined && camera
      ? await followTrajectory(trajectory, { camera, frames, config }, options, warn)
      : {};
  const groundTruth =
    options.groundTruth === undefined ? undefined : await readGroundTruth(options.groundTruth, odometry, warn);
  const framesKey =
    frames &&
    fingerprintOf([await frames.fingerprint(), frames.width, frames.height, options.decoder, options.ignoreRotation]);
  const detector = framesKey && !given ? await planDetector(options, config, framesKey) : undefined;
  const content = [framesKey, frames?.times, camera, odometry, detector?.key, given?.map(fingerprintOf), groundTruth];
  const fingerprint = fingerprintOf([content, config, seed, classes, metric]);
  return { config, seed, frames, camera, odometry, given, detector, groundTruth, metric, fingerprint };
}
