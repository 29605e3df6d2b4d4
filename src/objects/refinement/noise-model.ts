import * as so3 from '../../geometry/so3.js';
import { norm, type Vec3 } from '../../geometry/vector.js';
import { mean } from '../../support/statistics.js';
import { DEGREE, type OdometryNoise, type OdometryStep, odometrySigmas } from '../odometry-noise.js';
import type { Trail } from './draft.js';

/** σ of a mask's centre, in units of about the mask's own deviation. */
export interface CentreNoise {
  /** Independent from frame to frame. */
  readonly white: number;
  /** Tied to the viewpoint. */
  readonly offset: number;
}

/** Odometry has three kinds of error: rotation (radians), translation (scene depths) and log scale. */
export const KIND_OF_ROW = [0, 0, 0, 1, 1, 1, 2];
export const FIRST_CENTRE_NOISE: CentreNoise = { white: 0.08, offset: 0.08 };
export const MOST_UNREST = 1e4;

/** The share of a step's variance that grows with its motion. The rest comes with every keyframe. */
const SHARE_BY_MOTION = 0.7;
/** By kind, the most σ that a step may have. A scale that is left free lets the rest of the path collapse to a point. */
const WIDEST_STEP = [0.1, 0.1, 0.05];
const WIDEST_JUMP = [1, 10, 0.3];
/** A mismatch that is spread over no more steps than this is a jump. */
const LONGEST_JUMP = 10;

/**
 * The noise that the last pass believes in. Its estimation changes it in place.
 *
 * @example
 * const noise = new NoiseModel(steps, { rotation: 0.1, translation: 0.001, scaleDrift: 0.002 });
 * noise.stepSigmas(12);
 */
export class NoiseModel {
  /** By kind: σ of the white noise of a typical step, and of the drift rate. */
  readonly step: number[];
  readonly rate: number[];
  readonly scaleIsFixed: boolean;
  /** By keyframe: how far the camera moved and turned to get there, as a multiple of the usual. */
  readonly travel: readonly number[];
  /** By keyframe: the factor on the variance of that stretch of the path. */
  unrest: number[];
  /** By keyframe and kind: a further factor on the variance of a step in which the odometry jumped. */
  readonly jumps = new Map<number, number[]>();
  /** A factor on every σ of the odometry, apart from what was estimated. */
  caution = 1;
  typical = FIRST_CENTRE_NOISE;
  readonly byTrail = new Map<Trail, CentreNoise>();
  readonly #steps: readonly OdometryStep[];

  constructor(steps: readonly OdometryStep[], { rotation, translation, scaleDrift }: OdometryNoise) {
    this.#steps = steps;
    this.scaleIsFixed = scaleDrift === 0;
    this.step = [rotation * DEGREE, translation, scaleDrift || 1e-6];
    this.rate = this.step.map((sigma) => sigma / 5);
    this.unrest = steps.map(() => 1);
    const motions = steps.map(({ motion }) => norm(motion.translation) + norm(so3.log(motion.rotation)));
    const usual = Math.max(mean(motions), 1e-9);
    this.travel = motions.map((motion) => motion / usual);
  }

  of(trail: Trail): CentreNoise {
    return this.byTrail.get(trail) ?? this.typical;
  }

  /** σ of each row of the step that leads to a keyframe. */
  stepSigmas(keyframe: number): number[] {
    const variance = this.caution ** 2 * this.unrest[keyframe] * (1 + SHARE_BY_MOTION * (this.travel[keyframe] - 1));
    const jump = this.jumps.get(keyframe);
    const [rotation, translation, scaleDrift] = this.step.map((sigma, kind) =>
      Math.min(sigma * Math.sqrt(variance * (jump?.[kind] ?? 1)), jump ? WIDEST_JUMP[kind] : WIDEST_STEP[kind]),
    );
    return odometrySigmas({ rotation: rotation / DEGREE, translation, scaleDrift }, this.#steps[keyframe]);
  }

  /** Loosens the steps that lead to keyframes `from` to `to`, until together they can hold a mismatch of each kind. */
  allow(from: number, to: number, mismatch: Vec3): void {
    const count = to - from + 1;
    const factors = this.step.map((sigma, kind) =>
      kind === 2 && this.scaleIsFixed ? 1 : (mismatch[kind] / sigma) ** 2 / count,
    );
    for (let keyframe = from; keyframe <= to; keyframe++) {
      if (count > LONGEST_JUMP) this.unrest[keyframe] = Math.max(this.unrest[keyframe], ...factors);
      else
        this.jumps.set(
          keyframe,
          factors.map((factor, kind) => Math.max(factor, this.jumps.get(keyframe)?.[kind] ?? 1)),
        );
    }
  }
}
