import { mean, median } from '../support/statistics.js';

const REMEMBERED = 15;
/** An interval within this share of a period from a whole number of them is that number. */
const JITTER = 0.2;

/**
 * The seconds between exposures. A sensor runs steadily while its timestamps jitter by some milliseconds, which would
 * pass for changes of speed.
 */
export class FrameIntervals {
  #recent: number[] = [];

  /** From the difference of two timestamps. */
  steady(stamped: number): number {
    this.#recent = [...this.#recent.slice(1 - REMEMBERED), stamped];
    const usual = median(this.#recent);
    const period = mean(this.#recent.filter((interval) => Math.abs(interval / usual - 1) < JITTER));
    const whole = Math.round(stamped / period);
    return Math.max(whole > 0 && Math.abs(stamped / period - whole) < JITTER ? whole * period : stamped, 1e-3);
  }
}
