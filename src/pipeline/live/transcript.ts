import type { StreamTrouble } from '../../io/stream/stream-frames.js';
import type { RunResult } from '../run/options.js';
import type { StreamPose } from '../stream/interface.js';
import type { Session } from '../stream/session.js';
import type { Line } from './options.js';

/** Seconds of the stream between `status` lines. */
const STATUS_INTERVAL = 5;

/**
 * The lines that `live` prints.
 *
 * @example
 * const transcript = new Transcript((line) => console.log(JSON.stringify(line)));
 * transcript.watch(session);
 * transcript.beginFrame(time);
 * transcript.endFrame(session.addFrame({ time, image }));
 */
export class Transcript {
  readonly #print: (line: Line) => void;
  #session?: Session;
  #origin?: number;
  /** That of the last frame, on the frames' clock. */
  #time = 0;
  #statuses = 0;

  constructor(print: (line: Line) => void) {
    this.#print = print;
  }

  /** From the first frame to the last. */
  get seconds(): number {
    return this.#time - (this.#origin ?? 0);
  }

  watch(session: Session): void {
    this.#session = session;
    for (const type of ['lost', 'found', 'correction'] as const)
      session.on(type, ({ time, ...rest }) => this.#add(type, rest, time));
    // The samples of a belief would make a line of 60 kB.
    session.on('object', ({ time, change, segment, object: { samples: _, ...object } }) =>
      this.#add('object', { change, segment, ...object }, time),
    );
  }

  beginFrame(time: number): void {
    this.#origin ??= time;
    this.#time = time;
  }

  endFrame(pose?: StreamPose): void {
    if (pose) this.#add('pose', { translation: pose.translation, rotation: pose.rotation, segment: pose.segment });
    if (this.seconds < STATUS_INTERVAL * (this.#statuses + 1)) return;
    this.#statuses = Math.floor(this.seconds / STATUS_INTERVAL);
    this.#add('status', {
      ...this.#session?.counts,
      objects: this.#session?.objects().length,
      memory: process.memoryUsage.rss(),
    });
  }

  addTrouble({ state }: StreamTrouble): void {
    this.#add('source', { state });
  }

  end({ out, run, map }: RunResult): void {
    const { seconds, ...counts } = run.live ?? {};
    const time = Number(seconds);
    this.#print({ type: 'end', time, ...counts, objects: map.objects.length, verdict: run.quality?.verdict, out });
  }

  #add(type: Line['type'], fields: object, time = this.#time): void {
    this.#print({ type, time: Number((time - (this.#origin ?? 0)).toFixed(6)), ...fields });
  }
}
