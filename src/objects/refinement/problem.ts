import type { Similarity } from '../../geometry/sim3.js';
import { diagonalMatrix } from '../../linalg/dense.js';
import type { Key } from '../../smoother/factor.js';
import { euclidean, packSimilarity, SIM3, unpackPose } from '../../smoother/manifolds.js';
import { PoseFactor } from '../../smoother/pose-factor.js';
import { Smoother } from '../../smoother/smoother.js';
import { toVec3 } from '../beliefs.js';
import { carryPoint, type Draft, type Trail, triangulate } from './draft.js';
import { DriftFactor, type LinearFactor, markovPrior } from './factors.js';
import { KIND_OF_ROW, type NoiseModel } from './noise/noise-model.js';
import { addTrail, type ErrorModel, type TrailTerms, weighTrails } from './trail-terms.js';

const RATE = euclidean(7);
/** This many steps share a drift rate, and its correlation falls to 1/e in five such blocks. */
const RATE_BLOCK = 10;
const RATE_CORRELATION = Math.exp(-1 / 5);
/** The whitener of a pose that is held still. */
export const HELD = diagonalMatrix(SIM3.isLength.map(() => 1e6));
/**
 * The last pass's factor graph for one association. It is solved again and again as the noise changes.
 *
 * @example
 * const problem = new Problem(draft);
 * problem.solve(noise, 5);
 */
export class Problem {
  readonly smoother = new Smoother({ propagation: 0 });
  readonly poses: readonly Key[];
  /** `drifts[k]` leads to keyframe k + 1. */
  readonly drifts: readonly DriftFactor[];
  readonly rates: LinearFactor[] = [];
  readonly terms: readonly TrailTerms[];
  readonly #draft: Draft;
  readonly #gauge: PoseFactor;

  constructor(draft: Draft, model: ErrorModel = draft.settings) {
    const { smoother } = this;
    this.#draft = draft;
    this.poses = draft.poses.map((pose) => smoother.addVariable(SIM3, packSimilarity(pose)));
    this.#gauge = new PoseFactor([this.poses[0]], draft.poses[0], HELD);
    smoother.addFactor(this.#gauge);
    let rate: Key[] = [];
    this.drifts = draft.steps.slice(1).map(({ motion }, index) => {
      if (model.steadyDrift && index % RATE_BLOCK === 0) {
        const previous = rate.length > 0 ? { key: rate[0], correlation: RATE_CORRELATION } : undefined;
        rate = [smoother.addVariable(RATE, new Float64Array(7))];
        this.rates.push(markovPrior(rate[0], 7, previous));
      }
      return new DriftFactor([...rate, this.poses[index], this.poses[index + 1]], motion);
    });
    for (const factor of [...this.rates, ...this.drifts]) smoother.addFactor(factor);
    this.terms = draft.trails.map((trail) => addTrail(smoother, this.poses, draft, trail, model));
  }

  /**
   * Optimises under the given noise, and writes the result to the draft. Trails in `leftOut` get no say in the path.
   * Returns whether it converged.
   */
  solve(noise: NoiseModel, maxIterations: number, leftOut?: ReadonlySet<Trail>): boolean {
    this.drifts.forEach((factor, index) => {
      const { sigmas, pivot, travel } = noise.ofStep(index + 1, noise.jumps.get(index + 1));
      factor.pivot = pivot;
      factor.travel = travel;
      for (let row = 0; row < 7; row++) factor.gains[row] = 1 / sigmas[row];
    });
    for (const { gains } of this.rates)
      for (let row = 0; row < 7; row++) gains[row] = 1 / (noise.caution * noise.rate[KIND_OF_ROW[row]]);
    weighTrails(this.terms, noise, leftOut);
    const { converged } = this.smoother.optimize({ maxIterations, tolerance: 1e-4 });
    this.#draft.poses = this.poses.map((key) => unpackPose(this.smoother.estimate(key)));
    for (const { trail, key } of this.terms) trail.position = toVec3(this.smoother.estimate(key));
    return converged;
  }

  /** Makes the covariances those at the estimate. They are otherwise from before the solver's last step. */
  relinearize(): void {
    for (const key of [...this.poses, ...this.terms.map((terms) => terms.key)])
      this.smoother.reset(key, this.smoother.estimate(key));
  }

  /** Fixes the path for good, and fits the objects to it. */
  hold(poses: readonly Similarity[], noise: NoiseModel): void {
    this.smoother.removeFactor(this.#gauge);
    const moved = { ...this.#draft, poses: [...poses] };
    for (const { trail, key } of this.terms)
      this.smoother.reset(key, triangulate(moved, trail.sightings, carryPoint(trail, this.#draft.poses, poses)));
    poses.forEach((pose, keyframe) => {
      this.smoother.reset(this.poses[keyframe], packSimilarity(pose));
      this.smoother.addFactor(new PoseFactor([this.poses[keyframe]], pose, HELD));
    });
    this.solve(noise, 4);
    this.#draft.poses = [...poses];
  }
}
