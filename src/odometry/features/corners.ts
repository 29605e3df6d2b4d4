import { fromLevel, type Plane, type Pyramid } from './pyramid.js';

export interface Corner {
  /** Pixels of the full image. */
  readonly x: number;
  readonly y: number;
  /** The pyramid level at which it was found. */
  readonly level: number;
  /** The root-mean-square gradient in the weakest direction, in grey levels per pixel of its level. */
  readonly strength: number;
}

/** Just above what sensor noise and compression leave on a blank wall. */
const MIN_STRENGTH = 0.7;
/** In blocks of 2×2 pixels: room for a patch. */
const BORDER = 4;
/** Gradients double with each level, but the precision in pixels does not. */
const COARSE_HANDICAP = 0.5;

/** Shi-Tomasi corners of the two finest levels, strongest first. The coarser level serves blur and soft texture. */
export function detectCorners(pyramid: Pyramid): Corner[] {
  return [0, 1].flatMap((level) => cornersOf(pyramid[level], level)).sort((a, b) => b.strength - a.strength);
}

function cornersOf(plane: Plane, level: number): Corner[] {
  const columns = plane.width >> 1;
  const rows = plane.height >> 1;
  const response = weakestGradients(plane, columns, rows);
  const corners: Corner[] = [];
  for (let row = BORDER; row < rows - BORDER; row++) {
    for (let column = BORDER; column < columns - BORDER; column++) {
      const at = row * columns + column;
      const peak = response[at];
      if (peak < MIN_STRENGTH ** 2 || !isLocalMaximum(response, at, columns)) continue;
      const x = fromLevel(column + parabolaPeak(response[at - 1], peak, response[at + 1]), level + 1);
      const y = fromLevel(row + parabolaPeak(response[at - columns], peak, response[at + columns]), level + 1);
      corners.push({ x, y, level, strength: Math.sqrt(peak) * (level ? COARSE_HANDICAP : 1) });
    }
  }
  return corners;
}

const parabolaPeak = (before: number, peak: number, after: number): number =>
  (after - before) / (2 * (2 * peak - before - after));

function isLocalMaximum(response: Float32Array, at: number, stride: number): boolean {
  const peak = response[at];
  if (peak <= response[at - 1] || peak < response[at + 1]) return false;
  for (let offset = -1; offset <= 1; offset++) {
    if (peak <= response[at - stride + offset] || peak < response[at + stride + offset]) return false;
  }
  return true;
}

/** The structure tensor's smaller eigenvalue over 6×6 pixels, for every block of 2×2. */
function weakestGradients(plane: Plane, columns: number, rows: number): Float32Array {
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
