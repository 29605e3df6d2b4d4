import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import type { Similarity } from './sim3.js';
import * as so3 from './so3.js';
import { centroid, dot, scale, subtract, type Vec3 } from './vector.js';

/**
 * The least-squares `targetFromSource` between matched points: Horn's quaternion method with Umeyama's scale.
 * For collinear points the turn about their line is arbitrary; for coincident source points the scale is 1.
 */
export function fitSimilarity(source: readonly Vec3[], target: readonly Vec3[], withScale = true): Similarity {
  const sourceCentre = centroid(source);
  const targetCentre = centroid(target);
  const moments = new Float64Array(9);
  let spread = 0;
  source.forEach((point, index) => {
    const a = subtract(point, sourceCentre);
    const b = subtract(target[index], targetCentre);
    spread += dot(a, a);
    for (let entry = 0; entry < 9; entry++) moments[entry] += a[Math.floor(entry / 3)] * b[entry % 3];
  });
  const [xx, xy, xz, yx, yy, yz, zx, zy, zz] = moments;
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    new Matrix([
      [xx - yy - zz, xy + yx, zx + xz, yz - zy],
      [xy + yx, yy - xx - zz, yz + zy, zx - xz],
      [zx + xz, yz + zy, zz - xx - yy, xy - yx],
      [yz - zy, zx - xz, xy - yx, xx + yy + zz],
    ]),
    { assumeSymmetric: true },
  );
  const [x, y, z, w] = eigenvectorMatrix.getColumn(3);
  const rotation = so3.normalize([x, y, z, w]);
  const factor = withScale && spread > 0 ? realEigenvalues[3] / spread : 1;
  const translation = subtract(targetCentre, scale(so3.apply(rotation, sourceCentre), factor));
  return { rotation, translation, scale: factor };
}
