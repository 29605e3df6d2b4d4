import type { Vec2 } from './vector.js';

/** A 2×2 matrix, row-major, as from offsets in a patch to offsets in an image. */
export type Warp = readonly [number, number, number, number];

export const NO_WARP: Warp = [1, 0, 0, 1];

export const applyWarp = (warp: Warp, offset: Vec2): Vec2 => [
  warp[0] * offset[0] + warp[1] * offset[1],
  warp[2] * offset[0] + warp[3] * offset[1],
];

export function composeWarps(a: Warp, b: Warp): Warp {
  return [a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]];
}

export function invertWarp([a, b, c, d]: Warp): Warp {
  const area = a * d - b * c;
  return [d / area, -b / area, -c / area, a / area];
}

/** The largest factor by which the warp stretches or shrinks any direction. */
export function stretchOf([a, b, c, d]: Warp): number {
  const similar = Math.sqrt((a + d) ** 2 + (c - b) ** 2) / 2;
  const sheared = Math.sqrt((a - d) ** 2 + (c + b) ** 2) / 2;
  return Math.max(similar + sheared, 1 / Math.abs(similar - sheared));
}

/** To single precision, at which a scene saves it. */
export const roundWarp = (warp: Warp): Warp => [
  Math.fround(warp[0]),
  Math.fround(warp[1]),
  Math.fround(warp[2]),
  Math.fround(warp[3]),
];
