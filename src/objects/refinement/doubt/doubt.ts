import { Matrix } from 'ml-matrix';
import { fitSimilarity } from '../../../geometry/fit-similarity.js';
import * as sim3 from '../../../geometry/sim3.js';
import * as so3 from '../../../geometry/so3.js';
import { dot, scale, subtract, type Vec3 } from '../../../geometry/vector.js';
import { toRows } from '../../../linalg/dense.js';
import { mean, sum } from '../../../support/statistics.js';
import { DEGREE } from '../../odometry-noise.js';
import type { Draft } from '../draft.js';
import { reestimateNoise } from '../noise/noise-estimation.js';
import type { NoiseModel } from '../noise/noise-model.js';
import type { Problem } from '../problem.js';
import { PathGauge } from './path-gauge.js';
import { type Sway, Sways } from './sway.js';

/** How wrong one delivered object may be, relative to the delivered path as a whole. */
export interface TrailDoubt {
  readonly covariance: number[][];
  /** The part of it that the path's slow errors make: independent displacements of one σ each. */
  readonly sways: readonly Vec3[];
  /** What those make of it, with what was left uncorrected. It holds nothing of the object's own views. */
  readonly pathCovariance: number[][];
}

/** The white noise of a poor tracker's step, as a multiple of its steady drift. */
const STEP_PER_RATE = 4;
/** From above, a noise level falls to what the objects allow in very few steps. */
const NOISE_STEPS = 2;
/** The orientation of a camera counts as a point this far along each of its axes, in scene depths. */
const LEVER = 0.1;

/** The similarity that lays one path on another, also where they are straight or stand still. */
function alignPaths(from: readonly sim3.Similarity[], to: readonly sim3.Similarity[]): sim3.Similarity {
  const axes: Vec3[] = [
    [LEVER, 0, 0],
    [0, LEVER, 0],
    [-LEVER, -LEVER, 0],
  ];
  const [source, target] = [from, to].map((path) => path.flatMap((pose) => axes.map((axis) => sim3.apply(pose, axis))));
  return fitSimilarity(source, target);
}

/**
 * What may be true, as opposed to what is best to deliver. The estimate assumes a good tracker wherever the objects
 * don't prove otherwise, which spares good paths. This assumes a poor one instead, and objects whose errors are partly
 * alike. It solves the problem again, and so changes the draft and the noise.
 *
 * @example
 * const doubt = new Doubt(draft, problem, noise);
 * problem.hold(path, noise);
 * const { trails } = doubt.about(draft);
 */
export class Doubt {
  readonly #poses: readonly sim3.Similarity[];
  readonly #positions: readonly Vec3[];
  readonly #sways: Sways;
  readonly #principal: readonly Sway[];
  readonly #covariances: readonly Matrix[];
  readonly #sharedErrors: number;

  constructor(draft: Draft, problem: Problem, noise: NoiseModel) {
    const { calibrate, sharedErrors, unseenDrift } = draft.settings;
    const rate = [unseenDrift.rotation * DEGREE, unseenDrift.translation, unseenDrift.scaleDrift];
    const poor = { step: rate.map((sigma) => STEP_PER_RATE * sigma), rate, strength: 1 };
    noise.caution = 1;
    noise.held.clear();
    if (calibrate) noise.raiseTo(poor);
    problem.solve(noise, 2);
    for (let step = 0; calibrate && step < NOISE_STEPS; step++) {
      reestimateNoise(problem, noise, poor);
      problem.solve(noise, 2);
    }
    problem.relinearize();
    const gauge = new PathGauge(draft.poses);
    this.#poses = draft.poses;
    this.#positions = draft.trails.map(({ position }) => position);
    this.#sways = new Sways({ ...draft }, problem, gauge);
    this.#principal = this.#sways.principal();
    this.#covariances = gauge.covariances(problem);
    this.#sharedErrors = sharedErrors;
  }

  /**
   * The truth lies some multiple of the way from `given` to `corrected`: its mean and σ.
   * Call it before the problem is solved again.
   */
  reachOf(given: readonly sim3.Similarity[], corrected: readonly sim3.Similarity[]): { mean: number; sigma: number } {
    const [start, end] = [given, corrected].map((path) => this.#offsets(path));
    const correction = start.map((offset, keyframe) => subtract(end[keyframe], offset));
    const size = sum(correction.map((move) => dot(move, move)));
    if (!(size > 1e-18)) return { mean: 0, sigma: 0 };
    const { variance, concerted } = this.#sways.along(correction.flat());
    return {
      mean: -sum(correction.map((move, keyframe) => dot(move, start[keyframe]))) / size,
      sigma: Math.sqrt(variance + this.#sharedErrors * concerted) / size,
    };
  }

  /** The mean squared errors of a delivered path and of its trails, which include how far they lie from this estimate. */
  about({ poses, trails }: Draft): { pathError: number; trails: TrailDoubt[] } {
    const deliveredFromOwn = alignPaths(this.#poses, poses);
    const turn = new Matrix(toRows(so3.toMatrix(deliveredFromOwn.rotation), 3)).mul(deliveredFromOwn.scale);
    const carried = (move: Vec3): Vec3 => scale(so3.apply(deliveredFromOwn.rotation, move), deliveredFromOwn.scale);
    const widened = ({ variance, concerted }: Sway): number => variance + this.#sharedErrors * concerted;
    const offPath = mean(this.#offsets(poses).map((offset) => dot(offset, offset)));
    return {
      pathError: deliveredFromOwn.scale * Math.sqrt(offPath + sum(this.#principal.map(widened)) / poses.length),
      trails: trails.map(({ position }, index) => {
        const bias = subtract(position, sim3.apply(deliveredFromOwn, this.#positions[index]));
        const swaysOf = (varianceOf: (sway: Sway) => number): Vec3[] =>
          this.#principal.map((sway) =>
            carried(scale(sway.trails[index], Math.sqrt(varianceOf(sway)) / sway.variance)),
          );
        const further = new Matrix(
          [bias, ...swaysOf(({ concerted }) => this.#sharedErrors * concerted)].map((move) => [...move]),
        );
        const covariance = turn
          .mmul(this.#covariances[index])
          .mmul(turn.transpose())
          .add(further.transpose().mmul(further));
        const sways = swaysOf(widened);
        const ofPath = new Matrix([bias, ...sways].map((move) => [...move]));
        return {
          covariance: covariance.to2DArray(),
          sways,
          pathCovariance: ofPath.transpose().mmul(ofPath).to2DArray(),
        };
      }),
    };
  }

  /** Where each camera of a path lies from this estimate's, once aligned to it. */
  #offsets(path: readonly sim3.Similarity[]): Vec3[] {
    const ownFromOther = alignPaths(path, this.#poses);
    return path.map(({ translation }, keyframe) =>
      subtract(sim3.apply(ownFromOther, translation), this.#poses[keyframe].translation),
    );
  }
}
