import { InputError } from '../../../support/errors.js';
import type { Image } from '../../../support/image.js';
import { quote } from '../../../support/text.js';
import { type FrameRequest, type FrameSource, skippingDamaged, wantedIndices } from '../../frames/frame-source.js';
import { convertImage, decodeImage, readImageHeader } from '../../frames/image-file.js';
import {
  checkFrameSize,
  fingerprintOfFiles,
  openImageSequence,
  type StoredImage,
} from '../../frames/image-sequence.js';
import { clockAtRate, countMismatch, type FrameClock } from '../../time/frame-clock.js';
import { checkRising, readTimestamps } from '../../time/timestamps.js';
import type { CaptureOptions } from '../capture.js';
import { type Block, unlessDamaged } from './container.js';
import { type CompressedImage, decode, type RawImage } from './messages.js';
import { bitsOf, decodeRawImage } from './raw-image.js';
import type { ImagePlace, ImageTopic } from './survey.js';
import { listOf } from './topics.js';

interface Taken {
  readonly index: number;
  readonly file: string;
  /** Absent if it is damaged. */
  readonly message?: RawImage | CompressedImage;
}

/** The messages of these frames. Each block is read once for the frames that follow one another in it. */
async function* take(
  { type, topic }: ImageTopic,
  places: readonly ImagePlace[],
  indices: readonly number[],
): AsyncGenerator<Taken> {
  for (let next = 0; next < indices.length; ) {
    const { container } = places[indices[next]];
    const positions: number[] = [];
    for (let at = next; places[indices[at]]?.container === container; at++) {
      if (places[indices[at]].position !== positions.at(-1)) positions.push(places[indices[at]].position);
    }
    const isIn = ({ position }: Block, place?: ImagePlace): boolean =>
      place?.container === container && place.position === position;
    let blocks = 0;
    for await (const block of container.read(positions)) {
      for (const position = positions[blocks++]; isIn({ ...block, position }, places[indices[next]]); next++) {
        const index = indices[next];
        const message = await unlessDamaged(() => decode(type, block.messages[places[index].rank], container.path));
        yield { index, file: `${container.path} at image ${index} of ${listOf([topic])}`, message };
      }
    }
  }
}

async function clockOf(stamps: readonly number[], { timestamps, fps }: CaptureOptions): Promise<FrameClock> {
  if (timestamps === undefined) return fps ? clockAtRate([...stamps.keys()], fps) : { times: stamps };
  const { times } = await readTimestamps(timestamps);
  if (times.length !== stamps.length) throw countMismatch(timestamps, times.length, stamps.length);
  checkRising(times, timestamps);
  return { times };
}

/** A Bayer image is compressed as a grey one, and still has to be turned into colours. */
async function asRaw({ message, file }: Taken): Promise<RawImage | undefined> {
  if (!message || !('format' in message)) return message;
  if (!(await readImageHeader(message.data, file))) return undefined;
  const grey = await decodeImage(message.data, file, { channels: 1, rotate: false, gain: 1 }).catch(() => undefined);
  const encoding = `${/^bayer_[rgb]{4}/.exec(message.format)?.[0]}8`;
  return grey && { ...message, ...grey, encoding, step: grey.width, is_bigendian: 0 };
}

type Sequence = FrameClock & Pick<FrameSource, 'path' | 'fingerprint'>;

async function openRaw(
  sequence: Sequence,
  read: (indices: readonly number[]) => AsyncIterable<Taken>,
  options: CaptureOptions,
): Promise<FrameSource> {
  const count = sequence.times.length;
  let first: Image | undefined;
  let bits = 8;
  for await (const taken of read(wantedIndices({ indices: [0, count >> 1, count - 1] }, count))) {
    const raw = await asRaw(taken);
    first ??= raw && decodeRawImage(raw, 16, taken.file);
    bits = Math.max(bits, raw ? bitsOf(raw) : 8);
  }
  if (!first)
    throw new InputError('its images hold fewer pixels than they say. Is it damaged?', { file: sequence.path });
  const size = { width: first.width, height: first.height };

  async function* load(request: FrameRequest): AsyncGenerator<{ index: number; image: Image | InputError }> {
    for await (const taken of read(wantedIndices(request, count))) {
      const { index, file } = taken;
      const raw = await asRaw(taken);
      const image = raw && decodeRawImage(raw, bits, file);
      if (image && !options.mixedSizes) checkFrameSize(image, size, file);
      yield { index, image: image ? await convertImage(image, request) : new InputError('is damaged.', { file }) };
    }
  }
  return {
    ...sequence,
    ...size,
    frames: (request = {}) => skippingDamaged(load(request), sequence.times, request, options.warn),
  };
}

/** The images of a topic, in the order of their stamps. Of those with one stamp, the first. */
export async function bagFrames(path: string, images: ImageTopic, options: CaptureOptions): Promise<FrameSource> {
  const places = images.places
    .toSorted((a, b) => a.time - b.time)
    .filter(({ time }, at, all) => time !== all[at - 1]?.time);
  const repeats = images.places.length - places.length;
  if (repeats > 0) options.warn?.(`${path}: ${repeats} images repeat the stamp of another, and are left out.`);
  if (/h26[45]|hevc|vp9|av1|theora/i.test(images.encoding)) {
    const cure = 'Republish it as raw or JPEG images, or choose another --image-topic.';
    throw new InputError(`${listOf([images.topic])} holds video (${quote(images.encoding)}), not images. ${cure}`, {
      file: path,
    });
  }
  const clock = await clockOf(
    places.map(({ time }) => time),
    options,
  );
  const files = [...new Set(places.map(({ container }) => container.path))];
  const identify = (how: string): Promise<string> => fingerprintOfFiles(files, `${images.topic} ${how}`);
  const messages = (indices: readonly number[]): AsyncGenerator<Taken> => take(images, places, indices);
  if (images.type === 'sensor_msgs/Image' || images.encoding.startsWith('bayer_')) {
    return openRaw({ path, ...clock, fingerprint: () => identify('raw') }, messages, options);
  }
  async function* read(indices: readonly number[]): AsyncGenerator<StoredImage> {
    for await (const { message, ...place } of messages(indices))
      yield { ...place, source: message?.data.length ? message.data : undefined };
  }
  return openImageSequence({ path, ...clock, read, identify }, { ...options, ignoreRotation: true });
}
