import { CellGrid } from '../../odometry/features/cell-grid.js';
import type { Box } from '../../scene/mask.js';
import { InputError, type Warn } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { loadSharp } from '../../support/load-sharp.js';
import { readBytes } from '../../support/text.js';
import { formatSize, type Size, sameShape } from '../image-size.js';
import { readImageHeader } from './image-file.js';

const GRID_WIDTH = 640;
/** Nobody hides more than this share of their frames, so a mask with more black was drawn in white. */
const MOST_HIDDEN = 0.6;

/** The regions that a mask image has in black, as in COLMAP's masks, as rectangles in frames of that size. */
export async function readMaskImage(file: string, frames: Size, warn: Warn): Promise<Box[]> {
  const bytes = await readBytes(file, LIMITS.chunkBytes);
  const unreadable = new InputError("can't be read as an image. Save the mask as a PNG.", { file });
  const header = await readImageHeader(bytes, file);
  if (!header) throw unreadable;
  if (!sameShape(header.upright, frames)) {
    const sizes = `is ${formatSize(header.upright)}, but the frames are ${formatSize(frames)}`;
    throw new InputError(`${sizes}: a different shape. Draw the mask over one of them.`, { file });
  }
  const width = Math.min(GRID_WIDTH, frames.width);
  const height = Math.max(1, Math.round((width * frames.height) / frames.width));
  const grey = await loadSharp()(bytes, { autoOrient: true })
    .flatten({ background: 'white' })
    .resize(width, height, { fit: 'fill', kernel: 'nearest' })
    .toColourspace('b-w')
    .raw({ depth: 'uchar' })
    .toBuffer()
    .catch(() => Promise.reject(unreadable));
  const black = grey.filter((value) => value < 128).length / grey.length;
  if (black === 0 || black === 1)
    throw new InputError('marks nothing. Paint what to ignore in black, on white.', { file });
  const inverted = black > MOST_HIDDEN;
  if (inverted) warn(`${file} is mostly black, so its white part is taken as what to ignore.`);
  const grid = new CellGrid({ width, height });
  for (const [at, value] of grey.entries()) {
    if (value < 128 !== inverted) grid.cells[grid.cellAt(at % width, Math.floor(at / width))] = 1;
  }
  return grid.boxes(frames);
}
