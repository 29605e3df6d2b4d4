import type { Camera } from '../../geometry/camera.js';
import * as se3 from '../../geometry/se3.js';
import type { Similarity } from '../../geometry/sim3.js';
import { norm, type Vec2 } from '../../geometry/vector.js';
import { diagonalMatrix } from '../../linalg/dense.js';
import type { Key } from '../../smoother/factor.js';
import { euclidean, packSimilarity, R2, R3, SIM3, unpackPose } from '../../smoother/manifolds.js';
import { PoseFactor } from '../../smoother/pose-factor.js';
import { Smoother } from '../../smoother/smoother.js';
import { VectorPrior } from '../../smoother/vector-prior.js';
import { toVec3 } from '../beliefs.js';
import { pixelUnit, rayOf, type Sighting, sizeOf } from '../sightings/sighting.js';
import { type Draft, depthOf, directionOf, isLarge, radiusOf, type Trail } from './draft.js';
import { fitOutline } from './extent.js';
import { CentreFactor, DriftFactor, type LinearFactor, markovPrior, SizeFactor } from './factors.js';
import { KIND_OF_ROW, type NoiseModel } from './noise-model.js';
import { placeKnots } from './viewpoint-knots.js';

/** Which errors the graph models. */
export interface ErrorModel {
  readonly correlatedErrors: boolean;
  readonly steadyDrift: boolean;
  readonly outlines: boolean;
  /** Apparent sizes are too biased for a fine estimate, but they tell at once when a scale is grossly wrong. */
  readonly sizes?: boolean;
}

/** A trail's variable and factors. */
export interface TrailTerms {
  readonly trail: Trail;
  readonly key: Key;
  /** By sighting. */
  readonly centres: readonly CentreFactor[];
  /** The priors of its knots. */
  readonly offsets: readonly LinearFactor[];
}

const SCALAR = euclidean(1);
const RATE = euclidean(7);
/** This many steps share a drift rate, and its correlation falls to 1/e in five such blocks. */
const RATE_BLOCK = 10;
const RATE_CORRELATION = Math.exp(-1 / 5);
/** The whitener of a pose that is held still. */
const HELD = diagonalMatrix(SIM3.isLength.map(() => 1e6));
/** However small a mask is, its noise is that of one with this deviation (pixels at 640×480). */
const LEAST_SPREAD = 4;
/**
 * A mask that misses part of its object has its centre moved by about twice the missing share of its deviation.
 * Against the usual noise of 0.1, that is this many σ; along the other axis, half as many.
 */
const SHORTFALL_WEIGHT = 15;
/** The factor on the noise of an occluded sighting when no outline tells more, and on that of a large object. */
const DISTRUST = 3;

/** The unit of a sighting's noise, at z = 1. */
function noiseUnit(camera: Camera, sighting: Sighting, shortfall: Vec2 | undefined, factor: number): Vec2 {
  const along = (axis: number, focalLength: number): number => {
    const spread = Math.sqrt(
      (sighting.spread[axis] ** 2 + sizeOf(sighting) ** 2) / 2 + (LEAST_SPREAD * pixelUnit(camera)) ** 2,
    );
    const doubt = shortfall
      ? Math.sqrt(1 + SHORTFALL_WEIGHT ** 2 * (shortfall[axis] ** 2 + shortfall[1 - axis] ** 2 / 4))
      : 1;
    return (factor * doubt * spread) / focalLength;
  };
  return [along(0, camera.fx), along(1, camera.fy)];
}

