import type { MapPoint } from '../../scene/map-point.js';
import type { Image } from '../../support/image.js';
import { mean, median, sum } from '../../support/statistics.js';

/** Fewer points in an image give a correlation by chance. */
const LEAST_POINTS = 20;
/** On real videos the right frames give 0.9, and those of half a second later 0.2 to 0.55. */
const LEAST_CORRELATION = 0.6;

function correlation(a: readonly number[], b: readonly number[]): number {
  const [x, y] = [a, b].map((values) => {
    const middle = mean(values);
    return values.map((value) => value - middle);
  });
  const product = (u: number[], v: number[]): number => sum(u.map((value, at) => value * v[at]));
  return product(x, y) / Math.sqrt(product(x, x) * product(y, y));
}

/**
 * Tells whether images are those that a run saw: if so, its points are as bright as the pixels at which it saw them.
 *
 * @example
 * const check = new ColourCheck(points);
 * check.add(keyframe, image);
 * if (check.fails()) warn('These are other images.');
 */
export class ColourCheck {
  readonly #seen = new Map<number, { green: number; x: number; y: number }[]>();
  readonly #correlations: number[] = [];

  constructor(points: readonly MapPoint[]) {
    for (const { colour, sightings } of points) {
      for (const { keyframe, pixel } of sightings) {
        const entry = { green: colour[1], x: Math.round(pixel[0]), y: Math.round(pixel[1]) };
        if (!this.#seen.get(keyframe)?.push(entry)) this.#seen.set(keyframe, [entry]);
      }
    }
  }

  add(keyframe: number, { width, height, channels, data }: Image): void {
    const seen = (this.#seen.get(keyframe) ?? []).filter(({ x, y }) => x >= 0 && x < width && y >= 0 && y < height);
    if (seen.length < LEAST_POINTS) return;
    const pixels = seen.map(({ x, y }) => data[channels * (y * width + x) + (channels >> 1)]);
    this.#correlations.push(
      correlation(
        seen.map(({ green }) => green),
        pixels,
      ) || 0,
    );
  }

  fails(): boolean {
    return median(this.#correlations) < LEAST_CORRELATION;
  }
}
