import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { InputError } from '../../support/errors.js';
import type { Image } from '../../support/image.js';
import { formatSize, type Size, sameSize } from '../image-size.js';
import type { FrameClock } from '../time/frame-clock.js';
import {
  type FrameRequest,
  type FrameSource,
  focalFromEquivalent,
  followsRotationFlag,
  type OpenOptions,
  skippingDamaged,
  wantedIndices,
} from './frame-source.js';
import {
  decodeImage,
  gainOf,
  type ImageDecoding,
  type ImageFile,
  type ImageHeader,
  readImageHeader,
} from './image-file.js';

export interface StoredImage {
  readonly index: number;
  /** Absent if it could not be taken from its container. */
  readonly source?: ImageFile;
  /** What to call it in a message. */
  readonly file: string;
}

/** Image files in a folder, an archive or a bag. */
export interface ImageSequence extends FrameClock, Pick<FrameSource, 'path' | 'names'> {
  /** `indices` rise. */
  readonly read: (indices: readonly number[]) => AsyncIterable<StoredImage>;
  /** A digest of the files and of the text, which says how they are decoded. */
  readonly identify: (how: string) => Promise<string>;
}

/** By name, size and date: hashing the content would read gigabytes that a run of keyframes never opens. */
export async function fingerprintOfFiles(files: readonly string[], how: string): Promise<string> {
  const hash = createHash('sha256').update(`${how}\n`);
  for (const file of files) {
    const stats = await stat(file).catch(() => undefined);
    hash.update(`${basename(file)} ${stats?.size} ${stats?.mtimeMs}\n`);
  }
  return hash.digest('hex');
}

async function firstReadable({ read, times, path }: ImageSequence): Promise<StoredImage & { header: ImageHeader }> {
  let failed: string | undefined;
  for await (const stored of read([...times.slice(0, 20).keys()])) {
    const header = stored.source && (await readImageHeader(stored.source, stored.file));
    if (header) return { ...stored, header };
    failed ??= stored.file;
  }
  throw new InputError("can't be read as an image. Is it cut short, or of another kind?", { file: failed ?? path });
}

async function commonGain({ read, times }: ImageSequence, first: number): Promise<number> {
  const gains: number[] = [];
  const indices = wantedIndices({ indices: [first, times.length >> 1, times.length - 1] }, times.length);
  for await (const { source } of read(indices)) if (source) gains.push(await gainOf(source));
  return Math.min(...gains);
}

/** Throws for a frame of another size than the first. */
export function checkFrameSize(size: Size, expected: Size, file: string): void {
  if (sameSize(size, expected)) return;
  const cause = `is ${formatSize(size)}, but the first frame is ${formatSize(expected)}`;
  throw new InputError(`${cause}. All frames must come from one camera; remove the others.`, { file });
}

async function loadFrame(
  { source, file }: StoredImage,
  decoding: ImageDecoding,
  expected?: Size,
): Promise<Image | InputError> {
  const header = source && (await readImageHeader(source, file));
  if (!source || !header) return new InputError("can't be read as an image.", { file });
  if (expected) checkFrameSize(decoding.rotate ? header.upright : header.stored, expected, file);
  const gain = header.sixteenBit ? decoding.gain : 1;
  return decodeImage(source, file, { ...decoding, gain }).catch((error: InputError) => error);
}

export async function openImageSequence(sequence: ImageSequence, options: OpenOptions): Promise<FrameSource> {
  const { read, identify, ...described } = sequence;
  const { path, times } = described;
  const { index: first, file, header } = await firstReadable(sequence);
  if (header.sixteenBit && header.grey && /depth/i.test(basename(dirname(file)) + basename(file))) {
    throw new InputError('holds depth images. Give the folder of the colour frames.', { file: path });
  }
  const rotate = followsRotationFlag(header.stored, !sameSize(header.stored, header.upright), path, options);
  const size = rotate ? header.upright : header.stored;
  const gain = header.sixteenBit ? await commonGain(sequence, first) : 1;

  async function* load(request: FrameRequest): AsyncGenerator<{ index: number; image: Image | InputError }> {
    for await (const stored of read(wantedIndices(request, times.length))) {
      const image = await loadFrame(stored, { ...request, rotate, gain }, options.mixedSizes ? undefined : size);
      yield { index: stored.index, image };
    }
  }

  return {
    ...described,
    ...size,
    focalLengthHint: focalFromEquivalent(header.millimetres, size),
    frames: (request = {}) => skippingDamaged(load(request), times, request, options.warn),
    fingerprint: () => identify(`rotate ${rotate}`),
  };
}
