import { bestPoint, type Potential } from './landmark-sampler.js';
import { particleMoments } from './particles.js';

/** How far the log potential may fall short of a Gaussian's. */
const TOLERANCE = 1.5;

/**
 * Whether a Gaussian describes the particles: along their longest axis, the potential at the mean and 2σ to either
 * side is about that of a Gaussian. A small ring, an arc or two close modes fail, however small their covariance.
 */
export function isBellShaped(particles: Float64Array, bandwidth: number, potential: Potential): boolean {
  const { dimension } = potential;
  const { mean, covariance } = particleMoments(particles, dimension);
  // Power iteration, from a direction that no natural axis is at right angles to.
  let axis = mean.map((_, k) => Math.E ** k);
  let variance = 0;
  for (let iteration = 0; iteration < 12; iteration++) {
    const next = axis.map((_, row) => axis.reduce((total, v, k) => total + v * covariance[row * dimension + k], 0));
    variance = Math.hypot(...next);
    if (variance === 0) return true;
    axis = next.map((value) => value / variance);
  }
  const sigma = Math.sqrt(Math.max(0, variance - bandwidth ** 2));
  const peak = bestPoint(potential, particles).logPotential;
  return [-2, 0, 2].every((sigmas) => {
    const point = Float64Array.from(mean, (value, k) => value + sigmas * sigma * axis[k]);
    return peak - bestPoint(potential, point).logPotential < sigmas ** 2 / 2 + TOLERANCE;
  });
}
