import { classFilter } from '../../detection/classes.js';
import type { Detection } from '../../scene/detection.js';
import type { CellGrid } from './cell-grid.js';

const MIN_SCORE = 0.35;

const staysPut = classFilter();

/** Adds the people and animals of a `full`-size image to `ignored`, with a margin so that no patch touches their outlines. */
export function withMovingRegions(
  ignored: CellGrid,
  detections: readonly Detection[],
  full: CellGrid['size'],
): CellGrid {
  const moving = detections.filter(({ label, score }) => score >= MIN_SCORE && !staysPut(label));
  return moving.reduce((grid, detection) => grid.union(ignored.covering(detection, full).grown(1)), ignored);
}
