// Work on `count` points of `dimension` numbers each, stored one after another.
import { Numbers } from './memory';
import { fillNormal, uniform } from './random';

/** Subtracts ½‖W (point − mean)‖². `prior` holds the mean, then the lower-triangular W, row-major. */
export function scorePrior(prior: Numbers, points: Numbers, count: i32, dimension: i32, logPotential: Numbers): void {
  for (let index = 0; index < count; index++) {
    const point = points.from(index * dimension);
    for (let row = 0; row < dimension; row++) {
      let error: f64 = 0;
      for (let k = 0; k <= row; k++) error += prior[(row + 1) * dimension + k] * (point[k] - prior[k]);
      logPotential[index] -= (error * error) / 2;
    }
  }
}

export function indexOfLargest(values: Numbers, count: i32): i32 {
  let best = 0;
  for (let index = 1; index < count; index++) if (values[index] > values[best]) best = index;
  return best;
}

/** Turns log potentials into weights ψ/q, and returns their sum. */
function toWeights(weights: Numbers, density: Numbers, count: i32): f64 {
  let largest = f64.NEGATIVE_INFINITY;
  for (let index = 0; index < count; index++) if (weights[index] > largest) largest = weights[index];
  let total: f64 = 0;
  for (let index = 0; index < count; index++) {
    const logRatio = weights[index] - largest;
    weights[index] = logRatio > -60 && density[index] > 0 ? Math.exp(logRatio) / density[index] : 0;
    total += weights[index];
  }
  if (total > 0) return total;
  // The measurements contradict each other everywhere, so the proposal itself is all that is known.
  for (let index = 0; index < count; index++) weights[index] = 1;
  return count;
}

/** Systematic resampling into `length` numbers, then regularisation (Arulampalam et al., 2002, Algorithm 6). */
export function resample(
  points: Numbers,
  count: i32,
  dimension: i32,
  logPotential: Numbers,
  density: Numbers,
  bandwidth: f64,
  out: Numbers,
  length: i32,
): void {
  const spacing = (toWeights(logPotential, density, count) * dimension) / length;
  const weights = logPotential;
  let ahead = uniform() * spacing;
  let index = 0;
  fillNormal(out, 0, length);
  for (let write = 0; write < length; write += dimension, ahead += spacing) {
    while (index < count - 1 && ahead > weights[index]) ahead -= weights[index++];
    for (let k = 0; k < dimension; k++) out[write + k] = points[index * dimension + k] + bandwidth * out[write + k];
  }
}

/** Writes the mean, then the row-major covariance. */
export function moments(points: Numbers, count: i32, dimension: i32, out: Numbers): void {
  const length = count * dimension;
  const covariance = out.from(dimension);
  for (let row = 0; row < dimension; row++) {
    let total: f64 = 0;
    for (let at = row; at < length; at += dimension) total += points[at];
    out[row] = total / count;
    for (let column = 0; column <= row; column++) {
      let product: f64 = 0;
      for (let at = 0; at < length; at += dimension) {
        product += (points[at + row] - out[row]) * (points[at + column] - out[column]);
      }
      covariance[row * dimension + column] = product / max(1, count - 1);
      covariance[column * dimension + row] = covariance[row * dimension + column];
    }
  }
}
