import type { Box, Mask } from '../../scene/mask.js';
import type { Placement, Size } from '../image-tensor.js';
import { cellsUnder, type Grid, traceMask } from '../mask-tracing.js';
import { WINDOW_CELL, WINDOW_INPUTS } from '../rewrite/mask-head.js';
import type { Tensor, Tensors } from '../session-worker.js';

/**
 * The part of the input, in its pixels, on which a streamlined mask head must work, and the inputs that say so.
 * `reach` is how many cells from its edge the prototypes are exact.
 */
export function maskWindow(
  { left, top, width, height, input }: Placement,
  reach: number,
): { box: Box; feeds: Tensors } {
  // A pixel at the image's edge is interpolated from a value up to a quarter of a cell outside.
  const margin = reach + 0.25;
  const first = (edge: number): number => Math.max(0, Math.floor(edge / WINDOW_CELL - margin));
  const end = (edge: number, side: number): number =>
    Math.min(side / WINDOW_CELL, Math.ceil(edge / WINDOW_CELL + margin));
  const [x1, y1, x2, y2] = [first(left), first(top), end(left + width, input.width), end(top + height, input.height)];
  const pair = (...values: number[]): Tensor => ({
    type: 'int64',
    dims: [2],
    data: BigInt64Array.from(values, BigInt),
  });
  return {
    box: [WINDOW_CELL * x1, WINDOW_CELL * y1, WINDOW_CELL * x2, WINDOW_CELL * y2],
    feeds: { [WINDOW_INPUTS[0]]: pair(y1, x1), [WINDOW_INPUTS[1]]: pair(y2, x2) },
  };
}

/** The weighted sum of planes of `area` cells each, for a stretch of cells. `weights` ends with three zeros. */
export function weighPlanes(
  planes: Float32Array,
  area: number,
  weights: Float32Array,
  first: number,
  end: number,
  sums: Float32Array,
): void {
  const lastPlane = planes.length - area;
  sums.fill(0, first, end);
  // Four planes at a time, since storing each partial sum would take longer than working it out.
  for (let plane = 0, k = 0; plane <= lastPlane; plane += 4 * area, k += 4) {
    const a = weights[k];
    const b = weights[k + 1];
    const c = weights[k + 2];
    const d = weights[k + 3];
    const second = Math.min(plane + area, lastPlane);
    const third = Math.min(plane + 2 * area, lastPlane);
    const fourth = Math.min(plane + 3 * area, lastPlane);
    for (let cell = first; cell < end; cell++) {
      sums[cell] +=
        a * planes[(plane + cell) | 0] +
        b * planes[(second + cell) | 0] +
        (c * planes[(third + cell) | 0] + d * planes[(fourth + cell) | 0]);
    }
  }
}

/** Workspace for one mask at a time. */
let logits = new Float32Array(0);

/** coefficients · prototypes > 0, summed only for the cells under the box. */
export function combinePrototypes(
  coefficients: readonly number[],
  basis: Tensor,
  grid: Grid,
  box: Box,
  image: Size,
): Mask {
  const [left, top, right, bottom] = cellsUnder(grid, box);
  const area = grid.width * grid.height;
  const weights = Float32Array.from([...coefficients, 0, 0, 0]);
  if (logits.length < area) logits = new Float32Array(area);
  for (let row = top; row <= bottom; row++) {
    weighPlanes(
      basis.data as Float32Array,
      area,
      weights,
      row * grid.width + left,
      row * grid.width + right + 1,
      logits,
    );
  }
  return traceMask(logits, grid, 0, box, image);
}
