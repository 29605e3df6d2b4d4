import type { ProjectionFactor } from '../smoother/projection-factor.js';
import type { Random } from '../support/random.js';
import { type Interval, type Measurement, NEGLIGIBLE_CHI2 } from './measurement.js';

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
    for (let write = 3 * first, end = write + 3 * count; write < end; write += 3) {
      const errorX = random.normal() / whitenXX;
      const x = rayX + errorX;
      const y = rayY + (random.normal() - whitenYX * errorX) / whitenYY;
      const depth = random.between(this.#near, this.#far);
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
    for (let index = 0; index < count; index++) {
      const dx = points[3 * index] - pose[at + 9];
      const dy = points[3 * index + 1] - pose[at + 10];
      const dz = points[3 * index + 2] - pose[at + 11];
      const depth = pose[at + 2] * dx + pose[at + 5] * dy + pose[at + 8] * dz;
      if (depth <= 0) {
        logLikelihood[index] = Number.NEGATIVE_INFINITY;
        continue;
      }
      const inverse = 1 / depth;
      const errorX = (pose[at] * dx + pose[at + 3] * dy + pose[at + 6] * dz) * inverse - rayX;
      const errorY = (pose[at + 1] * dx + pose[at + 4] * dy + pose[at + 7] * dz) * inverse - rayY;
      const u = whitenXX * errorX;
      const v = whitenYX * errorX + whitenYY * errorY;
      const chi2 = u * u + v * v;
      logLikelihood[index] -= chi2 / 2;
      // 1/z² is the change of variables from (x/z, y/z, z) to the landmark's space.
      if (density !== undefined && chi2 < NEGLIGIBLE_CHI2 && depth >= near && depth <= far) {
        density[index] += peak * Math.exp(-chi2 / 2) * inverse * inverse;
      }
    }
  }
}
