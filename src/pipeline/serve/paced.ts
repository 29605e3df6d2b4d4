/** The share of its thread's time that one paced job may take. */
const DUTY = 0.01;
/** A read that another thread answers costs that one time, so a slow answer lengthens the rest too, by up to this factor. */
const BACK_OFF = 10;

/**
 * A job that never overlaps itself, and rests the longer the more it costs. A map that grows is thus shown less
 * often, and takes no more of the tracker's time.
 *
 * @example
 * const points = new Paced(1000, readPoints, (points) => post(points));
 * setInterval(() => points.runIfDue(), 100);
 */
export class Paced<T> {
  readonly #leastRestMs: number;
  readonly #read: () => T | Promise<T>;
  readonly #use: (value: T) => void;
  #dueAt = 0;

  constructor(leastRestMs: number, read: () => T | Promise<T>, use: (value: T) => void) {
    this.#leastRestMs = leastRestMs;
    this.#read = read;
    this.#use = use;
  }

  async runIfDue(): Promise<void> {
    if (performance.now() < this.#dueAt) return;
    this.#dueAt = Number.POSITIVE_INFINITY;
    const startedAt = performance.now();
    let busyMs = 0;
    const timed = <Result>(work: () => Result): Result => {
      const start = performance.now();
      const result = work();
      busyMs += performance.now() - start;
      return result;
    };
    try {
      const value = await timed(this.#read);
      timed(() => this.#use(value));
    } finally {
      const waitedMs = Math.min(this.#leastRestMs, performance.now() - startedAt);
      this.#dueAt = performance.now() + Math.max(this.#leastRestMs, busyMs / DUTY, BACK_OFF * waitedMs);
    }
  }
}
