import { diagonalMatrix, largestEigenvalue } from '../linalg/dense.js';
import type { Key } from '../smoother/factor.js';
import { R2, R3 } from '../smoother/manifolds.js';
import type { Smoother } from '../smoother/smoother.js';
import { VectorPrior } from '../smoother/vector-prior.js';
import type { Random } from '../support/random.js';
import { thin } from '../support/thin.js';
import { isBellShaped } from './bell-shape.js';
import { type DenseSampling, sampleGivenPaths } from './dense-sampling.js';
import { bestPoint, drawLandmark, type Potential } from './landmark-sampler.js';
import type { Measurement } from './measurement.js';
import type { GapSlamOptions } from './options.js';
import { particleMoments } from './particles.js';

/** In units of `gaussianBelow`. */
const STRAY_DISTANCE = 3;

export interface Landmark {
  readonly key: Key;
  readonly dimension: number;
  readonly measurements: Measurement[];
  readonly priors: VectorPrior[];
  /** Whether it has left the paper's set of non-Gaussian landmarks. */
  gaussian: boolean;
  /** The working samples, drawn given the mean path. Present once measured, until it is Gaussian. */
  particles: Float64Array | undefined;
  /** Keeps the solver well-posed while the landmark is uncertain. It is no part of the potential. */
  temporaryPrior: VectorPrior | undefined;
}

/**
 * The paper's Algorithms 1 to 3 over any measurement model: the smoother holds the path and every landmark,
 * and particle filters describe the landmarks that are still uncertain.
 *
 * @example
 * const slam = new GapSlam(smoother, options, new Random(0));
 * const beacon = slam.addLandmark(2);
 * slam.observe(beacon, new RangeMeasurement(new RangeFactor(pose, beacon.key, 12.5, 0.5)));
 * slam.update();
 * beacon.particles; // a ring
 */
export class GapSlam {
  readonly timingsMs = { reinitialize: 0, smooth: 0, sample: 0 };
  readonly #smoother: Smoother;
  readonly #options: GapSlamOptions;
  readonly #random: Random;
  /** With `guarded`: where each landmark was when particles last vouched for it. */
  readonly #anchors = new Map<Landmark, readonly number[]>();
  readonly #observed = new Set<Landmark>();

  constructor(smoother: Smoother, options: GapSlamOptions, random: Random) {
    this.#smoother = smoother;
    this.#options = options;
    this.#random = random;
  }

  /** Its value is set by the first measurement or prior. */
  addLandmark(dimension: 2 | 3): Landmark {
    const key = this.#smoother.addVariable(dimension === 2 ? R2 : R3, [0, 0, 0]);
    return {
      key,
      dimension,
      measurements: [],
      priors: [],
      gaussian: false,
      particles: undefined,
      temporaryPrior: undefined,
    };
  }

  /** A prior that is part of the model. One that is narrow enough makes the landmark Gaussian at once. */
  addPrior(landmark: Landmark, prior: VectorPrior, covariance: readonly number[]): void {
    const narrow = largestEigenvalue(covariance) < this.#options.gaussianBelow ** 2;
    if (!landmark.gaussian && (narrow || landmark.measurements.length === 0))
      this.#smoother.reset(landmark.key, prior.mean);
    landmark.priors.push(prior);
    this.#smoother.addFactor(prior);
    if (narrow) this.#handOver(landmark);
  }

