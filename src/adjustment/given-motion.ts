import * as se3 from '../geometry/se3.js';
import * as so3 from '../geometry/so3.js';
import { distance, scale } from '../geometry/vector.js';
import { diagonalMatrix } from '../linalg/dense.js';
import type { View } from '../scene/elements.js';
import { type Key, studentT } from '../smoother/factor.js';
import { PoseFactor } from '../smoother/pose-factor.js';
import { median } from '../support/statistics.js';
import { localScales } from './path-alignment.js';

/** A view, and its pose in the user's trajectory. */
export interface GivenView {
  readonly view: View;
  readonly worldFromCamera: se3.Pose3;
}

const HEAVY_TAILS = studentT(4, 7);
/** The median length of a Gaussian vector with three unit components. */
const MEDIAN_LENGTH = 1.54;
/** No step is believed to be better than this, in radians and in scene depths. */
const LEAST_NOISE = 2e-4;
/** σ of the change in the trajectory's log scale per step. */
const SCALE_DRIFT = 0.005;

/**
 * The user's trajectory as a prior on the motion from each of its poses to the next. Its noise is measured against the
 * points, and its heavy tails let it yield to them where it jumps.
 *
 * @example
 * const motion = new GivenMotion(given, depth);
 * const keyOf = (view) => smoother.addVariable(SIM3, packSimilarity({ ...view.worldFromCamera, scale: motion.scaleAt(view) }));
 * for (const factor of motion.factors(keyOf)) smoother.addFactor(factor);
 */
export class GivenMotion {
  /** σ per step: radians, and the trajectory's unit. */
  readonly noise: { readonly rotation: number; readonly translation: number };
  /** How far each step differs from the scene's, in σ. `misfits[k]` leads to pose k + 1. */
  readonly misfits: readonly number[];
  readonly #given: readonly GivenView[];
  readonly #scales: Map<View, number>;
  /** A step over a long time may have drifted by this factor more. */
  readonly #slack: readonly number[];

  /** `depth` is a typical distance to what is seen, in the scene's unit. */
  constructor(given: readonly GivenView[], depth: number) {
    this.#given = given;
    const scales = localScales(
      given.map(({ view, worldFromCamera }) => ({ source: worldFromCamera, target: view.worldFromCamera })),
    );
    this.#scales = new Map(given.map(({ view }, index) => [view, scales[index]]));
    const steps = given.slice(1).map((to, index) => {
      const from = given[index];
      const told = se3.between(from.worldFromCamera, to.worldFromCamera);
      const seen = se3.between(from.view.worldFromCamera, to.view.worldFromCamera);
      return {
        seconds: to.view.time - from.view.time,
        isMeasured: from.view.appearance !== undefined && to.view.appearance !== undefined,
        rotation: so3.angleBetween(told.rotation, seen.rotation),
        translation: distance(told.translation, scale(seen.translation, 1 / scales[index])),
      };
    });
    const usual = median(steps.map(({ seconds }) => seconds));
    this.#slack = steps.map(({ seconds }) => Math.sqrt(Math.max(1, seconds / usual)) || 1);
    const measured = steps.filter(({ isMeasured }) => isMeasured);
    const sigmaOf = (kind: 'rotation' | 'translation', least: number): number =>
      Math.max(least, median(measured.map((step) => step[kind])) / MEDIAN_LENGTH || 0);
    const noise = {
      rotation: sigmaOf('rotation', LEAST_NOISE),
      translation: sigmaOf('translation', (LEAST_NOISE * depth) / median(scales)),
    };
    this.noise = noise;
    this.misfits = steps.map(
      ({ rotation, translation }, index) =>
        Math.hypot(rotation / noise.rotation, translation / noise.translation) / this.#slack[index],
    );
  }

  /** The scene's length per length of the trajectory, at a view that has a given pose. */
  scaleAt(view: View): number | undefined {
    return this.#scales.get(view);
  }

  /** Between SIM3 variables, whose scale is that of `scaleAt`. */
  factors(keyOf: (view: View) => Key): PoseFactor[] {
    const { rotation, translation } = this.noise;
    const sigmas = [rotation, rotation, rotation, translation, translation, translation, SCALE_DRIFT];
    return this.#given.slice(1).flatMap((to, index) => {
      const from = this.#given[index];
      if (from.view === to.view) return [];
      const whitener = diagonalMatrix(sigmas.map((sigma) => 1 / (sigma * this.#slack[index])));
      return new PoseFactor(
        [keyOf(from.view), keyOf(to.view)],
        se3.between(from.worldFromCamera, to.worldFromCamera),
        whitener,
        HEAVY_TAILS,
      );
    });
  }
}
