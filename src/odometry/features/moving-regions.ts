import { classFilter } from '../../detection/classes.js';
import type { Detection } from '../../scene/detection.js';
import { forEachSpan } from '../../scene/mask.js';

type Size = Readonly<Record<'width' | 'height', number>>;

/** In pixels of the tracked image. Each mask grows by one cell, so that no patch touches its outline. */
const CELL = 8;
const MIN_SCORE = 0.35;

const staysPut = classFilter();

/** Tells which pixels of the `tracked` image show people or animals, from detections in the `full` image. */
export function movingRegions(
  detections: readonly Detection[],
  full: Size,
  tracked: Size,
): (x: number, y: number) => boolean {
  const columns = Math.ceil(tracked.width / CELL);
  const rows = Math.ceil(tracked.height / CELL);
  const cells = new Uint8Array(columns * rows);
  const cellsPerPixel = tracked.width / full.width / CELL;
  const cover = (left: number, top: number, right: number, bottom: number): void => {
    const from = Math.max(0, Math.floor(left * cellsPerPixel) - 1);
    const to = Math.min(columns, Math.ceil(right * cellsPerPixel) + 1);
    const end = Math.min(rows, Math.ceil(bottom * cellsPerPixel) + 1);
    for (let row = Math.max(0, Math.floor(top * cellsPerPixel) - 1); row < end && from < to; row++) {
      cells.fill(1, row * columns + from, row * columns + to);
    }
  };
  for (const { label, score, box, mask } of detections) {
    if (score < MIN_SCORE || staysPut(label)) continue;
    if (mask) forEachSpan(mask, (x, top, bottom) => cover(x, top, x + 1, bottom));
    else cover(...box);
  }
  return (x, y) => cells[Math.floor(y / CELL) * columns + Math.floor(x / CELL)] === 1;
}
