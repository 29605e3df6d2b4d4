import { type Camera, resizeCamera } from '../../geometry/camera.js';
import { cameraFromFov } from '../../io/camera/camera.js';
import type { FrameSource } from '../../io/frames/frames.js';
import type { Size } from '../../io/image-size.js';
import { CellGrid } from '../../odometry/features/cell-grid.js';
import { vehicleTest, withMovingRegions } from '../../odometry/features/moving-regions.js';
import { type TrackerOptions, trackerOptionsSchema } from '../../odometry/options.js';
import { Tracker, type TrackerResult } from '../../odometry/tracker.js';
import type { Detection } from '../../scene/detection.js';
import { Lens } from '../../scene/lens.js';
import type { Scene } from '../../scene/scene.js';
import { InputError } from '../../support/errors.js';
import type { Progress } from '../../support/progress.js';

const DEFAULTS = trackerOptionsSchema.parse({});
/** Faster video is thinned to between this rate and twice it. */
const FRAMES_PER_SECOND = 24;
const MIN_SIDE = 96;
/** Cells: a patch of the coarser level reaches this far. */
export const FIXED_MARGIN = 2;

export interface TrackVideoOptions {
  /** Without one, the focal length comes from the file's metadata or a typical field of view. */
  readonly camera?: Camera;
  /** The camera is no calibration, but a rough guess such as a field of view. */
  readonly cameraIsGuess?: boolean;
  /** What was detected in a keyframe. Features on people and animals are ignored. */
  readonly detectionsAt?: (keyframe: number) => Promise<readonly Detection[] | undefined>;
  /** What moves with the camera, at the tracked size. */
  readonly ignored?: CellGrid;
  /** The frames that must be keyframes. By default, those of `keyframeIndices`. */
  readonly keyframes?: readonly number[];
  /** The scene of an earlier visit, to find the camera in. */
  readonly known?: Scene;
  readonly tracker?: TrackerOptions;
  readonly seed?: number;
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

export interface TrackedVideo extends TrackerResult {
  /** The camera that tracking started from, and where that came from. */
  readonly start: { readonly camera: Camera; readonly source: 'calibration' | 'guess' | 'metadata' | 'typical' };
  /** That of all the scenes. */
  readonly lens: Lens;
}

/** The first frame of each tick of a clock with that rate. A frame that is a little early counts for the next tick. */
function atRate(times: readonly number[], perSecond: number): number[] {
  const tick = (index: number): number => Math.floor((times[index] - times[0]) * perSecond + 0.05);
  return [...times.keys()].filter((index) => index === 0 || tick(index) > tick(index - 1));
}

/** The frames that get a row in the trajectory. They are fixed beforehand, so that the detector can work ahead. */
export const keyframeIndices = (times: readonly number[], { keyframesPerSecond } = DEFAULTS): number[] =>
  atRate(times, keyframesPerSecond);

export function startingCamera(
  frames: Pick<FrameSource, 'width' | 'height' | 'focalLengthHint'>,
  { camera, cameraIsGuess, tracker = DEFAULTS }: TrackVideoOptions,
): TrackedVideo['start'] {
  if (camera) return { camera, source: cameraIsGuess ? 'guess' : 'calibration' };
  const { width, height, focalLengthHint } = frames;
  const typical = cameraFromFov(tracker.fieldOfView, width, height);
  const focal = focalLengthHint ?? typical.fx * Math.max(1, height / width);
  return { camera: { ...typical, fx: focal, fy: focal }, source: focalLengthHint ? 'metadata' : 'typical' };
}

export const isTrackable = ({ width, height, times }: FrameSource): boolean =>
  Math.min(width, height) >= MIN_SIDE && keyframeIndices(times).length >= 3;

export function trackedSizeOf(
  { width, height, path }: Pick<FrameSource, 'width' | 'height' | 'path'>,
  maxPixels: number,
): Size {
  const factor = Math.min(1, Math.sqrt(maxPixels / (width * height)));
  const size = { width: Math.round(width * factor), height: Math.round(height * factor) };
  if (Math.min(size.width, size.height) >= MIN_SIDE) return size;
  throw new InputError(
    `frames of ${width}×${height} are too small to track. Use at least ${MIN_SIDE} pixels a side, or give --trajectory.`,
    { file: path },
  );
}

/** For frames that are tracked at that size. */
export function lensOf({ camera, source }: TrackedVideo['start'], size: Size, settings: TrackerOptions): Lens {
  const trust = settings.calibration === 'fixed' ? 'fixed' : source === 'calibration' ? 'calibrated' : 'guessed';
  return new Lens(resizeCamera(camera, size.width, size.height), trust, settings.rollingShutter);
}

/** Runs the tracker over a video or folder. */
export async function trackVideo(frames: FrameSource, options: TrackVideoOptions = {}): Promise<TrackedVideo> {
  const { detectionsAt, seed, signal, onProgress, tracker: settings = DEFAULTS } = options;
  const { times } = frames;
  const start = startingCamera(frames, options);
  const size = trackedSizeOf(frames, settings.maxPixels);
  const lens = lensOf(start, size, settings);
  const tracker = new Tracker(lens, settings, seed, options.known);
  const keyframes = new Set(options.keyframes ?? keyframeIndices(times, settings));
  const fixed = options.ignored?.grown(FIXED_MARGIN) ?? new CellGrid(size);
  const stride = Math.max(1, Math.floor(times.length / (times[times.length - 1] - times[0]) / FRAMES_PER_SECOND));
  const indices = [...times.keys()].filter(
    (index) => index % stride === 0 || keyframes.has(index) || index === times.length - 1,
  );
  const spare: Uint8Array[] = [];
  for await (const frame of frames.frames({ indices, channels: 1, size, spare, signal })) {
    signal?.throwIfAborted();
    const seen = keyframes.has(frame.index) ? await detectionsAt?.(frame.index) : undefined;
    const ignored = seen ? withMovingRegions(fixed, seen, frames) : fixed;
    const isIgnored = seen || frame.index === 0 ? (x: number, y: number) => ignored.has(x, y) : undefined;
    const isOnVehicle = seen && vehicleTest(size, seen, frames);
    // A frame that was looked at needs its points: for its objects, their colours and the exports.
    tracker.addFrame({ ...frame, keyframe: keyframes.has(frame.index), mayFollow: !seen, isIgnored, isOnVehicle });
    if (spare.length < 2) spare.push(frame.image.data);
    onProgress?.({ stage: 'Tracking', done: frame.index + 1, total: times.length });
  }
  onProgress?.({ stage: 'Adjusting the path', done: 0, total: 0 });
  const result = tracker.finish();
  for (const scene of result.scenes) scene.size = { width: frames.width, height: frames.height };
  return { ...result, start, lens };
}
