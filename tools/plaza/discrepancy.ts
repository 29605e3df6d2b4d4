import type { Vec2 } from '../../src/geometry/vector.js';

/** The Gaussian kernels' σ, in metres: from the thickness of a ring to the distance between modes. */
export const BANDWIDTHS = [1, 4, 16] as const;

/** The mean of each kernel over pairs of points. Within one set, no point is paired with itself. */
function kernelMeans(a: readonly Vec2[], b: readonly Vec2[]): number[] {
  const same = a === b;
  const totals = new Float64Array(BANDWIDTHS.length);
  const rates = Float64Array.from(BANDWIDTHS, (bandwidth) => 0.5 / bandwidth ** 2);
  for (let first = 0; first < a.length; first++) {
    const [x, y] = a[first];
    for (let second = same ? first + 1 : 0; second < b.length; second++) {
      const squared = (x - b[second][0]) ** 2 + (y - b[second][1]) ** 2;
      for (let kernel = 0; kernel < rates.length; kernel++) {
        if (squared * rates[kernel] < 20) totals[kernel] += Math.exp(-squared * rates[kernel]);
      }
    }
  }
  return Array.from(totals, (total) => total / (same ? (a.length * (a.length - 1)) / 2 : a.length * b.length));
}

/**
 * Gives the function that measures samples against `reference`: for each bandwidth, the unbiased estimate of the
 * squared maximum mean discrepancy (Gretton et al., 2012), which may fall a little under 0.
 */
export function squaredDiscrepancyFrom(reference: readonly Vec2[]): (samples: readonly Vec2[]) => number[] {
  const withinReference = kernelMeans(reference, reference);
  return (samples) => {
    const between = kernelMeans(reference, [...samples]);
    return kernelMeans(samples, samples).map(
      (within, kernel) => within + withinReference[kernel] - 2 * between[kernel],
    );
  };
}
