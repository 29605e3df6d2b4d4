import { randomUUID } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { basename, resolve } from 'node:path';
import * as z from 'zod';
import type { Detector } from '../../detection/detector.js';
import type { Camera } from '../../geometry/camera.js';
import { fitCameraToImage } from '../../io/camera/calibration.js';
import { cameraFromFov, readCameraFile } from '../../io/camera/camera.js';
import { readMaskImage } from '../../io/frames/mask-image.js';
import { checkSize } from '../../io/image-size.js';
import { readTrajectory } from '../../io/trajectory/trajectory.js';
import { InputError, type Warn } from '../../support/errors.js';
import type { Config } from '../config/config.js';
import { checkSettings } from '../config/settings.js';
import { planDetector } from '../detect/detection-stage.js';
import { checkRunOptions } from '../run/checks.js';
import { type RunSettings, readRunSettings } from '../run/inputs.js';
import type { RunOptions } from '../run/options.js';
import { inputPaths } from '../run/run-folder-claim.js';
import { fingerprintOf } from '../store/output-folder.js';
import { hasPoints } from '../survey/survey.js';
import { startingCamera, trackedSizeOf } from '../survey/tracking-video.js';
import { LASTING_OPTIONS, SHARED_OPTIONS, type SlamStream, type StreamOptions } from './interface.js';
import { Journal } from './journal.js';
import type { News } from './mapper-link.js';
import type { FrameShape, StreamPlan } from './plan.js';
import { Session } from './session.js';
import { claimStreamFolder, discardStream, journalIn } from './stream-folder.js';
import { Thread } from './thread.js';
import { ThreadedMapper } from './threaded-mapper.js';

/** What a session is opened on. */
export interface Feed {
  readonly title: string;
  readonly realTime: boolean;
  readonly detects: boolean;
  /** Asked last, so that a source can open meanwhile. The camera fits the frames. */
  readonly describe: (warn: Warn) => Promise<{ shape: FrameShape; camera?: Camera }>;
}

/** The thread that finds the poses and the mapper's need about one core between them. */
const CORES_KEPT = 1;

const ownOptionsSchema = z.strictObject({
  ...Object.fromEntries(SHARED_OPTIONS.map((key) => [key, z.unknown().optional()])),
  out: z.string(),
  size: z.object({ width: z.int().positive(), height: z.int().positive() }).optional(),
  realTime: z.boolean().optional(),
});

async function openDetector(options: RunOptions, config: Config, { realTime }: Feed): Promise<Detector> {
  const threads =
    options.threads ?? (realTime ? Math.min(4, Math.max(1, availableParallelism() - CORES_KEPT)) : undefined);
  const plan = (await planDetector({ ...options, threads }, config))('');
  return Object.assign(await plan.open(), options.detector && { concurrency: plan.concurrency });
}

async function planStream(
  options: RunOptions,
  { config, earlier }: RunSettings,
  feed: Feed,
  warn: Warn,
): Promise<StreamPlan> {
  const { shape, camera } = await feed.describe(warn);
  const inputs = inputPaths(options);
  const keepsToMap = earlier?.scene !== undefined && hasPoints(earlier.scene);
  if (earlier && !keepsToMap) {
    warn(
      `${earlier.folder} has no points to find the camera by, so the poses that come now are in a frame of their own. The run folder is placed in the map's by its objects.`,
    );
  }
  return {
    fingerprint: fingerprintOf(randomUUID()),
    title: feed.title,
    options: Object.fromEntries(LASTING_OPTIONS.map((key) => [key, inputs[key] ?? options[key]])),
    inputs,
    keepsToMap,
    config,
    shape,
    trackedSize: trackedSizeOf(shape, config.tracker.maxPixels),
    start: startingCamera(shape, { camera, cameraIsGuess: options.fov !== undefined, tracker: config.tracker }),
    masked: options.mask === undefined ? [] : await readMaskImage(options.mask, shape, warn),
  };
}

/** The camera that the options name, for frames of that size. */
export function fitCamera(
  calibrated: Camera | undefined,
  { camera, fov }: RunOptions,
  { width, height }: Pick<FrameShape, 'width' | 'height'>,
  warn: Warn,
): Camera | undefined {
  if (!calibrated) return fov === undefined ? undefined : cameraFromFov(fov, width, height);
  return fitCameraToImage(calibrated, width, height, typeof camera === 'string' ? camera : 'camera', warn);
}

export const readCalibration = async ({ camera }: RunOptions, warn: Warn): Promise<Camera | undefined> =>
  typeof camera === 'string' ? readCameraFile(camera, warn) : camera;

/** `options` are as those of `run`, and checked as such, but need no input. */
export async function openSession(options: RunOptions & { readonly out: string }, feed: Feed): Promise<Session> {
  checkRunOptions({ ...options, input: feed.title });
  const { out, onProgress, onWarning, onNotice } = options;
  const early: string[] = [];
  const warn: Warn = (message) => early.push(message);
  const thread = feed.realTime ? new Thread() : undefined;
  const undo: (() => Promise<unknown> | undefined)[] = [() => thread?.close()];
  try {
    const settings = await readRunSettings(options, warn);
    if (options.groundTruth !== undefined) await readTrajectory(options.groundTruth, { warn });
    const folder = await claimStreamFolder(out, options);
    undo.push(() => discardStream(out).finally(() => folder.release()));
    const detector = feed.detects ? await openDetector(options, settings.config, feed) : undefined;
    undo.push(() => detector?.close());
    const plan = { ...(await planStream(options, settings, feed, warn)), model: detector?.info };
    const journal = resolve(journalIn(out));
    new Journal(journal).begin(plan);
    const tell = (news: News): void => session.hear(news);
    const mapper = thread
      ? await ThreadedMapper.open(thread, plan, journal, tell)
      : await (await import('./mapper/stream-mapper.js')).StreamMapper.open(plan, journal, tell);
    const listeners = { onProgress, onWarning, onNotice };
    const session = new Session({ out, folder, plan, mapper, detector, realTime: feed.realTime, listeners });
    for (const message of early) session.warn(message);
    return session;
  } catch (error) {
    for (const step of undo) await step();
    throw error;
  }
}

/**
 * Starts SLAM on frames that come one at a time, as `gapslam live` does. Rejects with an `InputError` if an option is wrong.
 *
 * @example
 * const slam = await openStream({ out: 'out/robot', camera: 'camera.yaml', model: 'yolo26n-seg.onnx', realTime: true });
 * slam.on('object', ({ change, object }) => console.log(change, object.label));
 * for await (const { time, image } of frames) console.log(slam.addFrame({ time, image })?.translation);
 * const { map } = await slam.finish();
 */
export async function openStream(streamOptions: StreamOptions): Promise<SlamStream> {
  checkSettings(ownOptionsSchema, { values: { ...streamOptions }, placeOf: () => ({ file: 'options' }) });
  const { size, realTime = false, ...options } = streamOptions;
  if (!size && options.camera === undefined)
    throw new InputError('the size of the frames is not known. Give "size" or "camera".', { file: 'options' });
  return openSession(options, {
    title: basename(resolve(options.out)),
    realTime,
    detects: options.model !== undefined || options.detector !== undefined,
    async describe(warn) {
      const calibrated = await readCalibration(options, warn);
      const { width, height } = size ?? (calibrated as Camera);
      checkSize({ width, height }, { file: 'options' });
      const shape = { width, height, path: 'the stream' };
      return { shape, camera: fitCamera(calibrated, options, shape, warn) };
    },
  });
}
