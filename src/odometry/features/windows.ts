import { NO_WARP, type Warp } from '../../geometry/warp.js';
import { clamp } from '../../support/statistics.js';
import type { Plane } from './kernels.js';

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
