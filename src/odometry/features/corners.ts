import { quantile } from '../../support/statistics.js';
import type { Plane } from './kernels.js';
import { fromLevel, type Pyramid } from './pyramid.js';

export interface Corner {
  /** Pixels of the full image. */
  readonly x: number;
  readonly y: number;
  /** The pyramid level at which it was found. */
  readonly level: number;
  /** The root-mean-square gradient in the weakest direction, weighed so that the levels compare. */
  readonly strength: number;
}

/** Just above what sensor noise and compression leave on a blank wall. */
const MIN_STRENGTH = 0.7;
/** In blocks of 2×2 pixels: room for a patch. */
const BORDER = 4;
/** Gradients double with each level, but the precision in pixels does not. */
const COARSE_HANDICAP = 0.5;

/** The share of a picture that is taken to be blank, so that its response is noise. */
const BLANK = 0.35;
/** Texture responds more strongly on each coarser level, and noise does not. Above this ratio of level 0 to 1, it is noise. */
const NOISY = 0.9;
/** A corner must be this many times as strong as the noise. */
const ABOVE_NOISE = 2.6;

/**
 * Shi-Tomasi corners, strongest first. Level 1 serves blur and soft texture. In a noisy picture level 2 joins in, and
 * strength counts against each level's noise.
 */
export function detectCorners(pyramid: Pyramid): { corners: Corner[]; isNoisy: boolean } {
  const responseAt = (level: number): Float32Array => pyramid[0].kernels.weakestGradients(pyramid[level]);
  const responses: Float32Array[] = [responseAt(0).slice(), responseAt(1).slice()];
  const noiseAt = (level: number): number => {
    const sample = Float32Array.from(
      { length: 1000 },
      (_, index) => responses[level][Math.floor(((index * 0.618034) % 1) * responses[level].length)] || 0,
    );
    return Math.sqrt(Math.max(0, quantile(sample, BLANK)));
  };
  const isNoisy = ABOVE_NOISE * noiseAt(0) > MIN_STRENGTH && noiseAt(0) > NOISY * noiseAt(1);
  if (isNoisy) responses.push(responseAt(2));
  const corners = responses
    .flatMap((response, level) => {
      const least = Math.max(MIN_STRENGTH, isNoisy ? ABOVE_NOISE * noiseAt(level) : 0);
      return cornersOf(pyramid[level], response, level, least, isNoisy ? 1 / least : COARSE_HANDICAP ** level);
    })
    .sort((a, b) => b.strength - a.strength);
  return { corners, isNoisy };
}

function cornersOf(plane: Plane, response: Float32Array, level: number, least: number, gain: number): Corner[] {
  const columns = plane.width >> 1;
  const rows = plane.height >> 1;
  const corners: Corner[] = [];
  for (let row = BORDER; row < rows - BORDER; row++) {
    for (let column = BORDER; column < columns - BORDER; column++) {
      const at = row * columns + column;
      const peak = response[at];
      if (peak < least * least || !isLocalMaximum(response, at, columns)) continue;
      const x = fromLevel(column + parabolaPeak(response[at - 1], peak, response[at + 1]), level + 1);
      const y = fromLevel(row + parabolaPeak(response[at - columns], peak, response[at + columns]), level + 1);
      corners.push({ x, y, level, strength: Math.sqrt(peak) * gain });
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
