import type { ProjectionFactor } from '../smoother/projection-factor.js';
import type { Random } from '../support/random.js';
import { type Interval, type Measurement, NEGLIGIBLE_CHI2 } from './measurement.js';

const IMPOSSIBLE = Number.POSITIVE_INFINITY;

/** A pixel. It proposes a cone: pixel noise across the ray, and depth uniform in an interval. */
export class ProjectionMeasurement implements Measurement {
  readonly factor: ProjectionFactor;
  readonly #near: number;
  readonly #far: number;

  constructor(factor: ProjectionFactor, depths: Interval) {
    this.factor = factor;
    [this.#near, this.#far] = depths;
  }

  propose(pose: Float64Array, at: number, random: Random, points: Float64Array, first: number, count: number): void {
    const { rayX, rayY, whitenXX, whitenYX, whitenYY } = this.factor;
    const near = this.#near;
    const span = this.#far - near;
    // The draws for all points fit into the last two thirds of their own places, and each is read before it is overwritten.
    const end = 3 * (first + count);
    random.fillNormal(points, end - 2 * count, end);
    for (let write = 3 * first, read = end - 2 * count; write < end; write += 3, read += 2) {
      const errorX = points[read] / whitenXX;
      const x = rayX + errorX;
      const y = rayY + (points[read + 1] - whitenYX * errorX) / whitenYY;
      const depth = near + span * random.uniform();
      points[write] = pose[at + 9] + depth * (pose[at] * x + pose[at + 1] * y + pose[at + 2]);
      points[write + 1] = pose[at + 10] + depth * (pose[at + 3] * x + pose[at + 4] * y + pose[at + 5]);
      points[write + 2] = pose[at + 11] + depth * (pose[at + 6] * x + pose[at + 7] * y + pose[at + 8]);
    }
  }

  score(
    pose: Float64Array,
    at: number,
    points: Float64Array,
    count: number,
    logLikelihood: Float64Array,
    density?: Float64Array,
  ): void {
    const { rayX, rayY, whitenXX, whitenYX, whitenYY } = this.factor;
    // The margin keeps a point that was drawn on a bound inside it after rounding.
    const near = this.#near * (1 - 1e-9);
    const far = this.#far * (1 + 1e-9);
    const peak = (whitenXX * whitenYY) / (2 * Math.PI * (this.#far - this.#near));
    // In locals, because the compiler cannot know that the writes below leave the pose alone.
    const originX = pose[at + 9];
    const originY = pose[at + 10];
    const originZ = pose[at + 11];
    const aheadX = pose[at + 2];
    const aheadY = pose[at + 5];
    const aheadZ = pose[at + 8];
    // The whitened error is (u · d, v · d) / depth, for the offset d from the camera.
    const uX = whitenXX * (pose[at] - rayX * aheadX);
    const uY = whitenXX * (pose[at + 3] - rayX * aheadY);
    const uZ = whitenXX * (pose[at + 6] - rayX * aheadZ);
    const shear = whitenYX / whitenXX;
    const vX = shear * uX + whitenYY * (pose[at + 1] - rayY * aheadX);
    const vY = shear * uY + whitenYY * (pose[at + 4] - rayY * aheadY);
    const vZ = shear * uZ + whitenYY * (pose[at + 7] - rayY * aheadZ);
    for (let index = 0; index < count; index++) {
      const dx = points[3 * index] - originX;
      const dy = points[3 * index + 1] - originY;
      const dz = points[3 * index + 2] - originZ;
      const depth = aheadX * dx + aheadY * dy + aheadZ * dz;
      const inverse = 1 / depth;
      const u = (uX * dx + uY * dy + uZ * dz) * inverse;
      const v = (vX * dx + vY * dy + vZ * dz) * inverse;
      const chi2 = u * u + v * v;
      logLikelihood[index] -= depth > 0 ? chi2 / 2 : IMPOSSIBLE;
      // 1/z² is the change of variables from (x/z, y/z, z) to the landmark's space.
      if (density !== undefined && chi2 < NEGLIGIBLE_CHI2 && depth >= near && depth <= far) {
        density[index] += peak * Math.exp(-chi2 / 2) * inverse * inverse;
      }
    }
  }
}
