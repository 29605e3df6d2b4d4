import type { Plane } from './kernels.js';
import { fromLevel, type Pyramid } from './pyramid.js';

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
  const response = plane.kernels.weakestGradients(plane);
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