  /**
   * Algorithm 2 up to the solver's update, which {@link update} does once for all measurements of a step.
   * A new landmark starts at `guess`, or else at a random sample of its measurement.
   */
  observe(landmark: Landmark, measurement: Measurement, guess?: readonly number[]): void {
    landmark.measurements.push(measurement);
    this.#smoother.addFactor(measurement.factor);
    if (landmark.gaussian) return;
    const start = performance.now();
    if (landmark.measurements.length === 1) this.#moveTo(landmark, guess ?? this.#drawOne(landmark));
    else if (this.#options.reinitialize) this.#reinitialize(landmark);
    this.timingsMs.reinitialize += performance.now() - start;
    if (this.#options.sampling) this.#observed.add(landmark);
  }

  /** The rest of Algorithm 2: updates the Gaussian, samples what was observed, and hands over what became certain. */
  update(): void {
    const start = performance.now();
    this.#smoother.update(this.#options.solverSteps);
    if (this.#recallStrays()) this.#smoother.update(this.#options.solverSteps);
    const smoothed = performance.now();
    for (const landmark of this.#observed) {
      const particles = this.#drawWorkingSamples(landmark);
      const { gaussianBelow, guarded, bandwidth } = this.#options;
      if (largestEigenvalue(particleMoments(particles, landmark.dimension).covariance) >= gaussianBelow ** 2) continue;
      if (!guarded || isBellShaped(particles, bandwidth, this.#potential(landmark))) this.#handOver(landmark);
    }
    this.#observed.clear();
    this.timingsMs.smooth += smoothed - start;
    this.timingsMs.sample += performance.now() - smoothed;
  }

  /** Reconsiders a landmark that is still uncertain, after the path has moved without a new measurement of it. */
  revisit(landmark: Landmark): void {
    if (!landmark.particles) return;
    this.#drawWorkingSamples(landmark);
    if (this.#options.reinitialize) this.#reinitialize(landmark);
  }

  /** K × M samples of the landmark's marginal posterior: by Algorithm 1, or from the Gaussian once it is one. */
  sampleDensely(landmark: Landmark, random: Random, sampling: DenseSampling = {}): Float64Array {
    if (landmark.particles) return sampleGivenPaths(this.#smoother, landmark, this.#options, random, sampling);
    const { paths = this.#options.densePaths, perPath = this.#options.densePerPath } = sampling;
    return Float64Array.from(
      this.#smoother.sample([landmark.key], paths * perPath, random).flatMap((draw) => [...draw]),
    );
  }

  /** The potential given the mean path. Thinning the views keeps its cost from growing with the history. */
  #potential({ dimension, measurements: all, priors }: Landmark): Potential {
    const measurements = thin(all, this.#options.workingViews || all.length);
    const at = measurements.map(({ factor }) => this.#smoother.locate(factor.keys[0]));
    return { dimension, measurements, priors, poses: this.#smoother.values, at };
  }

  #drawWorkingSamples(landmark: Landmark): Float64Array {
    landmark.particles ??= new Float64Array(this.#options.workingSamples * landmark.dimension);
    drawLandmark(this.#potential(landmark), this.#options, this.#random, landmark.particles);
    return landmark.particles;
  }

  /**
   * Near a tangency or with little parallax, a Gauss-Newton step can throw a landmark far away, and the next ones
   * farther. A landmark that has strayed goes back to its particles, at the best of them. True if any did.
   */
  #recallStrays(): boolean {
    const reach = STRAY_DISTANCE * this.#options.gaussianBelow;
    let recalled = false;
    for (const [landmark, anchor] of this.#anchors) {
      const at = this.#smoother.locate(landmark.key);
      let squared = 0;
      for (let k = 0; k < anchor.length; k++) squared += (this.#smoother.values[at + k] - anchor[k]) ** 2;
      if (squared < reach * reach) continue;
      landmark.gaussian = false;
      const particles = this.#drawWorkingSamples(landmark);
      const first = bestPoint(this.#potential(landmark), particles).index * anchor.length;
      this.#moveTo(landmark, [...particles.subarray(first, first + anchor.length)]);
      this.#observed.add(landmark);
      recalled = true;
    }
    return recalled;
  }

  #drawOne(landmark: Landmark): number[] {
    const value = new Float64Array(landmark.dimension);
    drawLandmark(this.#potential(landmark), { ...this.#options, perComponent: 32 }, this.#random, value);
    return [...value];
  }

  /** Algorithm 3. */
  #reinitialize(landmark: Landmark): void {
    const { particles, dimension } = landmark;
    if (!particles) return;
    const potential = this.#potential(landmark);
    const estimate = this.#smoother.estimate(landmark.key);
    const best = bestPoint(potential, particles);
    if (best.logPotential <= bestPoint(potential, Float64Array.from(estimate)).logPotential) return;
    const value = estimate.map((_, k) => particles[best.index * dimension + k]);
    const move = Math.hypot(...value.map((coordinate, k) => coordinate - estimate[k]));
    if (move > this.#options.leastMove) this.#moveTo(landmark, value);
  }

  /** The temporary prior moves along, or it would pull the landmark back to a guess that was given up. */
  #moveTo(landmark: Landmark, value: readonly number[]): void {
    this.#smoother.reset(landmark.key, value);
    const { guarded, reinitialize, sampling } = this.#options;
    if (guarded && reinitialize && sampling) this.#anchors.set(landmark, value);
    if (landmark.temporaryPrior) this.#smoother.removeFactor(landmark.temporaryPrior);
    const whitener = diagonalMatrix(value.map(() => 1 / this.#options.temporaryPrior));
    landmark.temporaryPrior = new VectorPrior(landmark.key, value, whitener);
    this.#smoother.addFactor(landmark.temporaryPrior);
  }

  #handOver(landmark: Landmark): void {
    if (landmark.temporaryPrior) this.#smoother.removeFactor(landmark.temporaryPrior);
    this.#observed.delete(landmark);
    landmark.temporaryPrior = undefined;
    landmark.particles = undefined;
    landmark.gaussian = true;
    if (this.#anchors.has(landmark)) this.#anchors.set(landmark, this.#smoother.estimate(landmark.key));
  }
}
