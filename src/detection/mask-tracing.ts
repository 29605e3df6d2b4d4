import type { Box, Mask } from '../scene/mask.js';
import { clamp } from '../support/statistics.js';
import { imageBoxFromInput, type Placement, type Size } from './image-tensor.js';

/** A coarse grid laid over the image. A cell's value holds at its centre. */
export interface Grid extends Size {
  /** The grid's outer edges, in image pixels. */
  readonly extent: Box;
}

/** A grid that spans a part of a network's input, in its pixels; by default the whole, padding included. */
export function gridOverInput(placement: Placement, dims: readonly number[], part?: Box): Grid {
  const [height, width] = dims.slice(-2);
  const { input } = placement;
  return { width, height, extent: imageBoxFromInput(placement, part ?? [0, 0, input.width, input.height]) };
}

/** The first and last cells, as a box, whose values `traceMask` reads for this box of the image. */
export function cellsUnder({ width, height, extent }: Grid, box: Box): Box {
  const column = (x: number): number => clamp(((x - extent[0]) * width) / (extent[2] - extent[0]) - 0.5, 0, width - 1);
  const row = (y: number): number => clamp(((y - extent[1]) * height) / (extent[3] - extent[1]) - 0.5, 0, height - 1);
  return [Math.floor(column(box[0])), Math.floor(row(box[1])), Math.ceil(column(box[2])), Math.ceil(row(box[3]))];
}

/** The first pixel whose centre lies at or past `edge`. */
const firstPixelFrom = (edge: number): number => Math.ceil(edge - 0.5);

/**
 * The pixels of `box` at whose centres the bilinearly interpolated `values` (row-major) exceed `level`.
 * Down a column the interpolant is piecewise linear, so its crossings are solved for, and no pixel is visited.
 */
export function traceMask(values: ArrayLike<number>, grid: Grid, level: number, box: Box, image: Size): Mask {
  const { width, extent } = grid;
  const [, firstRow, lastColumn, lastRow] = cellsUnder(grid, box);
  const cellWidth = (extent[2] - extent[0]) / width;
  const cellHeight = (extent[3] - extent[1]) / grid.height;
  const [top, bottom] = [firstPixelFrom(box[1]), firstPixelFrom(box[3])];
  const crossings = new Float64Array(lastRow - firstRow + 3);
  const runs = new RunWriter();
  const rowAt = (crossing: number): number => clamp(firstPixelFrom(extent[1] + crossing * cellHeight), top, bottom);
  for (let x = firstPixelFrom(box[0]), right = firstPixelFrom(box[2]); x < right; x++) {
    const position = clamp((x + 0.5 - extent[0]) / cellWidth - 0.5, 0, lastColumn);
    const count = crossColumn(values, width, position, firstRow, lastRow, level, crossings);
    for (let index = 0, offset = x * image.height; index < count; index += 2) {
      runs.add(offset + rowAt(crossings[index]), offset + rowAt(crossings[index + 1]));
    }
  }
  return runs.finish(image);
}

/**
 * Lists where the values at a fractional column rise above `level` and fall again, in cells from the grid's top.
 * A stretch that is open at either end reaches to infinity. Returns how many numbers that is.
 */
function crossColumn(
  values: ArrayLike<number>,
  width: number,
  column: number,
  firstRow: number,
  lastRow: number,
  level: number,
  crossings: Float64Array,
): number {
  const near = Math.floor(column);
  const far = Math.ceil(column);
  const weight = column - near;
  let count = 0;
  let above = 0;
  for (let row = firstRow; row <= lastRow; row++) {
    const nearValue = values[row * width + near];
    const value = nearValue + weight * (values[row * width + far] - nearValue) - level;
    if (value > 0 !== above > 0) {
      crossings[count++] = row > firstRow ? row - 0.5 + above / (above - value) : Number.NEGATIVE_INFINITY;
    }
    above = value;
  }
  crossings[count] = Number.POSITIVE_INFINITY;
  return count + (count & 1);
}

/** Collects stretches of foreground, given in order as positions down the image's columns. */
class RunWriter {
  readonly #counts: number[] = [];
  #written = 0;

  add(start: number, end: number): void {
    if (!(end > start)) return;
    if (start === this.#written && start > 0) this.#counts[this.#counts.length - 1] += end - start;
    else this.#counts.push(start - this.#written, end - start);
    this.#written = end;
  }

  finish({ width, height }: Size): Mask {
    if (this.#written < width * height) this.#counts.push(width * height - this.#written);
    return { width, height, counts: Uint32Array.from(this.#counts) };
  }
}
