import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import * as so3 from './so3.js';
import { cross, type Vec3 } from './vector.js';

export interface Ellipsoid {
  /** Half-lengths along the ellipsoid's own x, y and z, longest first. */
  readonly semiAxes: Vec3;
  /** World from ellipsoid. */
  readonly rotation: so3.Quaternion;
}

/** The ellipsoid that lies `sigmas` standard deviations from the mean of a 3×3 covariance. */
export function covarianceEllipsoid(covariance: readonly (readonly number[])[], sigmas = 1): Ellipsoid {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    new Matrix(covariance.map((row) => [...row])),
    { assumeSymmetric: true },
  );
  const axis = (column: number): Vec3 => {
    const [x, y, z] = eigenvectorMatrix.getColumn(column);
    return [x, y, z];
  };
  const [x, y] = [axis(2), axis(1)];
  const z = cross(x, y);
  const length = (index: number): number => sigmas * Math.sqrt(Math.max(0, realEigenvalues[index]));
  return {
    semiAxes: [length(2), length(1), length(0)],
    rotation: so3.fromMatrix([x[0], y[0], z[0], x[1], y[1], z[1], x[2], y[2], z[2]]),
  };
}

/** The unit direction in which the vectors have the least sum of squares. Its sign is arbitrary. */
export function flattestDirection(vectors: readonly Vec3[]): { direction: Vec3; spread: Vec3 } {
  const moments = [0, 1, 2].map((row) =>
    [0, 1, 2].map((column) => vectors.reduce((total, vector) => total + vector[row] * vector[column], 0)),
  );
  const { rotation, semiAxes } = covarianceEllipsoid(moments);
  return { direction: so3.apply(rotation, [0, 0, 1]), spread: semiAxes };
}
