import type { Factor } from '../smoother/factor.js';
import type { Random } from '../support/random.js';
import type { Cloud } from './cloud.js';

/** A measurement of a landmark from a pose, as GAPSLAM needs it. The pose's value starts at `pose[at]`. */
export interface Measurement {
  /** Its keys are the pose, then the landmark. */
  readonly factor: Factor;
  /** Writes `count` draws from p(landmark | pose, measurement), from point number `first` on. */
  propose(pose: Float64Array, at: number, random: Random, cloud: Cloud, first: number, count: number): void;
  /** Adds each point's log likelihood, up to a constant; `withDensity`, also that with which {@link propose} draws it. */
  score(pose: Float64Array, at: number, cloud: Cloud, withDensity: boolean): void;
}

/** The least and greatest distance at which a landmark is proposed. */
export type Interval = readonly [number, number];

/** Beyond this χ², a Gaussian density is below 10⁻¹⁷ of its peak, and not worth an exponential. */
export const NEGLIGIBLE_CHI2 = 80;
