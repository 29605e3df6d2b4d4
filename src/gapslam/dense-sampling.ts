import type { Smoother } from '../smoother/smoother.js';
import type { Random } from '../support/random.js';
import { drawLandmark, type Potential } from './landmark-sampler.js';
import type { GapSlamOptions } from './options.js';

export interface DenseSampling {
  /** The paper's K. */
  readonly paths?: number;
  /** The paper's M. */
  readonly perPath?: number;
}

/** Dense samples are a result, and their many paths already vary them. The filter's full noise would widen a thin cone. */
const BANDWIDTH_SHARE = 0.1;

/** Algorithm 1: M samples of a landmark for each of K paths drawn from the Gaussian, one after another. */
export function sampleGivenPaths(
  smoother: Smoother,
  { dimension, measurements, priors }: Pick<Potential, 'dimension' | 'measurements' | 'priors'>,
  options: Pick<GapSlamOptions, 'densePaths' | 'densePerPath' | 'maxComponents' | 'bandwidth'>,
  random: Random,
  { paths = options.densePaths, perPath = options.densePerPath }: DenseSampling,
): Float64Array {
  const keys = [...new Set(measurements.map(({ factor }) => factor.keys[0]))];
  const ranks = new Map(keys.map((key, rank) => [key, rank]));
  const size = smoother.estimate(keys[0]).length;
  const at = measurements.map(({ factor }) => size * (ranks.get(factor.keys[0]) as number));
  const settings = {
    perComponent: perPath,
    maxComponents: options.maxComponents,
    bandwidth: BANDWIDTH_SHARE * options.bandwidth,
  };
  const samples = new Float64Array(paths * perPath * dimension);
  smoother.sample(keys, paths, random).forEach((poses, path) => {
    const out = samples.subarray(path * perPath * dimension, (path + 1) * perPath * dimension);
    drawLandmark({ dimension, measurements, priors, poses, at }, settings, random, out);
  });
  return samples;
}
