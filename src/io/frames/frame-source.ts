import { InputError, type Warn } from '../../support/errors.js';
import type { Image } from '../../support/image.js';
import { type Size, sameShape, transposed } from '../image-size.js';
import type { FrameOptions } from '../options.js';
import type { FrameClock } from '../time/frame-clock.js';

export interface Frame {
  readonly index: number;
  /** Seconds. */
  readonly time: number;
  readonly image: Image;
  /** The same frame in RGB, where the request's `colour` asks for that. */
  readonly colour?: Image;
}

/** A second picture of some of the frames that are asked for. */
export interface ColourRequest {
  /** Rising. */
  readonly indices: readonly number[];
  readonly size: Size;
  readonly spare?: Uint8Array[];
}

export interface FrameRequest {
  /** All frames when unset. */
  readonly indices?: readonly number[];
  /** 3 (RGB) when unset. */
  readonly channels?: 1 | 3;
  /** Resamples each frame to this size. */
  readonly size?: Size;
  /** Only a source that gets both pictures from one decoding heeds this. `withColour` makes up for the others. */
  readonly colour?: ColourRequest;
  /** Decode a video on one thread, which is slower but takes less CPU time. */
  readonly singleThread?: boolean;
  /** Pixels of earlier frames that nobody needs any more. A decoder may take them from this list to fill again. */
  readonly spare?: Uint8Array[];
  readonly signal?: AbortSignal;
}

/**
 * A video, a folder of frames or one image.
 *
 * @example
 * const source = await openFrames('clip.mp4');
 * for await (const { time, image } of source.frames({ indices: [0, 30, 60] })) console.log(time, image.width);
 */
export interface FrameSource extends FrameClock, Size {
  readonly path: string;
  /** The file of each frame, in a folder. */
  readonly names?: readonly string[];
  /** In a part of a video or folder: the index that its first frame has in the whole. */
  readonly framesBefore?: number;
  /** How many frames that were recorded before the first are hidden by the file's edit list. */
  readonly hiddenFrames?: number;
  /** Where the metadata says that the frames are of 360°: their layout, as ffmpeg's `v360` names it. */
  readonly projection?: string;
  /** Pixels, from the metadata of a phone or camera. Good to some percent. */
  readonly focalLengthHint?: number;
  /** Changes whenever the pixels may have changed. */
  fingerprint(): Promise<string>;
  /** In rising order, and no faster than they are taken. A frame that can't be decoded is skipped with a warning. */
  frames(request?: FrameRequest): AsyncIterable<Frame>;
}

export interface OpenOptions extends FrameOptions {
  /** The size at which the camera was calibrated. A rotation flag that would contradict its shape is ignored. */
  readonly calibratedSize?: Size;
  /** A folder of unrelated pictures: all are taken, each at its own size. */
  readonly mixedSizes?: boolean;
  readonly warn?: Warn;
}

export function wantedIndices({ indices }: FrameRequest, count: number): number[] {
  if (!indices) return Array.from({ length: count }, (_, index) => index);
  const wrong = indices.find((index) => !(Number.isInteger(index) && index >= 0 && index < count));
  if (wrong !== undefined) throw new RangeError(`There is no frame ${wrong} among ${count}.`);
  return [...new Set(indices)].sort((a, b) => a - b);
}

/**
 * Yields what loads, and warns once of what does not. An `InputError` in place of an image is a frame to skip.
 * If that is every frame, the first error is thrown.
 */
export async function* skippingDamaged(
  loaded: AsyncIterable<{ index: number; image: Image | InputError }>,
  times: readonly number[],
  { signal }: FrameRequest,
  warn?: Warn,
): AsyncGenerator<Frame> {
  let first: InputError | undefined;
  let [skipped, total] = [0, 0];
  for await (const { index, image } of loaded) {
    signal?.throwIfAborted();
    total++;
    if (image instanceof InputError) [first, skipped] = [first ?? image, skipped + 1];
    else yield { index, time: times[index], image };
  }
  if (first && skipped === total) throw first;
  if (first) warn?.(`${first.message} ${skipped} of ${total} frames were skipped for this reason.`);
}

/** Phones store a portrait picture sideways with a flag, and ARKit's poses and intrinsics describe it as stored. */
export function followsRotationFlag(stored: Size, quarterTurn: boolean, path: string, options: OpenOptions): boolean {
  if (options.ignoreRotation) return false;
  const { calibratedSize } = options;
  if (!quarterTurn || !calibratedSize) return true;
  if (sameShape(calibratedSize, transposed(stored)) || !sameShape(calibratedSize, stored)) return true;
  options.warn?.(`${path} is flagged as rotated, but the calibration fits its pixels as stored, so those are used.`);
  return false;
}

/** In pixels. "35 mm equivalent" equates diagonals; video is a strip of a 4:3 sensor, which keeps its long side. */
export function focalFromEquivalent(millimetres: number, { width, height }: Size): number | undefined {
  const long = Math.max(width, height);
  const diagonal = Math.hypot(
    long,
    Math.max(Math.min(width, height), long > 1.6 * Math.min(width, height) ? 0.75 * long : 0),
  );
  return millimetres > 0 ? (millimetres * diagonal) / Math.hypot(36, 24) : undefined;
}
