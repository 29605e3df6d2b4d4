import { NO_WARP, type Warp } from '../../geometry/warp.js';
import type { Image } from '../../support/image.js';
import { clamp } from '../../support/statistics.js';

/** Grey levels from 0 to 255, row-major. */
export interface Plane {
  readonly width: number;
  readonly height: number;
  readonly data: Float32Array;
}

/** Level 0 is the lightly smoothed image, and each further level halves the one before. */
export type Pyramid = readonly Plane[];

const LEVELS = 5;

/** A coordinate of the full image at a level, and back. Pixel centres are whole numbers at every level. */
export const toLevel = (coordinate: number, level: number): number => (coordinate + 0.5) / (1 << level) - 0.5;
export const fromLevel = (coordinate: number, level: number): number => (coordinate + 0.5) * (1 << level) - 0.5;

/** Overwrites `recycled`, a pyramid of the same size that is no longer needed, if there is one. */
export function buildPyramid(image: Image, recycled?: Pyramid): Pyramid {
  const pyramid =
    recycled ??
    Array.from({ length: LEVELS }, (_, level) => {
      const [width, height] = [image.width >> level, image.height >> level];
      return { width, height, data: new Float32Array(width * height) };
    });
  smooth(image, pyramid[0].data);
  for (let level = 1; level < LEVELS; level++) halve(pyramid[level - 1], pyramid[level]);
  return pyramid;
}

/** The kernel [1 2 1] both ways, without which bilinear interpolation pulls matches towards whole pixels. */
function smooth({ width, height, data }: Image, target: Float32Array): void {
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

/** The kernel [1 3 3 1] both ways. */
function halve({ width, height, data }: Plane, target: Plane): void {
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

/** Fills `window` with the square of side 2·radius + 1 about (x, y), bilinearly. The border repeats. */
export function readWindow(plane: Plane, x: number, y: number, radius: number, window: Float32Array): void {
  const { width, height, data } = plane;
  const side = 2 * radius + 1;
  if (!(x >= radius && y >= radius && x < width - radius - 1 && y < height - radius - 1)) {
    readWarped(plane, x, y, NO_WARP, radius, window);
    return;
  }
  const right = x - (x | 0);
  const down = y - (y | 0);
  for (let row = 0, index = 0; row < side; row++) {
    let at = ((y | 0) - radius + row) * width + (x | 0) - radius;
    let before = data[at] + down * (data[at + width] - data[at]);
    for (let column = 0; column < side; column++) {
      at++;
      const after = data[at] + down * (data[at + width] - data[at]);
      window[index++] = before + right * (after - before);
      before = after;
    }
  }
}

/** As `readWindow`, with the offsets from (x, y) warped. */
export function readWarped(plane: Plane, x: number, y: number, warp: Warp, radius: number, window: Float32Array): void {
  const { width, height, data } = plane;
  const [a, b, c, d] = warp;
  const reachX = radius * (Math.abs(a) + Math.abs(b)) + 0.01;
  const reachY = radius * (Math.abs(c) + Math.abs(d)) + 0.01;
  const inside = x > reachX && y > reachY && x < width - 1 - reachX && y < height - 1 - reachY;
  for (let row = -radius, index = 0; row <= radius; row++) {
    let atX = x + b * row - a * radius;
    let atY = y + d * row - c * radius;
    for (let column = -radius; column <= radius; column++, atX += a, atY += c) {
      const insideX = inside ? atX : clamp(atX, 0, width - 1.001);
      const insideY = inside ? atY : clamp(atY, 0, height - 1.001);
      const left = insideX | 0;
      const top = insideY | 0;
      const at = top * width + left;
      const upper = data[at] + (insideX - left) * (data[at + 1] - data[at]);
      const lower = data[at + width] + (insideX - left) * (data[at + width + 1] - data[at + width]);
      window[index++] = upper + (insideY - top) * (lower - upper);
    }
  }
}
