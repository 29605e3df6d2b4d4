import type { Image } from '../../../support/image.js';
import type { Plane } from '../kernels.js';

export function smooth({ width, height, data }: Image, { data: target }: Plane): void {
  for (let y = 0; y < height; y++) {
    const row = y * width;
    const above = y > 0 ? row - width : row;
    const below = y < height - 1 ? row + width : row;
    let middle = data[above] + 2 * data[row] + data[below];
    let left = middle;
    for (let x = 1; x < width; x++) {
      const right = data[above + x] + 2 * data[row + x] + data[below + x];
      target[row + x - 1] = (left + 2 * middle + right) * 0.0625;
      left = middle;
      middle = right;
    }
    target[row + width - 1] = (left + 3 * middle) * 0.0625;
  }
}

export function halve({ width, height, data }: Plane, target: Plane): void {
  const output = target.data;
  const line = new Float32Array(width + 2);
  for (let y = 0; y < target.height; y++) {
    const row = 2 * y * width;
    const above = y > 0 ? row - width : row;
    const below = Math.min(2 * y + 2, height - 1) * width;
    for (let x = 0; x < width; x++) {
      line[x + 1] = data[above + x] + 3 * (data[row + x] + data[row + width + x]) + data[below + x];
    }
    line[0] = line[1];
    line[width + 1] = line[width];
    for (let x = 0, at = y * target.width; x < target.width; x++, at++) {
      output[at] = (line[2 * x] + 3 * (line[2 * x + 1] + line[2 * x + 2]) + line[2 * x + 3]) * 0.015625;
    }
  }
}

export function differenceVariance({ width, height, data }: Plane, moved: Plane, dx: number, dy: number): number {
  let [count, sum, squares] = [0, 0, 0];
  const other = moved.data;
  for (let y = Math.max(0, -dy); y < Math.min(height, height - dy); y += 2) {
    for (let x = Math.max(0, -dx); x < Math.min(width, width - dx); x++) {
      const difference = other[(y + dy) * width + x + dx] - data[y * width + x];
      count++;
      sum += difference;
      squares += difference * difference;
    }
  }
  return squares / count - (sum / count) ** 2;
}

export function weakestGradients(plane: Plane): Float32Array {
  const [columns, rows] = [plane.width >> 1, plane.height >> 1];
  const response = new Float32Array(columns * rows);
  let [above, middle, below] = [0, 1, 2].map(() => new Float32Array(3 * columns));
  const blocks = new Float32Array(3 * columns);
  for (let row = 1; row < rows - 1; row++) {
    [above, middle, below] = [middle, below, above];
    blockTensors(plane, row, blocks);
    for (let at = 3; at < 3 * columns - 3; at++) below[at] = blocks[at - 3] + blocks[at] + blocks[at + 3];
    for (let column = 0, at = 0; column < columns; column++, at += 3) {
      const xx = above[at] + middle[at] + below[at];
      const xy = above[at + 1] + middle[at + 1] + below[at + 1];
      const yy = above[at + 2] + middle[at + 2] + below[at + 2];
      // Halved for the eigenvalue; 36 pixels; central differences are twice the gradient.
      response[(row - 1) * columns + column] = (xx + yy - Math.sqrt((xx - yy) * (xx - yy) + 4 * xy * xy)) / 288;
    }
  }
  return response;
}

/** Sums xx, xy and yy over each block of one row of blocks. */
function blockTensors({ width, data }: Plane, row: number, blocks: Float32Array): void {
  for (let column = 1; column < (width >> 1) - 1; column++) {
    const top = 2 * (row * width + column);
    const bottom = top + width;
    const x1 = data[top + 1] - data[top - 1];
    const x2 = data[top + 2] - data[top];
    const x3 = data[bottom + 1] - data[bottom - 1];
    const x4 = data[bottom + 2] - data[bottom];
    const y1 = data[bottom] - data[top - width];
    const y2 = data[bottom + 1] - data[top + 1 - width];
    const y3 = data[bottom + width] - data[top];
    const y4 = data[bottom + 1 + width] - data[top + 1];
    blocks[3 * column] = x1 * x1 + x2 * x2 + x3 * x3 + x4 * x4;
    blocks[3 * column + 1] = x1 * y1 + x2 * y2 + x3 * y3 + x4 * y4;
    blocks[3 * column + 2] = y1 * y1 + y2 * y2 + y3 * y3 + y4 * y4;
  }
}