/**
 * The last pass's factor graph for one association. It is solved again and again as the noise changes.
 *
 * @example
 * const problem = new Problem(draft, noise.travel, { correlatedErrors: true, steadyDrift: true, outlines: true });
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

  constructor(draft: Draft, travel: readonly number[], model: ErrorModel) {
    const { smoother } = this;
    this.#draft = draft;
    this.poses = draft.poses.map((pose) => smoother.addVariable(SIM3, packSimilarity(pose)));
    smoother.addFactor(new PoseFactor([this.poses[0]], se3.identity, HELD));
    let rate: Key[] = [];
    this.drifts = draft.steps.slice(1).map(({ motion }, index) => {
      if (model.steadyDrift && index % RATE_BLOCK === 0) {
        const previous = rate.length > 0 ? { key: rate[0], correlation: RATE_CORRELATION } : undefined;
        rate = [smoother.addVariable(RATE, new Float64Array(7))];
        this.rates.push(markovPrior(rate[0], 7, previous));
      }
      return new DriftFactor([...rate, this.poses[index], this.poses[index + 1]], motion, travel[index + 1]);
    });
    for (const factor of [...this.rates, ...this.drifts]) smoother.addFactor(factor);
    this.terms = draft.trails.map((trail) => this.#addTrail(trail, model));
  }

  /** Optimises under the given noise, and writes the result to the draft. Trails in `leftOut` get no say in the path. */
  solve(noise: NoiseModel, maxIterations: number, leftOut?: ReadonlySet<Trail>): void {
    this.drifts.forEach(({ gains }, index) => {
      noise.stepSigmas(index + 1).forEach((sigma, row) => {
        gains[row] = 1 / sigma;
      });
    });
    for (const { gains } of this.rates)
      for (let row = 0; row < 7; row++) gains[row] = 1 / (noise.caution * noise.rate[KIND_OF_ROW[row]]);
    for (const { trail, centres, offsets } of this.terms) {
      const { white, offset } = noise.of(trail);
      for (const factor of centres) factor.gain = (leftOut?.has(trail) ? 0.01 : 1) / white;
      for (const factor of offsets) factor.gains.fill(1 / offset);
    }
    this.smoother.optimize({ maxIterations, tolerance: 1e-4 });
    this.#draft.poses = this.poses.map((key) => unpackPose(this.smoother.estimate(key)));
    for (const { trail, key } of this.terms) trail.position = toVec3(this.smoother.estimate(key));
  }

  /** Fixes the path for good, and fits the objects to it. */
  hold(poses: readonly Similarity[], noise: NoiseModel): void {
    poses.forEach((pose, keyframe) => {
      this.smoother.reset(this.poses[keyframe], packSimilarity(pose));
      this.smoother.addFactor(new PoseFactor([this.poses[keyframe]], pose, HELD));
    });
    this.solve(noise, 4);
    this.#draft.poses = [...poses];
  }

  #addTrail(trail: Trail, model: ErrorModel): TrailTerms {
    const { smoother } = this;
    const draft = this.#draft;
    const key = smoother.addVariable(R3, trail.position);
    // This only keeps an object that is seen without parallax from running off along its ray.
    const leash = 0.5 / Math.max(depthOf(draft, trail), 0.1);
    smoother.addFactor(new VectorPrior(key, trail.position, diagonalMatrix([leash, leash, leash])));
    const viewpoints = model.correlatedErrors
      ? placeKnots(trail.sightings.map((seen) => directionOf(draft, seen)))
      : undefined;
    const knots = viewpoints?.knots.map(() => smoother.addVariable(R2, [0, 0])) ?? [];
    const offsets = (viewpoints?.knots ?? []).map(({ neighbour }, index) =>
      markovPrior(knots[index], 2, neighbour && { key: knots[neighbour.index], correlation: neighbour.correlation }),
    );
    const outline = model.outlines ? fitOutline(draft, trail) : undefined;
    const large = isLarge(draft, trail);
    const centres = trail.sightings.map((sighting, index) => {
      const blend = viewpoints?.blends[index];
      const view = outline?.views[index];
      const [x, y] = rayOf(draft.camera, sighting.pixel);
      const distrusted = large || (sighting.occluded && !view);
      return new CentreFactor(
        [this.poses[sighting.keyframe], key, ...(blend?.indices.map((knot) => knots[knot]) ?? [])],
        blend?.weights ?? [],
        view ? [x - view.shift[0], y - view.shift[1]] : [x, y],
        noiseUnit(draft.camera, sighting, view?.shortfall, distrusted ? DISTRUST : 1),
      );
    });
    for (const factor of [...offsets, ...centres]) smoother.addFactor(factor);
    if (model.sizes) this.#addSizes(trail, key);
    return { trail, key, centres, offsets };
  }

  #addSizes(trail: Trail, key: Key): void {
    const { camera } = this.#draft;
    const logRadius = this.smoother.addVariable(SCALAR, [Math.log(Math.max(radiusOf(this.#draft, trail), 1e-6))]);
    for (const sighting of trail.sightings) {
      // Away from the axis, a sphere's image grows by the secant to the power 3/2.
      const stretch = norm(rayOf(camera, sighting.pixel)) ** 1.5;
      const keys = [this.poses[sighting.keyframe], key, logRadius];
      this.smoother.addFactor(new SizeFactor(keys, (2 * sizeOf(sighting)) / (camera.fx * stretch)));
    }
  }
}
