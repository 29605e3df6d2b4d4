import { composeWarps, type Warp } from '../../../geometry/warp.js';
import { PATCH_SIDE, type Patch } from '../../../scene/patch.js';
import { NormalEquations } from '../../../smoother/normal-equations.js';
import type { Alignment, Kernels, Plane, Stiffness } from '../kernels.js';
import { readWarped } from '../windows.js';

/** A patch's outermost pixels serve only for gradients. */
const STRIDE = PATCH_SIDE;
const SIDE = STRIDE - 2;
const RADIUS = (SIDE - 1) / 2;
const AREA = SIDE * SIDE;
/** Shift (2), warp (4), brightness and contrast. */
const UNKNOWNS = 8;

const derivatives = new Float32Array(AREA * UNKNOWNS);
const seen = new Float32Array(AREA);
const equations = new NormalEquations(UNKNOWNS);

/** A patch less its mean, ready for matching. */
export class Template {
  readonly #pixels: Float32Array;
  readonly #variance: number;

  constructor({ pixels }: Patch) {
    let sum = 0;
    let squares = 0;
    for (let y = 1; y <= SIDE; y++) {
      for (let at = y * STRIDE + 1; at <= y * STRIDE + SIDE; at++) {
        sum += pixels[at];
        squares += pixels[at] * pixels[at];
      }
    }
    this.#pixels = new Float32Array(pixels).map((grey) => grey - sum / AREA);
    this.#variance = Math.max(squares / AREA - (sum / AREA) ** 2, 1e-3);
  }

  search(plane: Plane, x: number, y: number, warp: Warp, reach: number): ReturnType<Kernels['search']> {
    const side = SIDE + 2 * reach;
    const region = new Float32Array(side * side);
    readWarped(plane, x, y, warp, RADIUS + reach, region);
    let best = { right: 0, down: 0, correlation: -2 };
    for (let top = 0; top <= 2 * reach; top++) {
      for (let left = 0; left <= 2 * reach; left++) {
        const correlation = this.#correlate(region, top * side + left, side);
        if (correlation > best.correlation) best = { right: left - reach, down: top - reach, correlation };
      }
    }
    return best;
  }

  align(plane: Plane, startX: number, startY: number, predicted: Warp, iterations: number, hold: Stiffness): Alignment {
    const stiffness = hold.least + hold.perVariance * this.#variance;
    this.#factorize(stiffness);
    let [x, y, warp, correlation] = [startX, startY, predicted, 1];
    const total = [0, 0, 0, 0];
    const step = equations.vector;
    for (let iteration = 0; iteration < iterations; iteration++) {
      readWarped(plane, x, y, warp, RADIUS, seen);
      correlation = this.#compare(step);
      for (let entry = 0; entry < 4; entry++) step[2 + entry] -= stiffness * total[entry];
      equations.substitute(step);
      for (let entry = 0; entry < 4; entry++) total[entry] += step[2 + entry];
      warp = composeWarps(warp, [1 - step[2], -step[3], -step[4], 1 - step[5]]);
      x -= warp[0] * step[0] + warp[1] * step[1];
      y -= warp[2] * step[0] + warp[3] * step[1];
      if (Math.abs(step[0]) + Math.abs(step[1]) < 0.03 && iteration > 0) break;
    }
    const [xx, xy] = equations.inverseColumn(0);
    return [x, y, ...warp, correlation, this.#variance, xx, xy, equations.inverseColumn(1)[1]];
  }

  #factorize(stiffness: number): void {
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
}
