import * as so3 from '../../../geometry/so3.js';
import { add, centroid, distance, dot, norm, scale, type Vec3 } from '../../../geometry/vector.js';
import { choleskyInPlace, solveLower, solveLowerTransposed } from '../../../linalg/dense.js';
import { levenbergMarquardt } from '../../../smoother/levenberg-marquardt.js';
import { median } from '../../../support/statistics.js';
import type { Outline } from '../outlines/views.js';
import { across, flatten, type Solid, solidOf } from '../solid.js';
import {
  axes,
  bestSums,
  centre,
  GRADIENT,
  half,
  local,
  setSystem,
  spins,
  step,
  sums,
  system,
  TILTED,
  totals,
  turnIn,
  UPRIGHT,
} from './equations.js';
import {
  addBuild,
  addClear,
  addFan,
  addLevel,
  addNearSide,
  addPoints,
  addRange,
  type Fan,
  fanOf,
  HIDDEN_FIRMNESS,
  INDEPENDENT_POINTS,
  type Priors,
} from './terms.js';

/** The least-squares problem of one solid. A tangent is a plane through the camera, which the solid should touch. */
export class SolidFit {
  readonly #fans: readonly Fan[];
  readonly #planeWeight: number;
  readonly #points: Float64Array;
  readonly #viewpoint: Vec3;
  readonly #range: number;
  /** The mean direction of the outlines, and how far along it the middle point lies. */
  readonly #sight: Vec3;
  readonly #depthOfPoints: number;
  readonly #priors: Priors;
  /** The axes of the turn and the two tilts. */
  readonly #turns: readonly Vec3[];

  /** Outlines from near one place err alike, so together they count as only `independent` views. */
  constructor(outlines: readonly Outline[], independent: number, points: readonly Vec3[], priors: Priors) {
    this.#fans = outlines.map((outline) => fanOf(outline, priors));
    // Neighbouring tangents of a mask touch the same corner.
    this.#planeWeight =
      (Math.min(1, independent / outlines.length) * (outlines[0].masked ? 0.5 : 1)) / priors.roughness;
    this.#points = flatten(points);
    this.#viewpoint = outlines[0].view.centre;
    this.#range = points.length > 0 ? distance(points[points.length >> 1], this.#viewpoint) : 0;
    this.#sight = centroid(outlines.map(({ ray }) => ray));
    this.#depthOfPoints = median(points.map((point) => dot(point, this.#sight)));
    this.#priors = priors;
    this.#turns = [priors.up, ...across(priors.up)];
  }

  cost(solid: Solid): number {
    return this.#evaluate(solid, 0, 'all');
  }

  /** The root mean square of the tangents' errors, through their kernels, in units of the outlines' σ. */
  errorOf(solid: Solid): number {
    this.cost(solid);
    return Math.sqrt((2 * totals.misfit) / (totals.weight + this.#planeWeight));
  }

  /** `TILTED` rows and columns, without the tangents that only say "at least this far". `seen` also omits the priors. */
  information(solid: Solid, terms: 'bounds' | 'seen'): Float64Array {
    this.#evaluate(solid, TILTED, terms);
    setSystem(sums, TILTED, 0);
    return system.slice();
  }

  solve(start: Solid, maxIterations: number, columns = UPRIGHT): { solid: Solid; cost: number } {
    let [solid, previous, steps, isUndone] = [start, start, 0, false];
    const { cost } = levenbergMarquardt(
      {
        // Most steps are taken, so the derivatives for the next one come along with the cost.
        cost: () => this.#evaluate(solid, steps < maxIterations ? columns : 0, 'all'),
        step: (damping) => {
          if (!isUndone) bestSums.set(sums);
          previous = solid;
          isUndone = false;
          steps++;
          setSystem(bestSums, columns, 1e-4 + 1e5 * damping);
          if (!choleskyInPlace(system, columns)) return;
          for (let k = 0; k < TILTED; k++) step[k] = bestSums[GRADIENT + k];
          solveLower(system, columns, step);
          solveLowerTransposed(system, columns, step);
          solid = this.#stepped(solid);
        },
        undo: () => {
          solid = previous;
          isUndone = true;
        },
      },
      { maxIterations, tolerance: 1e-3 },
    );
    return { solid, cost };
  }

  #stepped({ centre: from, half: lengths, rotation, build }: Solid): Solid {
    const shift = norm([step[0], step[1], step[2]]) / distance(from, this.#viewpoint);
    const stretch = Math.max(Math.abs(step[3]), Math.abs(step[4]), Math.abs(step[5]));
    const gain = -0.5 / Math.max(0.5, shift, stretch, norm([step[6], step[7], step[8]]));
    let turn = scale(this.#turns[0], gain * step[6]);
    for (let k = 1; k < 3; k++) turn = add(turn, scale(this.#turns[k], gain * step[6 + k]));
    const grown = (axis: number): number => lengths[axis] * Math.exp(gain * step[3 + axis]);
    return solidOf(
      add(from, [gain * step[0], gain * step[1], gain * step[2]]),
      [grown(0), grown(1), grown(2)],
      so3.normalize(so3.compose(so3.exp(turn), rotation)),
      build,
    );
  }

  #evaluate(solid: Solid, columns: number, terms: 'all' | 'bounds' | 'seen'): number {
    const { up, logMetre, bottom, top, clear, usualRange, roughness } = this.#priors;
    const matrix = so3.toMatrix(solid.rotation);
    for (let k = 0; k < 3; k++) {
      centre[k] = solid.centre[k];
      half[k] = solid.half[k];
      for (let axis = 0; axis < 3; axis++) axes[3 * axis + k] = matrix[3 * k + axis];
    }
    for (let k = 0; k < columns - 6; k++) {
      turnIn(this.#turns[k][0], this.#turns[k][1], this.#turns[k][2]);
      for (let axis = 0; axis < 3; axis++) spins[3 * k + axis] = local[axis];
    }
    totals.cost = totals.weight = 0;
    if (columns > 0) sums.fill(0);
    const leastFirmness = terms === 'all' ? 0 : 2 * HIDDEN_FIRMNESS;
    for (const fan of this.#fans) addFan(columns, fan, solid.build.form, this.#planeWeight, leastFirmness);
    totals.misfit = totals.cost;
    const count = this.#points.length / 3;
    addPoints(columns, this.#points, this.#range, Math.min(1, INDEPENDENT_POINTS / count) / roughness);
    if (count > 2) addNearSide(columns, this.#sight, this.#depthOfPoints, this.#range);
    if (clear) addClear(columns, clear, solid.build.form, this.#range);
    if (terms === 'seen') return totals.cost;
    addBuild(columns, solid.build, logMetre);
    if (bottom) addLevel(columns, up, -1, bottom);
    if (top) addLevel(columns, up, 1, top);
    addRange(columns, this.#viewpoint, usualRange);
    return totals.cost;
  }
}
