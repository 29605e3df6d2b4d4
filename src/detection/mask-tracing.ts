import type { Box, Mask } from '../objects/mask.js';
import { clamp } from '../support/statistics.js';
import type { Placement, Size } from './image-tensor.js';

/** A coarse grid laid over the image. A cell's value holds at its centre. */
export interface Grid extends Size {
  /** The grid's outer edges, in image pixels. */
  readonly extent: Box;
}

/** A grid that spans a network's whole input, padding included. */
export function gridOverInput({ left, top, width, height, image, input }: Placement, dims: readonly number[]): Grid {
  const [x, y] = [image.width / width, image.height / height];
  const [rows, columns] = dims.slice(-2);
  const extent: Box = [-left * x, -top * y, (input.width - left) * x, (input.height - top) * y];
  return { width: columns, height: rows, extent };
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
  const [left, top, right, bottom] = box.map(firstPixelFrom);
  const [, firstRow, lastColumn, lastRow] = cellsUnder(grid, box);
  const cellWidth = (extent[2] - extent[0]) / width;
  const cellHeight = (extent[3] - extent[1]) / grid.height;
  const runs = new RunWriter();
  for (let x = left; x < right; x++) {
    const position = clamp((x + 0.5 - extent[0]) / cellWidth - 0.5, 0, lastColumn);
    const near = Math.floor(position);
    const far = Math.ceil(position);
    const weight = position - near;
    const offset = x * image.height;
    let start = top;
    let above = 0;
    for (let row = firstRow; row <= lastRow; row++) {
      const nearValue = values[row * width + near];
      const value = nearValue + weight * (values[row * width + far] - nearValue) - level;
      if (row > firstRow && value > 0 !== above > 0) {
        const crossing = extent[1] + (row - 0.5 + above / (above - value)) * cellHeight;
        const y = clamp(firstPixelFrom(crossing), top, bottom);
        if (value > 0) start = y;
        else runs.add(offset + start, offset + y);
      }
      above = value;
    }
    if (above > 0) runs.add(offset + start, offset + bottom);
  }
  return runs.finish(image);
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
