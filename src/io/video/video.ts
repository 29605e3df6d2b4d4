import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';
import { InputError } from '../../support/errors.js';
import {
  type Frame,
  type FrameRequest,
  type FrameSource,
  focalFromEquivalent,
  followsRotationFlag,
  type OpenOptions,
  wantedIndices,
} from '../frames/frame-source.js';
import { type Size, sameShape, transposed } from '../image-size.js';
import { clockAtRate, countMismatch, type FrameClock } from '../time/frame-clock.js';
import { formatSeconds } from '../time/time-units.js';
import { checkRising, readTimestamps } from '../time/timestamps.js';
import { openWithFfmpeg, type VideoDecoder } from './ffmpeg-decoder.js';
import { openWithOpenCv } from './opencv-decoder.js';

async function clockOf(video: VideoDecoder, { timestamps, fps }: OpenOptions): Promise<FrameClock> {
  if (timestamps === undefined) {
    return fps || video.untimed ? clockAtRate([...video.times.keys()], fps) : { times: video.times };
  }
  const { times } = await readTimestamps(timestamps);
  const count = video.times.length;
  if (times.length < count || (times.length > count && !video.cutShort)) {
    throw countMismatch(timestamps, times.length, count);
  }
  checkRising(times, timestamps);
  return { times: times.slice(0, count) };
}

async function fingerprintOf(path: string, settings: string): Promise<string> {
  const hash = createHash('sha256').update(settings);
  const file = await open(path);
  try {
    const chunk = new Uint8Array(2 ** 20);
    for (let read = await file.read(chunk); read.bytesRead > 0; read = await file.read(chunk)) {
      hash.update(chunk.subarray(0, read.bytesRead));
    }
  } finally {
    await file.close();
  }
  return hash.digest('hex');
}

/** DV, HDV and anamorphic video are stretched as a player does it, unless the calibration is of the stored pixels. */
function withSquarePixels(
  { stored, pixelAspect = 1 }: VideoDecoder,
  { calibratedSize, ignoreRotation }: OpenOptions,
): Size {
  const shown = { width: Math.round(stored.width * pixelAspect), height: stored.height };
  const fits = (size: Size): boolean =>
    calibratedSize !== undefined && [size, transposed(size)].some((each) => sameShape(calibratedSize, each));
  return ignoreRotation || fits(stored) ? stored : shown;
}

export async function openVideo(path: string, options: OpenOptions): Promise<FrameSource> {
  const { decoder = 'ffmpeg', warn } = options;
  const video = await (decoder === 'opencv' ? openWithOpenCv : openWithFfmpeg)(path);
  if (video.cutShort) {
    const length = `${video.times.length} frames (${formatSeconds(video.times[video.times.length - 1])} s)`;
    warn?.(`${path} is truncated or damaged; its ${length} that can be read are used.`);
  }
  const clock = await clockOf(video, options);
  const { times } = clock;
  const square = withSquarePixels(video, options);
  const follows = followsRotationFlag(square, video.turns % 2 === 1, path, options);
  const [turns, mirrored] = [follows ? video.turns : 0, follows && video.mirrored];
  const upright = turns % 2 === 1 ? transposed(square) : square;

  async function* frames(request: FrameRequest = {}): AsyncGenerator<Frame> {
    const { channels = 3, size = upright, colour, singleThread, spare, signal } = request;
    const wanted = wantedIndices(request, times.length);
    let missing = wanted.length;
    let damaged = false;
    const onDamage = (): void => {
      damaged = true;
    };
    const decoding = {
      size: { width: size.width, height: size.height },
      channels,
      colour,
      turns,
      mirrored,
      singleThread,
      spare,
      signal,
      onDamage,
    };
    for await (const frame of video.decode(wanted, decoding)) {
      missing--;
      yield { ...frame, time: times[frame.index] };
    }
    if (missing > 0 && missing === wanted.length) {
      throw new InputError(`${decoder} can decode none of the frames. Is it damaged, or of a new kind?`, {
        file: path,
      });
    }
    if (missing > 0)
      warn?.(`${path} is damaged: ${missing} of ${wanted.length} frames can't be decoded and are skipped.`);
    else if (damaged && !video.cutShort)
      warn?.(`${path} has corrupt frames; they are used as the decoder patched them.`);
  }

  const focalLengthHint = focalFromEquivalent(video.millimetres, upright);
  return {
    path,
    ...upright,
    ...clock,
    projection: video.projection,
    hiddenFrames: video.hiddenFrames,
    focalLengthHint,
    frames,
    fingerprint: () => fingerprintOf(path, `${decoder} ${turns}${mirrored ? ' mirrored' : ''}`),
  };
}
