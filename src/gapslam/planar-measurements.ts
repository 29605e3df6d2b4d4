import { wrapAngle } from '../geometry/se2.js';
import type { BearingFactor, RangeFactor } from '../smoother/planar-factors.js';
import type { Random } from '../support/random.js';
import type { Cloud } from './cloud.js';
import { type Interval, type Measurement, NEGLIGIBLE_CHI2 } from './measurement.js';

const ROOT_TWO_PI = Math.sqrt(2 * Math.PI);

/** A planar measurement, which proposes in polar coordinates about the pose; 1/r changes them to the landmark's. */
abstract class PolarMeasurement<F extends RangeFactor | BearingFactor> implements Measurement {
  readonly factor: F;

  constructor(factor: F) {
    this.factor = factor;
  }

  protected abstract drawRange(random: Random): number;
  protected abstract drawBearing(random: Random): number;
  protected abstract error(dx: number, dy: number, range: number, heading: number): number;
  /** The density of (range, bearing), given the whitened error. */
  protected abstract polarDensity(error: number, range: number): number;

  propose(pose: Float64Array, at: number, random: Random, { points }: Cloud, first: number, count: number): void {
    for (let index = first; index < first + count; index++) {
      const range = this.drawRange(random);
      const angle = pose[at + 2] + this.drawBearing(random);
      points[2 * index] = pose[at] + range * Math.cos(angle);
      points[2 * index + 1] = pose[at + 1] + range * Math.sin(angle);
    }
  }

  score(pose: Float64Array, at: number, { points, count, logPotential, density }: Cloud, withDensity: boolean): void {
    for (let index = 0; index < count; index++) {
      const dx = points[2 * index] - pose[at];
      const dy = points[2 * index + 1] - pose[at + 1];
      const range = Math.sqrt(dx * dx + dy * dy);
      const error = this.error(dx, dy, range, pose[at + 2]) / this.factor.sigma;
      logPotential[index] -= (error * error) / 2;
      if (withDensity && error * error < NEGLIGIBLE_CHI2) density[index] += this.polarDensity(error, range) / range;
    }
  }
}

/** A distance. It proposes a ring. */
export class RangeMeasurement extends PolarMeasurement<RangeFactor> {
  protected drawRange(random: Random): number {
    return this.factor.measured + this.factor.sigma * random.normal();
  }

  protected drawBearing(random: Random): number {
    return random.between(-Math.PI, Math.PI);
  }

  protected error(_dx: number, _dy: number, range: number): number {
    return range - this.factor.measured;
  }

  protected polarDensity(error: number, range: number): number {
    const { measured, sigma } = this.factor;
    // A negative draw lands on the same ring, from the other side.
    const mirrored = (range + measured) / sigma;
    const folded = Math.exp((-error * error) / 2) + (mirrored < 9 ? Math.exp((-mirrored * mirrored) / 2) : 0);
    return folded / (ROOT_TWO_PI * sigma * 2 * Math.PI);
  }
}

/** A direction. It proposes a wedge, with range uniform in an interval. */
export class BearingMeasurement extends PolarMeasurement<BearingFactor> {
  readonly #ranges: Interval;

  constructor(factor: BearingFactor, ranges: Interval) {
    super(factor);
    this.#ranges = ranges;
  }

  protected drawRange(random: Random): number {
    return random.between(this.#ranges[0], this.#ranges[1]);
  }

  protected drawBearing(random: Random): number {
    return this.factor.measured + this.factor.sigma * random.normal();
  }

  protected error(dx: number, dy: number, _range: number, heading: number): number {
    return wrapAngle(Math.atan2(dy, dx) - heading - this.factor.measured);
  }

  protected polarDensity(error: number, range: number): number {
    const [near, far] = this.#ranges;
    if (range < near * (1 - 1e-9) || range > far * (1 + 1e-9)) return 0;
    return Math.exp((-error * error) / 2) / (ROOT_TWO_PI * this.factor.sigma * (far - near));
  }
}
