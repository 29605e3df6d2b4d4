import type { Vec2 } from '../../geometry/vector.js';
import { composeWarps, NO_WARP, type Warp } from '../../geometry/warp.js';
import type { PixelCovariance } from '../../scene/lens.js';
import { PATCH_SIDE, type Patch } from '../../scene/patch.js';
import { NormalEquations } from '../../smoother/normal-equations.js';
import { type Pyramid, readWarped, readWindow, toLevel } from './pyramid.js';

export interface PatchMatch {
  readonly pixel: Vec2;
  readonly warp: Warp;
  readonly correlation: number;
  readonly covariance: PixelCovariance;
}

/** A patch's outermost pixels serve only for gradients. */
const STRIDE = PATCH_SIDE;
const SIDE = STRIDE - 2;
const RADIUS = (SIDE - 1) / 2;
const AREA = SIDE * SIDE;
const FACTOR = STRIDE * STRIDE;
/** Shift (2), warp (4), brightness and contrast. */
const UNKNOWNS = 8;
/** How many neighbouring pixels share their error, after smoothing and compression. */
const CORRELATED_PIXELS = 8;
/** The deviation of a warp's entries from their prediction. */
const WARP_DEVIATION = 0.05;
/** What no patch beats, in pixels of its level: surfaces are not flat, nor lenses exactly as modelled. */
const LEAST_DEVIATION = 0.2;

const derivatives = new Float32Array(AREA * UNKNOWNS);
const seen = new Float32Array(AREA);
const equations = new NormalEquations(UNKNOWNS);

const window = new Float32Array(FACTOR);

export function cutPatch(pyramid: Pyramid, x: number, y: number, level: number): Patch {
  readWindow(pyramid[level], toLevel(x, level), toLevel(y, level), RADIUS + 1, window);
  const pixels = new Uint8Array(FACTOR);
  for (let index = 0; index < FACTOR; index++) pixels[index] = window[index] + 0.5;
  return { level, pixels };
}

/** A template is six times the size of its patch, so only those of the last two generations of this many are kept. */
const GENERATION = 4000;
let generations = [new Map<Patch, Template>(), new Map<Patch, Template>()];

export function templateOf(patch: Patch): Template {
  if (generations[0].size >= GENERATION) generations = [new Map(), generations[0]];
  const template = generations[0].get(patch) ?? generations[1].get(patch) ?? new Template(patch);
  generations[0].set(patch, template);
  return template;
}

/**
 * A patch, ready for matching. Matching a feature's first picture, and not the previous frame's, keeps errors from
 * adding up.
 *
 * @example
 * const patch = cutPatch(firstPyramid, 120.5, 80, 0);
 * const match = templateOf(patch).align(laterPyramid, [131, 78], NO_WARP);
 */
class Template {
  readonly level: number;
  /**
   * With a border of one pixel for gradients, and less the mean. After them comes the Cholesky factor of the normal
   * equations, which depend on the patch alone.
   */
  readonly #pixels = new Float32Array(FACTOR + UNKNOWNS * UNKNOWNS);
  readonly #variance: number;

  constructor({ level, pixels: grey }: Patch) {
    this.level = level;
    const pixels = this.#pixels;
    pixels.set(grey);
    let sum = 0;
    let squares = 0;
    for (let y = 1; y <= SIDE; y++) {
      for (let at = y * STRIDE + 1; at <= y * STRIDE + SIDE; at++) {
        sum += grey[at];
        squares += grey[at] * grey[at];
      }
    }
    for (let index = 0; index < FACTOR; index++) pixels[index] -= sum / AREA;
    this.#variance = Math.max(squares / AREA - (sum / AREA) ** 2, 1e-3);
    this.#factorize();
  }

  /** The best match within `reach` pixels of its level around `centre`, in steps of one, under a fixed warp. */
  search(pyramid: Pyramid, centre: Vec2, warp: Warp, reach: number): { pixel: Vec2; correlation: number } {
    const { level } = this;
    const side = SIDE + 2 * reach;
    const region = new Float32Array(side * side);
    readWarped(pyramid[level], toLevel(centre[0], level), toLevel(centre[1], level), warp, RADIUS + reach, region);
    let correlation = -1;
    let best = 0;
    for (let top = 0; top <= 2 * reach; top++) {
      for (let left = 0; left <= 2 * reach; left++) {
        const score = this.#correlate(region, top * side + left, side);
        if (score <= correlation) continue;
        correlation = score;
        best = top * side + left;
      }
    }
    const dx = ((best % side) - reach) << level;
    const dy = (Math.floor(best / side) - reach) << level;
    return { pixel: [centre[0] + warp[0] * dx + warp[1] * dy, centre[1] + warp[2] * dx + warp[3] * dy], correlation };
  }

