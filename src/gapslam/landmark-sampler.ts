import type { VectorPrior } from '../smoother/vector-prior.js';
import type { Random } from '../support/random.js';
import { Cloud } from './cloud.js';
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

/** Fills `out` with equally weighted samples of a landmark given one path: the loop body of the paper's Algorithm 1. */
export function drawLandmark(potential: Potential, options: SamplerOptions, random: Random, out: Float64Array): void {
  const { dimension, measurements, poses, at } = potential;
  const { perComponent } = options;
  const components = Math.min(options.maxComponents, measurements.length);
  const cloud = new Cloud(components * perComponent, dimension, out.length);
  const order = shuffledStart(measurements.length, components, random);
  for (let rank = 0; rank < components; rank++) {
    const index = order[rank];
    measurements[index].propose(poses, at[index], random, cloud, rank * perComponent, perComponent);
  }
  order.forEach((index, rank) => {
    measurements[index].score(poses, at[index], cloud, rank < components);
  });
  scorePriors(potential, cloud);
  cloud.resample(options.bandwidth, random, out);
}

/** The number of the point at which the potential is largest, and its logarithm there. */
export function bestPoint(potential: Potential, points: Float64Array): { index: number; logPotential: number } {
  const cloud = Cloud.of(points, potential.dimension);
  potential.measurements.forEach((measurement, index) => {
    measurement.score(potential.poses, potential.at[index], cloud, false);
  });
  scorePriors(potential, cloud);
  const index = cloud.kernels.indexOfLargest(cloud.logPotential.byteOffset, cloud.count);
  return { index, logPotential: cloud.logPotential[index] };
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

function scorePriors(
  { priors }: Potential,
  { kernels, parameters, points, count, dimension, logPotential }: Cloud,
): void {
  for (const { mean, whitener } of priors) {
    parameters.set(mean);
    parameters.set(whitener, dimension);
    kernels.scorePrior(parameters.byteOffset, points.byteOffset, count, dimension, logPotential.byteOffset);
  }
}
