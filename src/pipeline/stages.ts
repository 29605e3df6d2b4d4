import PQueue from 'p-queue';

/**
 * Applies `work` to a stream, `concurrency` items at a time, and yields the results in order. The source is read only
 * `ahead` items beyond the consumer, which bounds memory. However it ends, no work is left running.
 */
export async function* mapAhead<T, R>(
  source: AsyncIterable<T> | Iterable<T>,
  work: (item: T) => Promise<R>,
  { concurrency, ahead }: { concurrency: number; ahead: number },
): AsyncGenerator<R> {
  const queue = new PQueue({ concurrency });
  const pending: Promise<R>[] = [];
  try {
    for await (const item of source) {
      const result = queue.add(() => work(item));
      // A failure is thrown when its turn comes, and must not count as unhandled until then.
      result.catch(() => {});
      pending.push(result);
      if (pending.length > ahead) yield await (pending.shift() as Promise<R>);
    }
    for (const result of pending) yield await result;
  } finally {
    queue.clear();
    await queue.onIdle();
  }
}

/**
 * Adds up the time during which any timed work is under way. Work that overlaps counts once.
 *
 * @example
 * const stopwatch = new Stopwatch();
 * await stopwatch.time(() => detector.detect(image));
 * console.log(stopwatch.milliseconds);
 */
export class Stopwatch {
  #running = 0;
  #since = 0;
  #total = 0;

  get milliseconds(): number {
    return this.#total;
  }

  async time<T>(work: () => Promise<T>): Promise<T> {
    if (this.#running++ === 0) this.#since = performance.now();
    try {
      return await work();
    } finally {
      if (--this.#running === 0) this.#total += performance.now() - this.#since;
    }
  }

  /** The same stream, with the waits for its items timed. */
  timeStream<T>(source: AsyncIterable<T>): AsyncIterable<T> {
    const iterator = source[Symbol.asyncIterator]();
    return {
      [Symbol.asyncIterator]: () => ({
        next: () => this.time(() => iterator.next()),
        return: iterator.return?.bind(iterator),
      }),
    };
  }
}
