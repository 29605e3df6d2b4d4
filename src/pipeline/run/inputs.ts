import { pairByTime } from '../../evaluation/trajectory-error.js';
import type { Camera } from '../../geometry/camera.js';
import type { TimedPose } from '../../geometry/se3.js';
import { cameraFromFov, fitCameraToImage, readCamera } from '../../io/camera/camera.js';
import { type FrameSource, openFrames } from '../../io/frames/frames.js';
import { matchPosesToFrames } from '../../io/time/match-times.js';
import { readTrajectory } from '../../io/trajectory/trajectory.js';
import { InputError, type Warn } from '../../support/errors.js';
import { type Config, loadConfig } from '../config/config.js';
import { type DetectorPlan, type KnownDetections, planDetector } from '../detect/detection-stage.js';
import { type FrameDetections, openDetections, readEntries, readForTracker } from '../detect/given-detections.js';
import { type MetricPlan, prepareMetric } from '../metric/metric.js';
import { fingerprintOf } from '../store/output-folder.js';
import { checkRunOptions } from './checks.js';
import { chooseKeyframes, type Odometry } from './odometry.js';
import type { RunOptions } from './options.js';

/** All that a run starts from, read and checked. */
export interface RunInputs {
  readonly config: Config;
  readonly seed: number;
  readonly frames?: FrameSource;
  /** Absent if the tracker has to estimate it. */
  readonly camera?: Camera;
  /** Absent if the tracker has to find it. */
  readonly odometry?: Odometry;
  /** The file of the poses, where their convention is the user's word and not fixed by a format. */
  readonly trajectoryFile?: string;
  /** From `--detections`: one for each keyframe of `odometry`. */
  readonly given?: readonly FrameDetections[];
  /** What gives the detections of a frame, unless `given` does. */
  readonly detector?: DetectorPlan | KnownDetections;
  readonly groundTruth?: readonly TimedPose[];
  readonly metric: MetricPlan;
  readonly fingerprint: string;
}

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
  const source =
    options.detections === undefined ? undefined : await openDetections(options.detections, camera, options, warn);
  const toFrames = frames && matchPosesToFrames(read, frames, { ...options, file, warn });
  const toDetections = source && matchPosesToFrames(read, source, { ...options, file, warn });
  const { poses } = (toFrames ?? toDetections) as NonNullable<typeof toFrames>;
  const observed = (toDetections ?? toFrames)?.frameOfPose ?? [];
  const chosen = chooseKeyframes(poses, (pose) => observed[pose] !== undefined, config.keyframes);
  const odometry = { camera, poses, keyframes: chosen.map((pose) => ({ pose, frame: toFrames?.frameOfPose[pose] })) };
  const entries = chosen.map((pose) => observed[pose] as number);
  return { odometry, given: source && (await readEntries(source, entries, options)) };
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

async function identifyPixels(frames: FrameSource, { decoder, ignoreRotation }: RunOptions): Promise<string> {
  return fingerprintOf([await frames.fingerprint(), frames.width, frames.height, decoder, ignoreRotation]);
}

/** Finds every fault that can be found without decoding the video or starting the detector. */
export async function readRunInputs(options: RunOptions, warn: Warn): Promise<RunInputs> {
  checkRunOptions(options);
  const { trajectory, detections, classes, seed = 0 } = options;
  const loaded = await loadConfig({ preset: options.preset, file: options.config, overrides: options.settings });
  const config = options.objectsOnly ? { ...loaded, adjustment: { ...loaded.adjustment, points: false } } : loaded;
  const metric = await prepareMetric(options, warn);
  // The model is read while ffmpeg lists the frames. A fault in it is thrown when its turn comes.
  const opening = openCameraAndFrames(options, warn);
  const planning = detections === undefined ? planDetector(options, config) : undefined;
  planning?.catch(() => {});
  const { camera, frames } = await opening;
  const { odometry, given } =
    trajectory !== undefined && camera
      ? await followTrajectory(trajectory, { camera, frames, config }, options, warn)
      : {};
  const groundTruth =
    options.groundTruth === undefined ? undefined : await readGroundTruth(options.groundTruth, odometry, warn);
  const framesKey = frames && (await identifyPixels(frames, options));
  let detector: RunInputs['detector'];
  if (frames && framesKey && !given) {
    detector = planning
      ? (await planning)(framesKey)
      : await readForTracker(detections as string, frames, options, warn);
  }
  const detected = detector && 'key' in detector ? detector.key : [...(detector ?? given ?? [])].map(fingerprintOf);
  const content = [framesKey, frames?.times, camera, options.fov, odometry, detected, groundTruth];
  const fingerprint = fingerprintOf([content, config, seed, classes, metric]);
  return {
    config,
    seed,
    frames,
    camera,
    odometry,
    trajectoryFile: trajectory,
    given,
    detector,
    groundTruth,
    metric,
    fingerprint,
  };
}
