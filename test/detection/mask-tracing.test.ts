import { expect, it } from 'vitest';
import { cellsUnder, type Grid, traceMask } from '../../src/detection/mask-tracing.js';
import { type Box, encodeMask } from '../../src/scene/mask.js';
import { Random } from '../../src/support/random.js';
import { clamp } from '../../src/support/statistics.js';

function bilinear(values: Float64Array, { width, height, extent }: Grid, x: number, y: number) {
  const u = clamp(((x - extent[0]) / (extent[2] - extent[0])) * width - 0.5, 0, width - 1);
  const v = clamp(((y - extent[1]) / (extent[3] - extent[1])) * height - 0.5, 0, height - 1);
  const tent = (offset: number) => Math.max(0, 1 - Math.abs(offset));
  return values.reduce(
    (sum, value, cell) => sum + value * tent((cell % width) - u) * tent(Math.floor(cell / width) - v),
    0,
  );
}

it('equals interpolating at every pixel, and reads only the cells under the box', () => {
  const random = new Random(1);
  for (let trial = 0; trial < 300; trial++) {
    const image = { width: 5 + random.integer(30), height: 5 + random.integer(30) };
    const margin = () => random.between(-2, 6);
    const extent: Box = [-margin(), -margin(), image.width + margin(), image.height + margin()];
    const grid = { width: 1 + random.integer(12), height: 1 + random.integer(12), extent };
    const values = Float64Array.from({ length: grid.width * grid.height }, () => random.normal());
    const [xs, ys] = [image.width, image.height].map((size) =>
      trial % 3 ? [random.between(0, size), random.between(0, size)].sort((a, b) => a - b) : [0, size],
    );
    const box: Box = [xs[0], ys[0], xs[1], ys[1]];
    const [left, top, right, bottom] = cellsUnder(grid, box);
    const visible = values.map((value, cell) => {
      const [column, row] = [cell % grid.width, Math.floor(cell / grid.width)];
      return column >= left && column <= right && row >= top && row <= bottom ? value : Number.NaN;
    });
    const expected = encodeMask(image.width, image.height, [0, 0, image.width, image.height], (column, row) => {
      const [x, y] = [column + 0.5, row + 0.5];
      return x >= box[0] && x < box[2] && y >= box[1] && y < box[3] && bilinear(values, grid, x, y) > 0.2;
    });
    expect(traceMask(visible, grid, 0.2, box, image)).toEqual(expected);
  }
});
