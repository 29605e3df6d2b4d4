import type { Plane } from '../kernels.js';
import { readWindow } from '../windows.js';

const RADIUS = 4;
const SIDE = 2 * RADIUS + 1;
const AREA = SIDE * SIDE;
const MAX_ITERATIONS = 8;
/** Added to the structure tensor, in (grey levels per pixel)², so that a blank window stays where it was guessed. */
const DAMPING = 0.02 * AREA;

const bordered = new Float32Array((SIDE + 2) ** 2);
const template = new Float32Array(AREA);
const gradientX = new Float32Array(AREA);
const gradientY = new Float32Array(AREA);
const window = new Float32Array(AREA);

/** Gauss-Newton steps on the template's gradients, blind to brightness and contrast. */
export function alignWindow(
  previous: Plane,
  current: Plane,
  x: number,
  y: number,
  motion: Float64Array,
  tolerance: number,
): number {
  readWindow(previous, x, y, RADIUS + 1, bordered);
  let sum = 0;
  let squares = 0;
  let sumX = 0;
  let sumY = 0;
  let xx = DAMPING;
  let xy = 0;
  let yy = DAMPING;
  let templateX = 0;
  let templateY = 0;
  for (let row = 0, index = 0; row < SIDE; row++) {
    for (let column = 0, at = (row + 1) * (SIDE + 2) + 1; column < SIDE; column++, at++, index++) {
      const value = bordered[at];
      const dx = 0.5 * (bordered[at + 1] - bordered[at - 1]);
      const dy = 0.5 * (bordered[at + SIDE + 2] - bordered[at - SIDE - 2]);
      template[index] = value;
      gradientX[index] = dx;
      gradientY[index] = dy;
      sum += value;
      squares += value * value;
      sumX += dx;
      sumY += dy;
      xx += dx * dx;
      xy += dx * dy;
      yy += dy * dy;
      templateX += value * dx;
      templateY += value * dy;
    }
  }
  // Taking out the mean, and the part along the template itself, leaves what brightness and contrast cannot explain.
  const spread = squares - (sum * sum) / AREA + 1e-3;
  templateX -= (sum * sumX) / AREA;
  templateY -= (sum * sumY) / AREA;
  xx -= (sumX * sumX) / AREA + (templateX * templateX) / spread;
  xy -= (sumX * sumY) / AREA + (templateX * templateY) / spread;
  yy -= (sumY * sumY) / AREA + (templateY * templateY) / spread;
  const determinant = xx * yy - xy * xy;
  let correlation = 0;
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    readWindow(current, x + motion[0], y + motion[1], RADIUS, window);
    let seen = 0;
    let seenSquares = 0;
    let cross = 0;
    let seenX = 0;
    let seenY = 0;
    for (let index = 0; index < AREA; index++) {
      const value = window[index];
      seen += value;
      seenSquares += value * value;
      cross += value * template[index];
      seenX += value * gradientX[index];
      seenY += value * gradientY[index];
    }
    const seenSpread = seenSquares - (seen * seen) / AREA + 1e-3;
    cross -= (seen * sum) / AREA;
    correlation = cross / Math.sqrt(spread * seenSpread);
    const gain = Math.sqrt(spread / seenSpread);
    const errorX = gain * (seenX - (seen * sumX) / AREA - (cross * templateX) / spread);
    const errorY = gain * (seenY - (seen * sumY) / AREA - (cross * templateY) / spread);
    const stepX = (yy * errorX - xy * errorY) / determinant;
    const stepY = (xx * errorY - xy * errorX) / determinant;
    motion[0] -= stepX;
    motion[1] -= stepY;
    if (Math.abs(stepX) + Math.abs(stepY) < tolerance) break;
  }
  return correlation;
}
