import { CholeskyDecomposition, covariance, Matrix } from 'ml-matrix';
import { thin } from '../../src/support/thin.js';

type Point = readonly number[];

/** Maps points to the space in which `spread` is the identity. */
function whitened(points: readonly Point[], spread: Matrix): number[][] {
  const root = new CholeskyDecomposition(
    Matrix.add(spread, spread.transpose()).div(2),
  ).lowerTriangularMatrix.to2DArray();
  return points.map((point) => {
    const result: number[] = [];
    root.forEach((row, axis) => {
      result.push(result.reduce((rest, value, column) => rest - row[column] * value, point[axis]) / row[axis]);
    });
    return result;
  });
}

/** The χ² distribution function for two or three degrees of freedom; the latter by Simpson's rule over the radius. */
function chiSquareLevel(radius: number, dimension: number): number {
  if (dimension === 2) return 1 - Math.exp(-(radius ** 2) / 2);
  const step = Math.min(radius, 8) / 100;
  let total = 0;
  for (let index = 1; index <= 100; index++) {
    total += (index === 100 ? 1 : 2 + 2 * (index % 2)) * (index * step) ** 2 * Math.exp(-((index * step) ** 2) / 2);
  }
  return (Math.sqrt(2 / Math.PI) * total * step) / 3;
}

/** The mass of the smallest ellipsoid about the mean that holds `truth`. For an honest belief it is uniform in 0 to 1. */
export function gaussianLevel(mean: Point, spread: readonly Point[], truth: Point): number {
  const [offset] = whitened(
    [truth.map((value, axis) => value - mean[axis])],
    new Matrix(spread.map((row) => [...row])),
  );
  return chiSquareLevel(Math.hypot(...offset), mean.length);
}

const NEIGHBOURS = 10;
const SAMPLES_PER_HALF = { shape: 1000, probe: 400 };

/**
 * The same for samples, with regions of highest density, which may be rings or come in pieces. The first half of
 * the samples defines a density, by the distance to the tenth nearest. The second half, which comes from other
 * path samples, is held out to say how much mass lies where that density is higher than at `truth`.
 */
export function sampledLevel(samples: readonly Point[], truth: Point): number {
  const first = thin(samples.slice(0, samples.length / 2), SAMPLES_PER_HALF.shape);
  const spread = covariance(new Matrix(first.map((point) => [...point])));
  const shape = whitened(first, spread);
  const [target, ...probes] = whitened(
    [truth, ...thin(samples.slice(samples.length / 2), SAMPLES_PER_HALF.probe)],
    spread,
  );
  const sparseness = (point: Point): number => {
    const nearest = new Float64Array(NEIGHBOURS).fill(Infinity);
    for (const other of shape) {
      let squared = 0;
      for (let axis = 0; axis < point.length; axis++) squared += (other[axis] - point[axis]) ** 2;
      if (squared >= nearest[NEIGHBOURS - 1]) continue;
      nearest[NEIGHBOURS - 1] = squared;
      nearest.sort();
    }
    return nearest[NEIGHBOURS - 1];
  };
  const atTruth = sparseness(target);
  return probes.filter((probe) => sparseness(probe) < atTruth).length / probes.length;
}
