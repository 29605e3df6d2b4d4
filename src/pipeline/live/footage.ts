import { basename, extname } from 'node:path';
import { type Camera, resizeCamera } from '../../geometry/camera.js';
import { chosenStretch, partOf } from '../../io/frames/part.js';
import { type Size, sameShape } from '../../io/image-size.js';
import { paced } from '../../io/stream/pacing.js';
import type { Source } from '../../io/stream/source.js';
import { StreamFrames, type StreamTrouble, type TimedImage } from '../../io/stream/stream-frames.js';
import { checkRising, readTimestamps } from '../../io/time/timestamps.js';
import { InputError, type Warn } from '../../support/errors.js';
import { openRecording } from '../run/recording.js';
import { fitCamera, readCalibration } from '../stream/open-stream.js';
import type { FrameShape } from '../stream/plan.js';
import type { LiveOptions } from './options.js';

/** A source that has given its first frame. */
export interface Footage {
  readonly shape: FrameShape;
  readonly camera?: Camera;
  /** No faster than they were filmed, once the first is taken. */
  readonly frames: AsyncIterable<TimedImage>;
  /** Lets go of the source, whether or not the frames were read. */
  readonly close: () => Promise<unknown>;
}

export interface FootageHooks {
  /** Ends the frames. */
  readonly signal: AbortSignal;
  readonly warn: Warn;
  readonly onTrouble: (trouble: StreamTrouble) => void;
  /** Takes the pixels of frames that have been dealt with. */
  readonly spare: Uint8Array[];
}

/** The detector and the tracker both work on less, and more would only cost time in the pipe. */
const MAX_PIXELS = 1280 * 720;
const RETRY = 30;
/** A stream may run this much faster than it was filmed, to work off what piled up, and be this many seconds ahead. */
const CATCHING_UP = { speed: 1.25, seconds: 1 };

export const titleOf = ({ kind, name }: Source): string =>
  kind === 'file' ? basename(name, extname(name)) || name : name;

/** Starts the source now, so that it is ready when the frames are wanted. */
async function primed(
  frames: AsyncIterable<TimedImage>,
): Promise<Pick<Footage, 'frames' | 'close'> & { first?: TimedImage }> {
  const iterator = frames[Symbol.asyncIterator]();
  const first = await iterator.next();
  async function* all(): AsyncGenerator<TimedImage> {
    for (let next = first; !next.done; next = await iterator.next()) yield next.value;
  }
  return { first: first.value, frames: all(), close: async () => iterator.return?.() };
}

async function openFile(
  { address }: Source,
  options: LiveOptions,
  { signal, warn, spare }: FootageHooks,
): Promise<Footage> {
  const { frames: whole, camera } = await openRecording({ ...options, input: address, ignorePoses: true }, warn);
  if (!whole) throw new InputError('has no frames.', { file: address });
  const source = partOf(whole, chosenStretch(whole.times, options, address));
  const factor = Math.min(1, Math.sqrt(MAX_PIXELS / (source.width * source.height)));
  const size = { width: Math.round(factor * source.width), height: Math.round(factor * source.height) };
  const focalLengthHint = source.focalLengthHint && source.focalLengthHint * factor;
  async function* untilEnded(): AsyncGenerator<TimedImage> {
    try {
      yield* source.frames({ size, signal, spare });
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }
  const { frames, close } = await primed(untilEnded());
  return {
    shape: { ...size, path: address, focalLengthHint, framesBefore: source.framesBefore },
    camera: camera && factor < 1 ? resizeCamera(camera, size.width, size.height) : camera,
    frames: paced(frames, () => ({ speed: 1, headStart: 0 }), signal),
    close,
  };
}

/** Puts the user's clock in place of the stream's own. A webcam is asked for `fps` instead, and may not keep to it. */
async function clockOf(
  { kind }: Source,
  { timestamps, fps }: LiveOptions,
): Promise<((index: number) => number) | undefined> {
  if (timestamps === undefined) return fps && kind !== 'camera' ? (index) => index / fps : undefined;
  const { times } = await readTimestamps(timestamps);
  checkRising(times, timestamps);
  const last = times.length - 1;
  const step = last > 0 ? (times[last] - times[0]) / last : 1;
  return (index) => times[index] ?? times[last] + (index - last) * step;
}

async function* retimed(
  frames: AsyncIterable<TimedImage>,
  timeOf?: (index: number) => number,
): AsyncGenerator<TimedImage> {
  let index = 0;
  for await (const frame of frames) yield timeOf ? { ...frame, time: timeOf(index++) } : frame;
}

async function* between(
  frames: AsyncIterable<TimedImage>,
  { start = 0, end }: LiveOptions,
): AsyncGenerator<TimedImage> {
  let origin: number | undefined;
  for await (const frame of frames) {
    origin ??= frame.time;
    if (end !== undefined && frame.time - origin > end) return;
    if (frame.time - origin >= start) yield frame;
  }
}

async function openLive(source: Source, options: LiveOptions, hooks: FootageHooks): Promise<Footage> {
  const { signal, warn } = hooks;
  const { fps, ignoreRotation, retry = RETRY } = options;
  const openedAt = source.kind === 'pipe' ? 0 : performance.now();
  const calibrated = await readCalibration(options, warn);
  const size = options.size ?? (calibrated && !('sizeGuessed' in calibrated) ? calibrated : undefined);
  let sourceSize: Size | undefined;
  const onOpen = (found?: Size): void => {
    sourceSize = found;
  };
  const stream = new StreamFrames(source, {
    ...hooks,
    maxPixels: MAX_PIXELS,
    size,
    fps,
    ignoreRotation,
    retry,
    onOpen,
  });
  const { first, frames, close } = await primed(between(retimed(stream, await clockOf(source, options)), options));
  try {
    signal.throwIfAborted();
    if (!first) throw new InputError('ended before --start.', { file: source.name });
    const { width, height } = first.image;
    const full = sourceSize && sameShape(sourceSize, first.image) ? sourceSize : first.image;
    const camera = fitCamera(calibrated, options, full, warn);
    const { speed, seconds } = CATCHING_UP;
    return {
      shape: { width, height, path: source.name },
      camera: camera && camera.width !== width ? resizeCamera(camera, width, height) : camera,
      frames: paced(frames, () => ({ speed, headStart: seconds + (performance.now() - openedAt) / 1000 }), signal),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

export function openFootage(source: Source, options: LiveOptions, hooks: FootageHooks): Promise<Footage> {
  if (options.size && source.kind !== 'camera')
    return Promise.reject(
      new InputError('--size is what to ask of a webcam. Other sources have their own: leave it out.'),
    );
  return (source.kind === 'file' ? openFile : openLive)(source, options, hooks);
}
