import { stat } from 'node:fs/promises';
import { InputError } from '../../support/errors.js';
import { failOn } from '../../support/file-errors.js';
import { openVideo } from '../video/video.js';
import { isImageName } from './folder-layout.js';
import type { FrameSource, OpenOptions } from './frame-source.js';
import { openImages } from './image-folder.js';

export type { Frame, FrameSource } from './frame-source.js';

/** Opens a video, a folder of frames or one image, and finds every frame's time without decoding it. */
export async function openFrames(path: string, options: OpenOptions = {}): Promise<FrameSource> {
  const stats = await stat(path).catch(failOn(path));
  if (!stats.isDirectory() && !stats.isFile()) {
    throw new InputError('not a file or folder. Save a pipe or a device to a file first.', { file: path });
  }
  if (stats.isFile() && !isImageName(path)) return openVideo(path, options);
  return openImages(path, stats.isDirectory(), options);
}
