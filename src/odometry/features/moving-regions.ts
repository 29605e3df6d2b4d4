import { classFilter, isVehicle } from '../../detection/classes.js';
import type { Detection } from '../../scene/detection.js';
import { CellGrid } from './cell-grid.js';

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

/** Tells which pixels of the tracked image, of that `size`, show a vehicle of the `full`-size image. */
export function vehicleTest(
  size: CellGrid['size'],
  detections: readonly Detection[],
  full: CellGrid['size'],
): (x: number, y: number) => boolean {
  const vehicles = detections.filter(({ label, score }) => score >= MIN_SCORE && isVehicle(label));
  const grid = vehicles.reduce((all, detection) => all.union(all.covering(detection, full)), new CellGrid(size));
  return (x, y) => grid.has(x, y);
}
