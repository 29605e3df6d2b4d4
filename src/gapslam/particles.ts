/** The mean and the row-major covariance of points stored one after another. */
export function particleMoments(points: Float64Array, dimension: number): { mean: number[]; covariance: number[] } {
  const count = points.length / dimension;
  const mean = new Array<number>(dimension).fill(0);
  const covariance = new Array<number>(dimension * dimension).fill(0);
  for (let row = 0; row < dimension; row++) {
    let total = 0;
    for (let at = row; at < points.length; at += dimension) total += points[at];
    mean[row] = total / count;
    for (let column = 0; column <= row; column++) {
      let product = 0;
      for (let at = 0; at < points.length; at += dimension) {
        product += (points[at + row] - mean[row]) * (points[at + column] - mean[column]);
      }
      covariance[row * dimension + column] = covariance[column * dimension + row] = product / Math.max(1, count - 1);
    }
  }
  return { mean, covariance };
}

export function splitPoints(points: Float64Array, dimension: number): number[][] {
  return Array.from({ length: points.length / dimension }, (_, index) => [
    ...points.subarray(index * dimension, (index + 1) * dimension),
  ]);
}