  /** Refines a position that is within a pixel or two, and its warp (inverse compositional Lucas-Kanade). */
  align(pyramid: Pyramid, start: Vec2, predicted: Warp): PatchMatch {
    const { level } = this;
    const stiffness = this.#stiffness;
    this.#loadFactor();
    let [x, y] = start;
    let warp = predicted;
    let correlation = 0;
    const total = [0, 0, 0, 0];
    const step = equations.vector;
    for (let iteration = 0; iteration < 10; iteration++) {
      readWarped(pyramid[level], toLevel(x, level), toLevel(y, level), warp, RADIUS, seen);
      correlation = this.#compare(step);
      for (let entry = 0; entry < 4; entry++) step[2 + entry] -= stiffness * total[entry];
      equations.substitute(step);
      for (let entry = 0; entry < 4; entry++) total[entry] += step[2 + entry];
      warp = composeWarps(warp, [1 - step[2], -step[3], -step[4], 1 - step[5]]);
      x -= (warp[0] * step[0] + warp[1] * step[1]) * (1 << level);
      y -= (warp[2] * step[0] + warp[3] * step[1]) * (1 << level);
      if (Math.abs(step[0]) + Math.abs(step[1]) < 0.03 && iteration > 0) break;
    }
    return { pixel: [x, y], warp, correlation, covariance: this.#covariance(warp, correlation) };
  }

  /** The patch's match with the place it was cut from, as uncertain as a good match elsewhere. */
  atSource(x: number, y: number): PatchMatch {
    this.#loadFactor();
    return { pixel: [x, y], warp: NO_WARP, correlation: 1, covariance: this.#covariance(NO_WARP, 0.98) };
  }

  /** The weight that holds the warp to its prediction, against errors of grey level. */
  get #stiffness(): number {
    return (CORRELATED_PIXELS * (0.5 + 0.02 * this.#variance)) / WARP_DEVIATION ** 2;
  }

  #loadFactor(): void {
    for (let at = 0; at < UNKNOWNS * UNKNOWNS; at++) equations.matrix[at] = this.#pixels[FACTOR + at];
  }

  #factorize(): void {
    const stiffness = this.#stiffness;
    const pixels = this.#pixels;
    for (let y = -RADIUS, row = 0; y <= RADIUS; y++) {
      for (let x = -RADIUS, at = (y + RADIUS + 1) * STRIDE + 1; x <= RADIUS; x++, at++, row++) {
        const dx = 0.5 * (pixels[at + 1] - pixels[at - 1]);
        const dy = 0.5 * (pixels[at + STRIDE] - pixels[at - STRIDE]);
        derivatives[row] = dx;
        derivatives[AREA + row] = dy;
        derivatives[2 * AREA + row] = dx * x;
        derivatives[3 * AREA + row] = dx * y;
        derivatives[4 * AREA + row] = dy * x;
        derivatives[5 * AREA + row] = dy * y;
        derivatives[6 * AREA + row] = 1;
        derivatives[7 * AREA + row] = pixels[at];
      }
    }
    for (let i = 0; i < UNKNOWNS; i++) {
      for (let j = 0; j <= i; j++) {
        let total = i === j && i >= 2 && i < 6 ? stiffness : 0;
        for (let row = 0; row < AREA; row++) total += derivatives[i * AREA + row] * derivatives[j * AREA + row];
        equations.matrix[i * UNKNOWNS + j] = total;
      }
    }
    equations.damp(1e-6);
    equations.factorize();
    pixels.set(equations.matrix, FACTOR);
  }

  /** Projects the difference between `seen` and the patch on each unknown's derivative; gives their correlation. */
  #compare(gradient: Float64Array): number {
    const pixels = this.#pixels;
    let sum = 0;
    let squares = 0;
    for (let index = 0; index < AREA; index++) {
      sum += seen[index];
      squares += seen[index] * seen[index];
    }
    const average = sum / AREA;
    const gain = Math.sqrt(this.#variance / Math.max(squares / AREA - average * average, 1e-3));
    gradient.fill(0);
    for (let y = -RADIUS, index = 0; y <= RADIUS; y++) {
      let byX = 0;
      let byY = 0;
      let byXx = 0;
      let byYx = 0;
      let byContrast = 0;
      for (let x = -RADIUS, at = (y + RADIUS + 1) * STRIDE + 1; x <= RADIUS; x++, at++, index++) {
        const error = gain * (seen[index] - average) - pixels[at];
        const dx = error * (pixels[at + 1] - pixels[at - 1]);
        const dy = error * (pixels[at + STRIDE] - pixels[at - STRIDE]);
        byX += dx;
        byY += dy;
        byXx += dx * x;
        byYx += dy * x;
        byContrast += error * pixels[at];
      }
      gradient[0] += byX / 2;
      gradient[1] += byY / 2;
      gradient[2] += byXx / 2;
      gradient[3] += (byX * y) / 2;
      gradient[4] += byYx / 2;
      gradient[5] += (byY * y) / 2;
      gradient[7] += byContrast;
    }
    return 1 + gradient[7] / (AREA * this.#variance);
  }

  #correlate(region: Float32Array, corner: number, stride: number): number {
    const pixels = this.#pixels;
    let sum = 0;
    let squares = 0;
    let cross = 0;
    for (let y = 0; y < SIDE; y++) {
      for (let x = 0, at = corner + y * stride, own = (y + 1) * STRIDE + 1; x < SIDE; x++) {
        const value = region[at + x];
        sum += value;
        squares += value * value;
        cross += value * pixels[own + x];
      }
    }
    return cross / Math.sqrt(AREA * this.#variance * Math.max(squares - (sum * sum) / AREA, 1e-3));
  }

  /** From the remaining difference and the patch's texture, with warp and lighting unknown. Long along an edge. */
  #covariance([a, b, c, d]: Warp, correlation: number): PixelCovariance {
    const noise = CORRELATED_PIXELS * Math.max(2 * (1 - correlation) * this.#variance, 0.25) * 4 ** this.level;
    const [xx, xy] = equations.inverseColumn(0);
    const yy = equations.inverseColumn(1)[1];
    const least = LEAST_DEVIATION ** 2 * 4 ** this.level;
    return [
      least + noise * (a * a * xx + 2 * a * b * xy + b * b * yy),
      noise * (a * c * xx + (a * d + b * c) * xy + b * d * yy),
      least + noise * (c * c * xx + 2 * c * d * xy + d * d * yy),
    ];
  }
}
