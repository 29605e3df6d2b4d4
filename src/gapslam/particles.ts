import { Cloud } from './cloud.js';

/** The mean and the row-major covariance of points stored one after another. */
export function particleMoments(points: Float64Array, dimension: number): { mean: number[]; covariance: number[] } {
  const { kernels, points: copy, count, parameters } = Cloud.of(points, dimension);
  kernels.moments(copy.byteOffset, count, dimension, parameters.byteOffset);
  const numbers = Array.from(parameters.subarray(0, dimension * (dimension + 1)));
  return { mean: numbers.slice(0, dimension), covariance: numbers.slice(dimension) };
}

export function splitPoints(points: Float64Array, dimension: number): number[][] {
  return Array.from({ length: points.length / dimension }, (_, index) => [
    ...points.subarray(index * dimension, (index + 1) * dimension),
  ]);
}
