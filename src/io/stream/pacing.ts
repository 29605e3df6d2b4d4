import { performance } from 'node:perf_hooks';
import { setTimeout as delay } from 'node:timers/promises';

export interface Pace {
  /** The most seconds of the stream in a second. */
  readonly speed: number;
  /** Seconds of the stream that may come at once, since they piled up before the first frame was taken. */
  readonly headStart: number;
}

/** Holds back frames that come faster than they were filmed. */
export async function* paced<T extends { readonly time: number }>(
  frames: AsyncIterable<T>,
  paceAtStart: () => Pace,
  signal?: AbortSignal,
): AsyncGenerator<T> {
  let dueAt: ((time: number) => number) | undefined;
  for await (const frame of frames) {
    if (!dueAt) {
      const [{ speed, headStart }, start, first] = [paceAtStart(), performance.now(), frame.time];
      dueAt = (time) => start + (1000 * (time - first - headStart)) / speed;
    }
    const wait = dueAt(frame.time) - performance.now();
    if (wait >= 1) await delay(wait, undefined, { signal }).catch(() => {});
    if (signal?.aborted) return;
    yield frame;
  }
}

/** Milliseconds so far that this thread has worked, and has waited. */
type Usage = Readonly<Record<'active' | 'idle', number>>;

/** The share of the stream's time that this thread may be busy. The rest is for catching up. */
const BUSY_SHARE = 0.85;
/** Seconds of work beyond that share which are put up with, as for compiling at the start or a collection of garbage. */
const PATIENCE = 0.25;

/**
 * Tells when to drop frames, so that lag cannot grow. Lateness would be a poor guide, since a network or a container
 * may deliver in bursts: what counts is whether this thread's work takes longer than the frames that it is for.
 *
 * @example
 * const load = new Load();
 * for await (const frame of frames) if (!load.isOver(frame.time)) work(frame);
 */
export class Load {
  readonly #read: () => Usage;
  #last?: Usage & { time: number };
  #debt = 0;

  constructor(read = (): Usage => performance.eventLoopUtilization()) {
    this.#read = read;
  }

  /** Ask once for each frame, with its time in seconds. */
  isOver(time: number): boolean {
    const { active, idle } = this.#read();
    const last = this.#last ?? { time, active, idle };
    // A source that is slower than its clock leaves more time than its frames say.
    const allowed = Math.max(BUSY_SHARE * (time - last.time), (idle - last.idle) / 1000);
    this.#debt = Math.max(0, this.#debt + (active - last.active) / 1000 - allowed);
    this.#last = { time, active, idle };
    return this.#debt > PATIENCE;
  }
}
