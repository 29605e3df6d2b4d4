import type { ProjectionFactor } from '../smoother/projection-factor.js';
import type { Random } from '../support/random.js';
import type { Cloud } from './cloud.js';
import { type Interval, type Measurement, NEGLIGIBLE_CHI2 } from './measurement.js';

/** Numbers of a pose that a cone depends on: its rotation and position. */
const POSE = 12;

/** A pixel. It proposes a cone: pixel noise across the ray, and depth uniform in an interval. See assembly/cone.ts. */
export class ProjectionMeasurement implements Measurement {
  readonly factor: ProjectionFactor;
  readonly #depths: Interval;

  constructor(factor: ProjectionFactor, depths: Interval) {
    this.factor = factor;
    this.#depths = depths;
  }

  propose(pose: Float64Array, at: number, random: Random, cloud: Cloud, first: number, count: number): void {
    const points = cloud.points.byteOffset + 3 * first * Float64Array.BYTES_PER_ELEMENT;
    cloud.drawing(random, () => cloud.kernels.proposeCone(this.#describe(pose, at, cloud), points, count));
  }

  score(pose: Float64Array, at: number, cloud: Cloud, withDensity: boolean): void {
    const { points, count, logPotential, density } = cloud;
    const view = this.#describe(pose, at, cloud);
    const densityBelow = withDensity ? NEGLIGIBLE_CHI2 : 0;
    cloud.kernels.scoreCone(view, points.byteOffset, count, logPotential.byteOffset, density.byteOffset, densityBelow);
  }

  /** Writes the kernels' `view`, and returns where it lies. */
  #describe(pose: Float64Array, at: number, { parameters }: Cloud): number {
    const { rayX, rayY, whitenXX, whitenYX, whitenYY } = this.factor;
    parameters.set(pose.subarray(at, at + POSE));
    parameters.set([rayX, rayY, whitenXX, whitenYX, whitenYY, this.#depths[0], this.#depths[1]], POSE);
    return parameters.byteOffset;
  }
}
