import { type Pose2, wrapAngle } from '../geometry/se2.js';
import { type Factor, type Key, whiten } from './factor.js';

/** With two keys, the measured pose of the second SE2 variable in the frame of the first. With one, a prior. */
export class PlanarPoseFactor implements Factor {
  readonly keys: readonly Key[];
  readonly rows = 3;
  readonly #heading: number;
  readonly #forward: number;
  readonly #left: number;
  readonly #whitener: readonly number[];

  constructor(keys: readonly Key[], [x, y, heading]: Pose2, whitener: readonly number[]) {
    this.keys = keys;
    this.#heading = heading;
    this.#forward = Math.cos(heading) * x + Math.sin(heading) * y;
    this.#left = Math.cos(heading) * y - Math.sin(heading) * x;
    this.#whitener = whitener;
  }

  evaluate(
    values: Float64Array,
    at: readonly number[],
    system: Float64Array,
    stride: number,
    withJacobian: boolean,
  ): void {
    const relative = at.length === 2;
    const to = at[at.length - 1];
    const dx = values[to] - (relative ? values[at[0]] : 0);
    const dy = values[to + 1] - (relative ? values[at[0] + 1] : 0);
    const expectedHeading = this.#heading + (relative ? values[at[0] + 2] : 0);
    const cos = Math.cos(expectedHeading);
    const sin = Math.sin(expectedHeading);
    const forward = cos * dx + sin * dy;
    const left = cos * dy - sin * dx;
    system[stride - 1] = forward - this.#forward;
    system[2 * stride - 1] = left - this.#left;
    system[3 * stride - 1] = wrapAngle(values[to + 2] - expectedHeading);
    for (let column = stride - 4, sign = 1; column >= 0; column -= 3, sign = -1) {
      system[column] = system[stride + column + 1] = sign * cos;
      system[column + 1] = sign * sin;
      system[stride + column] = -sign * sin;
      system[2 * stride + column + 2] = sign;
    }
    if (relative) {
      system[2] = left;
      system[stride + 2] = -forward;
    }
    whiten(this.#whitener, 3, system, stride, withJacobian);
  }
}

/** A scalar measured from an SE2 pose to an R2 landmark. */
abstract class PlanarObservation {
  readonly keys: readonly Key[];
  readonly rows = 1;
  readonly measured: number;
  readonly sigma: number;

  constructor(pose: Key, landmark: Key, measured: number, sigma: number) {
    this.keys = [pose, landmark];
    this.measured = measured;
    this.sigma = sigma;
  }
}

export class RangeFactor extends PlanarObservation implements Factor {
  evaluate(values: Float64Array, at: readonly number[], system: Float64Array): void {
    const dx = values[at[1]] - values[at[0]];
    const dy = values[at[1] + 1] - values[at[0] + 1];
    const range = Math.sqrt(dx * dx + dy * dy);
    // On top of the landmark every direction is as good as another.
    system[3] = (range > 0 ? dx / range : 1) / this.sigma;
    system[4] = (range > 0 ? dy / range : 0) / this.sigma;
    system[0] = -system[3];
    system[1] = -system[4];
    system[5] = (range - this.measured) / this.sigma;
  }
}

export class BearingFactor extends PlanarObservation implements Factor {
  evaluate(values: Float64Array, at: readonly number[], system: Float64Array): void {
    const dx = values[at[1]] - values[at[0]];
    const dy = values[at[1] + 1] - values[at[0] + 1];
    const gain = 1 / (this.sigma * Math.max(dx * dx + dy * dy, 1e-30));
    system[0] = dy * gain;
    system[1] = -dx * gain;
    system[2] = -1 / this.sigma;
    system[3] = -dy * gain;
    system[4] = dx * gain;
    system[5] = wrapAngle(Math.atan2(dy, dx) - values[at[0] + 2] - this.measured) / this.sigma;
  }
}
