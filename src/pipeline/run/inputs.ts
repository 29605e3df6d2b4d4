import { pairByTime } from '../../evaluation/trajectory-error.js';
import type { Camera } from '../../geometry/camera.js';
import type { TimedPose } from '../../geometry/se3.js';
import type { FrameSource } from '../../io/frames/frames.js';
import { readMaskImage } from '../../io/frames/mask-image.js';
import { chosenStretch, partOf } from '../../io/frames/part.js';
import { readTrajectory } from '../../io/trajectory/trajectory.js';
import type { Box } from '../../scene/mask.js';
import { InputError, type Warn } from '../../support/errors.js';
import { type Config, loadConfig } from '../config/config.js';
import { type DetectorPlan, type KnownDetections, planDetector, withTurn } from '../detect/detection-stage.js';
import { type FrameDetections, readForTracker } from '../detect/given-detections.js';
import { type MetricPlan, prepareMetric } from '../metric/metric.js';
import { fingerprintOf } from '../store/output-folder.js';
import { type EarlierVisit, readEarlierVisit } from '../visit/earlier-visit.js';
import { checkRunOptions } from './checks.js';
import { followPoses } from './given-poses.js';
import type { Odometry } from './odometry.js';
import type { RunOptions } from './options.js';
import { openRecording, type Recording, uprightTurn } from './recording.js';

/** What a run starts from that is not of its recording. */
export interface RunSettings {
  readonly config: Config;
  readonly seed: number;
  readonly metric: MetricPlan;
  /** From `--map`. */
  readonly earlier?: EarlierVisit;
}

/** All that a run starts from, read and checked. */
export interface RunInputs extends RunSettings {
  readonly frames?: FrameSource;
  /** Absent if the tracker has to estimate it. */
  readonly camera?: Camera;
  /** Absent if the tracker has to find it. */
  readonly odometry?: Odometry;
  /** The file of the poses, where their convention is the user's word and not fixed by a format. */
  readonly trajectoryFile?: string;
  /** From `--mask`: what to ignore, in the frames' pixels. */
  readonly masked?: readonly Box[];
  /** From `--detections`: one for each keyframe of `odometry`. */
  readonly given?: readonly FrameDetections[];
  /** What gives the detections of a frame, unless `given` does. */
  readonly detector?: DetectorPlan | KnownDetections;
  readonly groundTruth?: readonly TimedPose[];
  readonly fingerprint: string;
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

/** What a capture knows of metres and gravity, unless a flag says otherwise. */
function withKnownFrame(plan: MetricPlan, { recorded }: Recording): MetricPlan {
  const scale = plan.scale ?? (recorded?.metres ? { source: 'factor', metresPerUnit: 1 } : undefined);
  // A reference trajectory brings a frame of its own.
  const direction = scale?.source === 'reference' ? undefined : recorded?.up;
  return { ...plan, scale, up: plan.up ?? (direction && { source: 'given', direction }) };
}

export async function readRunSettings(options: RunOptions, warn: Warn): Promise<RunSettings> {
  const loaded = await loadConfig({ preset: options.preset, file: options.config, overrides: options.settings });
  const config = options.objectsOnly ? { ...loaded, adjustment: { ...loaded.adjustment, points: false } } : loaded;
  const metric = await prepareMetric(options, warn);
  if (options.map !== undefined && (metric.scale || metric.up)) {
    throw new InputError(
      'a later visit keeps the frame and unit of its --map. Leave out --up and --scale-…, and give them to "gapslam export".',
    );
  }
  const earlier = options.map === undefined ? undefined : await readEarlierVisit(options.map);
  return { config, seed: options.seed ?? 0, metric, earlier };
}

/** Finds every fault that can be found without decoding the video or starting the detector. */
export async function readRunInputs(options: RunOptions, warn: Warn): Promise<RunInputs> {
  checkRunOptions(options);
  const { detections, classes } = options;
  const { config, seed, metric: asked, earlier } = await readRunSettings(options, warn);
  // A named model is read while ffmpeg lists the frames, and a fault in it is thrown when its turn comes. The default
  // may have to be downloaded, which waits until all else is known to be right.
  const opening = openRecording(options, warn);
  const planning = options.model !== undefined ? planDetector(options, config) : undefined;
  planning?.catch(() => {});
  const recording = await opening;
  const { camera, frames: whole, recorded, table } = recording;
  const frames = whole && partOf(whole, chosenStretch(whole.times, options, whole.path));
  const size = frames ?? camera;
  const masked = options.mask === undefined ? undefined : size && (await readMaskImage(options.mask, size, warn));
  const { odometry: path, given } =
    camera && (recorded || table) ? await followPoses({ ...recording, camera }, config, options, warn) : {};
  const odometry = path && masked ? { ...path, fixedRegions: masked } : path;
  const trajectoryFile = recorded?.customary ? recorded.file : table?.file;
  const metric = withKnownFrame(asked, recording);
  const groundTruth =
    options.groundTruth === undefined ? undefined : await readGroundTruth(options.groundTruth, odometry, warn);
  const framesKey = frames && (await identifyPixels(frames, options));
  let detector: RunInputs['detector'];
  if (frames && framesKey && !given) {
    detector =
      detections === undefined
        ? withTurn((await (planning ?? planDetector(options, config)))(framesKey), uprightTurn(recording, options))
        : await readForTracker(detections, { ...recording, frames }, config.tracker, options, warn);
  }
  const detected = detector && 'key' in detector ? detector.key : [...(detector ?? given ?? [])].map(fingerprintOf);
  const content = [framesKey, frames?.times, camera, options.fov, odometry, detected, groundTruth, ...(masked ?? [])];
  const visit = earlier ? [earlier.run.fingerprint, earlier.map, options.locateOnly ?? false] : [];
  const fingerprint = fingerprintOf([content, config, seed, classes, metric, ...visit]);
  return {
    config,
    seed,
    frames,
    camera,
    odometry,
    trajectoryFile,
    masked,
    given,
    detector,
    groundTruth,
    metric,
    earlier,
    fingerprint,
  };
}
