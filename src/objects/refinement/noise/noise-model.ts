import * as so3 from '../../../geometry/so3.js';
import { norm, type Vec3 } from '../../../geometry/vector.js';
import { mean } from '../../../support/statistics.js';
import { toVec3 } from '../../beliefs.js';
import { DEGREE, type OdometryNoise, type OdometryStep, odometrySigmas } from '../../odometry-noise.js';
import type { Draft, Trail } from '../draft.js';

/** σ of a mask's centre, in units of about the mask's own deviation. */
export interface CentreNoise {
  /** Independent from frame to frame. */
  readonly white: number;
  /** Tied to the viewpoint. */
  readonly offset: number;
}

/** What a tracker's noise is taken to be where the objects say nothing: σ by kind, worth `strength` residuals. */
export interface TrackerPrior {
  readonly step: readonly number[];
  readonly rate: readonly number[];
  readonly strength: number;
}

/** How a step's factor is weighed: σ of each row, the point that they hold about, and how often the drift rate counts. */
export interface StepNoise {
  readonly sigmas: readonly number[];
  readonly pivot: number;
  readonly travel: number;
}

/** Odometry has three kinds of error: rotation (radians), translation (scene depths) and log scale. */
export const KIND_OF_ROW = [0, 0, 0, 1, 1, 1, 2];
/** About what YOLO's masks and boxes show on real desks. Estimation starts here. */
export const FIRST_CENTRE_NOISE: CentreNoise = { white: 0.08, offset: 0.08 };
/** Beyond a hundred times the usual σ, a stretch is as good as free. */
export const MOST_UNREST = 1e4;

/** The share of a step's variance that grows with its motion. The rest comes with every keyframe. */
const SHARE_BY_MOTION = 0.7;
/** By kind, the most σ that a step may have. A scale that is left free lets the rest of the path collapse to a point. */
const WIDEST_STEP = [0.1, 0.1, 0.05];
const HELD_STEP: StepNoise = { sigmas: KIND_OF_ROW.map(() => 1e-6), pivot: 0, travel: 0 };

/**
 * The noise that the last pass believes in. Its estimation changes it in place.
 *
 * @example
 * const noise = new NoiseModel(draft, { rotation: 0.1, translation: 0.001, scaleDrift: 0.002 });
 * noise.ofStep(12, noise.jumps.get(12));
 */
export class NoiseModel {
  /** By kind: σ of the white noise of a typical step, and of the drift rate. */
  readonly step: number[];
  readonly rate: number[];
  readonly scaleIsFixed: boolean;
  /** By keyframe: how far the camera moved and turned to get there, as a multiple of the usual. */
  readonly #travel: readonly number[];
  /** By kind and keyframe: the factor on the variance of that stretch of the path. */
  readonly unrest: number[][];
  /** By keyframe and kind: the further σ of a step in which the odometry jumped. */
  readonly jumps = new Map<number, Vec3>();
  /** The keyframes whose steps stay as given. */
  readonly held = new Set<number>();
  /** A factor on every σ of the odometry, apart from what was estimated. */
  caution = 1;
  typical = FIRST_CENTRE_NOISE;
  readonly byTrail = new Map<Trail, CentreNoise>();
  readonly #steps: readonly OdometryStep[];
  readonly #settings: Draft['settings'];

  constructor({ steps, settings }: Draft, { rotation, translation, scaleDrift }: OdometryNoise) {
    this.#steps = steps;
    this.#settings = settings;
    this.scaleIsFixed = scaleDrift === 0;
    this.step = [rotation * DEGREE, translation, scaleDrift || 1e-6];
    this.rate = this.step.map((sigma) => sigma / 5);
    this.unrest = this.step.map(() => steps.map(() => 1));
    const motions = steps.map(({ motion }) => norm(motion.translation) + norm(so3.log(motion.rotation)));
    const usual = Math.max(mean(motions), 1e-9);
    this.#travel = motions.map((motion) => motion / usual);
  }

  of(trail: Trail): CentreNoise {
    return this.byTrail.get(trail) ?? this.typical;
  }

  /** −2 log of the chance that the step to a keyframe is a jump. */
  jumpCost(keyframe: number): number {
    return -2 * Math.log(this.#settings.jumpChance) - this.#steps[keyframe].surprise;
  }

  /** Whether the change of pace in the step to a keyframe speaks for a jump. */
  isSurprising(keyframe: number): boolean {
    return this.#steps[keyframe].surprise > 0;
  }

  /** The keyframe from `from` to `to` with the most surprising step; the middle one if none is. */
  likeliestJump(from: number, to: number): number {
    let best = (from + to) >> 1;
    for (let keyframe = from; keyframe <= to; keyframe++)
      if (this.jumpCost(keyframe) < this.jumpCost(best)) best = keyframe;
    return best;
  }

  /** Of the step that leads to a keyframe, were it this jump or none. A jump turns about the camera itself. */
  ofStep(keyframe: number, jump: Vec3 | undefined): StepNoise {
    if (this.held.has(keyframe)) return HELD_STEP;
    const step = this.#steps[keyframe];
    const variance = this.caution ** 2 * (1 + SHARE_BY_MOTION * (this.#travel[keyframe] - 1));
    let [turn, shift, scaleDrift] = this.step.map((sigma, kind) =>
      Math.min(sigma * Math.sqrt(variance * this.unrest[kind][keyframe]), WIDEST_STEP[kind]),
    );
    if (jump) {
      // The scale may have changed anywhere within the step.
      shift = Math.hypot(shift, this.#settings.pivot * turn, jump[1], (jump[2] * norm(step.motion.translation)) / 2);
      turn = Math.hypot(turn, jump[0]);
      scaleDrift = Math.hypot(scaleDrift, jump[2]);
    }
    const sigmas = odometrySigmas({ rotation: turn / DEGREE, translation: shift, scaleDrift }, step);
    return { sigmas, pivot: jump ? 0 : this.#settings.pivot, travel: this.#travel[keyframe] };
  }

  raiseTo(prior: Omit<TrackerPrior, 'strength'>): void {
    for (const part of ['step', 'rate'] as const)
      for (const kind of [0, 1, 2])
        if (!this.#isFixed(kind)) this[part][kind] = Math.max(this[part][kind], prior[part][kind]);
  }

  /** Takes the step that leads to a keyframe for a jump of at least this size. */
  allowJump(keyframe: number, mismatch: Vec3): void {
    const before = this.jumps.get(keyframe);
    const sigmas = mismatch.map((size, kind) => (this.#isFixed(kind) ? 0 : Math.max(size, before?.[kind] ?? 0)));
    this.jumps.set(keyframe, toVec3(sigmas));
  }

  /** Loosens the steps that lead to keyframes `from` to `to`, until together they can hold a mismatch of each kind. */
  allowDrift(from: number, to: number, mismatch: Vec3): void {
    this.unrest.forEach((unrest, kind) => {
      const factor = this.#isFixed(kind) ? 1 : (mismatch[kind] / this.step[kind]) ** 2 / (to - from + 1);
      for (let keyframe = from; keyframe <= to; keyframe++) unrest[keyframe] = Math.max(unrest[keyframe], factor);
    });
  }

  #isFixed(kind: number): boolean {
    return kind === 2 && this.scaleIsFixed;
  }
}
