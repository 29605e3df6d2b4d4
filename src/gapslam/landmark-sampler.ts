import { withRoom } from '../linalg/growth.js';
import type { VectorPrior } from '../smoother/vector-prior.js';
import type { Random } from '../support/random.js';
import type { Measurement } from './measurement.js';

/** The factors next to one landmark, with values for their poses: the paper’s potential ψ. */
export interface Potential {
  readonly dimension: number;
  readonly measurements: readonly Measurement[];
  readonly priors: readonly VectorPrior[];
  /** The pose of `measurements[i]` starts at `poses[at[i]]`. */
  readonly poses: Float64Array;
  readonly at: readonly number[];
}

export interface SamplerOptions {
  /** Draws from each component of the proposal. */
  readonly perComponent: number;
  /** The proposal mixes at most this many measurements, chosen at random. */
  readonly maxComponents: number;
  /** The standard deviation of the noise added after resampling. */
  readonly bandwidth: number;
}

/**
 * Draws a landmark given one path: the loop body of the paper's Algorithm 1.
 *
 * @example
 * const samples = new Float64Array(500 * potential.dimension);
 * new LandmarkSampler().draw(potential, { perComponent: 500, maxComponents: 5, bandwidth: 0.02 }, random, samples);
 */
export class LandmarkSampler {
  #points: Float64Array = new Float64Array(0);
  #weights: Float64Array = new Float64Array(0);
  #density: Float64Array = new Float64Array(0);

  /** Fills `out` with equally weighted samples. */
  draw(potential: Potential, options: SamplerOptions, random: Random, out: Float64Array): void {
    const { dimension, measurements, poses, at } = potential;
    const { perComponent } = options;
    const components = Math.min(options.maxComponents, measurements.length);
    const count = components * perComponent;
    this.#points = withRoom(this.#points, count * dimension);
    this.#weights = withRoom(this.#weights, count).fill(0, 0, count);
    this.#density = withRoom(this.#density, count).fill(0, 0, count);
    const order = shuffledStart(measurements.length, components, random);
    for (let rank = 0; rank < components; rank++) {
      const index = order[rank];
      measurements[index].propose(poses, at[index], random, this.#points, rank * perComponent, perComponent);
    }
    order.forEach((index, rank) => {
      const density = rank < components ? this.#density : undefined;
      measurements[index].score(poses, at[index], this.#points, count, this.#weights, density);
    });
    scorePriors(potential, this.#points, count, this.#weights);
    this.#resample(count, dimension, this.#toWeights(count), options.bandwidth, random, out);
  }

  /** The number of the point at which the potential is largest, and its logarithm there. */
  best(potential: Potential, points: Float64Array): { index: number; logPotential: number } {
    const count = points.length / potential.dimension;
    this.#weights = withRoom(this.#weights, count).fill(0, 0, count);
    const scores = this.#weights;
    potential.measurements.forEach((measurement, index) => {
      measurement.score(potential.poses, potential.at[index], points, count, scores);
    });
    scorePriors(potential, points, count, scores);
    let best = 0;
    for (let index = 1; index < count; index++) if (scores[index] > scores[best]) best = index;
    return { index: best, logPotential: scores[best] };
  }

  /** Turns log potentials into weights ψ/q, and returns their sum. */
  #toWeights(count: number): number {
    const weights = this.#weights;
    const density = this.#density;
    let largest = Number.NEGATIVE_INFINITY;
    for (let index = 0; index < count; index++) if (weights[index] > largest) largest = weights[index];
    let total = 0;
    for (let index = 0; index < count; index++) {
      const logRatio = weights[index] - largest;
      weights[index] = logRatio > -60 && density[index] > 0 ? Math.exp(logRatio) / density[index] : 0;
      total += weights[index];
    }
    if (total > 0) return total;
    // The measurements contradict each other everywhere, so the proposal itself is all that is known.
    weights.fill(1, 0, count);
    return count;
  }

  /** Systematic resampling, then regularisation (Arulampalam et al., 2002, Algorithm 6). */
  #resample(
    count: number,
    dimension: number,
    total: number,
    bandwidth: number,
    random: Random,
    out: Float64Array,
  ): void {
    const weights = this.#weights;
    const points = this.#points;
    const spacing = (total * dimension) / out.length;
    let ahead = random.uniform() * spacing;
    let index = 0;
    random.fillNormal(out, 0, out.length);
    for (let write = 0; write < out.length; write += dimension, ahead += spacing) {
      while (index < count - 1 && ahead > weights[index]) ahead -= weights[index++];
      for (let k = 0; k < dimension; k++) out[write + k] = points[index * dimension + k] + bandwidth * out[write + k];
    }
  }
}

/** 0 … length − 1, of which the first `count` are a uniform choice. */
function shuffledStart(length: number, count: number, random: Random): number[] {
  const order: number[] = [];
  for (let index = 0; index < length; index++) order.push(index);
  for (let rank = 0; rank < count; rank++) {
    const other = rank + random.integer(length - rank);
    [order[rank], order[other]] = [order[other], order[rank]];
  }
  return order;
}

function scorePriors(potential: Potential, points: Float64Array, count: number, logPotential: Float64Array): void {
  const { dimension } = potential;
  for (const { mean, whitener } of potential.priors) {
    for (let index = 0; index < count; index++) {
      for (let row = 0; row < dimension; row++) {
        let error = 0;
        for (let k = 0; k <= row; k++)
          error += whitener[row * dimension + k] * (points[index * dimension + k] - mean[k]);
        logPotential[index] -= (error * error) / 2;
      }
    }
  }
}
