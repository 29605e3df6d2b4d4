import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../support/errors.js';
import type { Image } from '../../support/image.js';
import { formatSize, type Size, sameSize } from '../image-size.js';
import { clockFromNames, type NamedClock } from '../time/frame-clock.js';
import { type FolderLayout, findImages } from './folder-layout.js';
import {
  type Frame,
  type FrameRequest,
  type FrameSource,
  focalFromEquivalent,
  followsRotationFlag,
  type OpenOptions,
  wantedIndices,
} from './frame-source.js';
import { decodeImage, gainOf, type ImageDecoding, type ImageHeader, readImageHeader } from './image-file.js';

async function firstReadable(files: readonly string[]): Promise<{ file: string; header: ImageHeader }> {
  for (const file of files.slice(0, 20)) {
    const header = await readImageHeader(file);
    if (header) return { file, header };
  }
  throw new InputError("can't be read as an image. Is it cut short, or of another kind?", { file: files[0] });
}

/** A list that was merely found beside the images may belong to something else. */
async function clockOf(layout: FolderLayout, options: OpenOptions): Promise<NamedClock> {
  const { names, timestamps } = layout;
  if (options.timestamps !== undefined || options.fps || !timestamps) return clockFromNames(names, options);
  return clockFromNames(names, { timestamps }).catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
    options.warn?.(`${error.message} The frames are timed by their names instead.`);
    return clockFromNames(names, {});
  });
}

/** By name, size and date: hashing the content would read gigabytes that a run of keyframes never opens. */
async function fingerprintOf(files: readonly string[], rotate: boolean): Promise<string> {
  const hash = createHash('sha256').update(`rotate ${rotate}\n`);
  for (const file of files) {
    const stats = await stat(file).catch(() => undefined);
    hash.update(`${basename(file)} ${stats?.size} ${stats?.mtimeMs}\n`);
  }
  return hash.digest('hex');
}

/** An `InputError` in place of an image is a frame to skip. */
async function loadFrame(file: string, decoding: ImageDecoding, expected?: Size): Promise<Image | InputError> {
  const header = await readImageHeader(file);
  if (!header) return new InputError("can't be read as an image.", { file });
  const size = decoding.rotate ? header.upright : header.stored;
  if (expected && !sameSize(size, expected)) {
    const cause = `is ${formatSize(size)}, but the first frame is ${formatSize(expected)}`;
    throw new InputError(`${cause}. All frames must come from one camera; remove the others.`, { file });
  }
  const gain = header.sixteenBit ? decoding.gain : 1;
  return decodeImage(file, { ...decoding, gain }).catch((error: InputError) => error);
}

export async function openImages(path: string, isFolder: boolean, options: OpenOptions): Promise<FrameSource> {
  const layout = isFolder
    ? await findImages(path, options.mixedSizes)
    : { folder: dirname(path), names: [basename(path)] };
  const { order, ...clock } = await clockOf(layout, options);
  const unlisted = layout.names.length - order.length;
  if (unlisted > 0) options.warn?.(`${path}: ${unlisted} images that the list of times doesn't name are left out.`);
  const names = order.map((index) => layout.names[index]);
  const files = names.map((name) => join(layout.folder, name));
  const { file: first, header } = await firstReadable(files);
  if (header.sixteenBit && header.grey && /depth/i.test(basename(layout.folder) + basename(first))) {
    throw new InputError('holds depth images. Give the folder of the colour frames.', { file: path });
  }
  const rotate = followsRotationFlag(header.stored, !sameSize(header.stored, header.upright), path, options);
  const size = rotate ? header.upright : header.stored;
  const samples = [first, files[files.length >> 1], files[files.length - 1]];
  const gain = header.sixteenBit ? Math.min(...(await Promise.all(samples.map(gainOf)))) : 1;

  async function* frames(request: FrameRequest = {}): AsyncGenerator<Frame> {
    const wanted = wantedIndices(request, files.length);
    const skipped: InputError[] = [];
    for (const index of wanted) {
      request.signal?.throwIfAborted();
      const image = await loadFrame(files[index], { ...request, rotate, gain }, options.mixedSizes ? undefined : size);
      if (image instanceof InputError) skipped.push(image);
      else yield { index, time: clock.times[index], image };
    }
    if (skipped.length === 0) return;
    if (skipped.length === wanted.length) throw skipped[0];
    options.warn?.(`${skipped[0].message} ${skipped.length} of ${wanted.length} frames were skipped for this reason.`);
  }

  const focalLengthHint = focalFromEquivalent(header.millimetres, size);
  return { path, ...size, ...clock, names, focalLengthHint, frames, fingerprint: () => fingerprintOf(files, rotate) };
}
