// Matching a feature's first picture, and not the previous frame's, keeps errors from adding up.
import type { Vec2 } from '../../geometry/vector.js';
import { NO_WARP, type Warp } from '../../geometry/warp.js';
import type { PixelCovariance } from '../../scene/lens.js';
import { PATCH_SIDE, type Patch } from '../../scene/patch.js';
import type { Alignment, Stiffness } from './kernels.js';
import { fromLevel, type Pyramid, toLevel } from './pyramid.js';
import { readWindow } from './windows.js';

export interface PatchMatch {
  readonly pixel: Vec2;
  readonly warp: Warp;
  readonly correlation: number;
  readonly covariance: PixelCovariance;
}

/** How many neighbouring pixels share their error, after smoothing and compression. */
const CORRELATED_PIXELS = 8;
/** The deviation of a warp's entries from their prediction. */
const WARP_DEVIATION = 0.05;
/** What no patch beats, in pixels of its level: surfaces are not flat, nor lenses exactly as modelled. */
const LEAST_DEVIATION = 0.2;

const MAX_ITERATIONS = 10;
/** The correlation of a good match. */
const GOOD = 0.98;

/** Against errors of grey level, whose variance is taken to be 0.5 and 2% of the patch's own. */
const STIFFNESS: Stiffness = {
  least: (CORRELATED_PIXELS * 0.5) / WARP_DEVIATION ** 2,
  perVariance: (CORRELATED_PIXELS * 0.02) / WARP_DEVIATION ** 2,
};

const window = new Float32Array(PATCH_SIDE ** 2);

export function cutPatch(pyramid: Pyramid, x: number, y: number, level: number): Patch {
  readWindow(pyramid[level], toLevel(x, level), toLevel(y, level), PATCH_SIDE >> 1, window);
  const pixels = new Uint8Array(window.length);
  for (let index = 0; index < pixels.length; index++) pixels[index] = window[index] + 0.5;
  return { level, pixels };
}

/** The best match within `reach` pixels of its level around (x, y), in steps of one, under a fixed warp. */
export function searchPatch(
  patch: Patch,
  pyramid: Pyramid,
  [x, y]: Vec2,
  warp: Warp,
  reach: number,
): { pixel: Vec2; correlation: number } {
  const { level } = patch;
  const { right, down, correlation } = pyramid[0].kernels.search(
    patch,
    pyramid[level],
    toLevel(x, level),
    toLevel(y, level),
    warp,
    reach,
  );
  const [dx, dy] = [right << level, down << level];
  return { pixel: [x + warp[0] * dx + warp[1] * dy, y + warp[2] * dx + warp[3] * dy], correlation };
}

function alignAt(patch: Patch, pyramid: Pyramid, [x, y]: Vec2, warp: Warp, iterations: number): Alignment {
  const { level } = patch;
  return pyramid[0].kernels.align(
    patch,
    pyramid[level],
    toLevel(x, level),
    toLevel(y, level),
    warp,
    iterations,
    STIFFNESS,
  );
}

/** Refines a position that is within a pixel or two, and its warp. */
export function alignPatch(patch: Patch, pyramid: Pyramid, start: Vec2, predicted: Warp): PatchMatch {
  const alignment = alignAt(patch, pyramid, start, predicted, MAX_ITERATIONS);
  const [x, y, a, b, c, d, correlation] = alignment;
  const { level } = patch;
  return {
    pixel: [fromLevel(x, level), fromLevel(y, level)],
    warp: [a, b, c, d],
    correlation,
    covariance: covarianceOf(alignment, correlation, level),
  };
}

/** The patch's match with the place it was cut from, as uncertain as a good match elsewhere. */
export function matchAtSource(patch: Patch, pyramid: Pyramid, pixel: Vec2): PatchMatch {
  return {
    pixel,
    warp: NO_WARP,
    correlation: 1,
    covariance: covarianceOf(alignAt(patch, pyramid, pixel, NO_WARP, 0), GOOD, patch.level),
  };
}

/** From the remaining difference and the patch's texture, with warp and lighting unknown. Long along an edge. */
function covarianceOf(alignment: Alignment, correlation: number, level: number): PixelCovariance {
  const [, , a, b, c, d, , variance, xx, xy, yy] = alignment;
  const area = 1 << (2 * level);
  const noise = CORRELATED_PIXELS * Math.max(2 * (1 - correlation) * variance, 0.25) * area;
  const least = LEAST_DEVIATION * LEAST_DEVIATION * area;
  return [
    least + noise * (a * a * xx + 2 * a * b * xy + b * b * yy),
    noise * (a * c * xx + (a * d + b * c) * xy + b * d * yy),
    least + noise * (c * c * xx + 2 * c * d * xy + d * d * yy),
  ];
}
