import { basename, dirname, join } from 'node:path';
import { InputError } from '../../support/errors.js';
import { clockFromNames, type NamedClock } from '../time/frame-clock.js';
import { type FolderLayout, findImages } from './folder-layout.js';
import type { FrameSource, OpenOptions } from './frame-source.js';
import { fingerprintOfFiles, openImageSequence, type StoredImage } from './image-sequence.js';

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

/** The frames that a layout lists. `path` is what the user named. */
export async function openLayout(path: string, layout: FolderLayout, options: OpenOptions): Promise<FrameSource> {
  const { order, ...clock } = await clockOf(layout, options);
  const unlisted = layout.names.length - order.length;
  if (unlisted > 0) options.warn?.(`${path}: ${unlisted} images that the list of times doesn't name are left out.`);
  const names = order.map((index) => layout.names[index]);
  const files = names.map((name) => join(layout.folder, name));
  async function* read(indices: readonly number[]): AsyncGenerator<StoredImage> {
    for (const index of indices) yield { index, source: files[index], file: files[index] };
  }
  return openImageSequence({ path, ...clock, names, read, identify: (how) => fingerprintOfFiles(files, how) }, options);
}

export async function openImages(path: string, isFolder: boolean, options: OpenOptions): Promise<FrameSource> {
  const layout = isFolder
    ? await findImages(path, options.mixedSizes)
    : { folder: dirname(path), names: [basename(path)] };
  return openLayout(path, layout, options);
}
