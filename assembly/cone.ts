// The cone of one pixel. `view` holds the camera's row-major rotation and its position, the ray's x and y at z = 1,
// the xx, yx and yy of the ray's whitener, and the least and greatest depth.
import { Numbers } from './memory';
import { fillNormal, uniform } from './random';

const ORIGIN = 9;
const RAY = 12;
const WHITENER = 14;
const NEAR = 17;
const FAR = 18;

/** Pixel noise across the ray, and depth uniform between the bounds. */
export function proposeCone(view: Numbers, points: Numbers, count: i32): void {
  // The draws for all points fit into the last two thirds of their own places, and each is read before it is overwritten.
  fillNormal(points, count, 3 * count);
  for (let index = 0; index < count; index++) {
    const errorX = points[count + 2 * index] / view[WHITENER];
    const x = view[RAY] + errorX;
    const y = view[RAY + 1] + (points[count + 2 * index + 1] - view[WHITENER + 1] * errorX) / view[WHITENER + 2];
    const depth = view[NEAR] + (view[FAR] - view[NEAR]) * uniform();
    for (let axis = 0; axis < 3; axis++) {
      const row = view.from(3 * axis);
      points[3 * index + axis] = view[ORIGIN + axis] + depth * (row[0] * x + row[1] * y + row[2]);
    }
  }
}

/** Adds each point's log likelihood, and its density under {@link proposeCone} where its χ² is under `densityBelow`. */
export function scoreCone(
  view: Numbers,
  points: Numbers,
  count: i32,
  logLikelihood: Numbers,
  density: Numbers,
  densityBelow: f64,
): void {
  const whitenXX = view[WHITENER];
  const whitenYY = view[WHITENER + 2];
  // The margin keeps a point that was drawn on a bound inside it after rounding.
  const near = view[NEAR] * (1 - 1e-9);
  const far = view[FAR] * (1 + 1e-9);
  const peak = (whitenXX * whitenYY) / (2 * Math.PI * (view[FAR] - view[NEAR]));
  // The whitened error is (u · d, v · d) / depth, for the offset d from the camera.
  const uX = whitenXX * (view[0] - view[RAY] * view[2]);
  const uY = whitenXX * (view[3] - view[RAY] * view[5]);
  const uZ = whitenXX * (view[6] - view[RAY] * view[8]);
  const shear = view[WHITENER + 1] / whitenXX;
  const vX = shear * uX + whitenYY * (view[1] - view[RAY + 1] * view[2]);
  const vY = shear * uY + whitenYY * (view[4] - view[RAY + 1] * view[5]);
  const vZ = shear * uZ + whitenYY * (view[7] - view[RAY + 1] * view[8]);
  for (let index = 0; index < count; index++) {
    const point = points.from(3 * index);
    const dx = point[0] - view[ORIGIN];
    const dy = point[1] - view[ORIGIN + 1];
    const dz = point[2] - view[ORIGIN + 2];
    const depth = view[2] * dx + view[5] * dy + view[8] * dz;
    const inverse = 1 / depth;
    const u = (uX * dx + uY * dy + uZ * dz) * inverse;
    const v = (vX * dx + vY * dy + vZ * dz) * inverse;
    const chi2 = u * u + v * v;
    logLikelihood[index] -= depth > 0 ? chi2 / 2 : f64.POSITIVE_INFINITY;
    // 1/z² is the change of variables from (x/z, y/z, z) to the landmark's space.
    if (chi2 < densityBelow && depth >= near && depth <= far) {
      density[index] += peak * Math.exp(-chi2 / 2) * inverse * inverse;
    }
  }
}
