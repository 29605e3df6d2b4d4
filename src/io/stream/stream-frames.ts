import { createHash } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { InputError } from '../../support/errors.js';
import type { Image } from '../../support/image.js';
import type { Size } from '../image-size.js';
import { cameraAdvice } from './cameras.js';
import { Connection, type ConnectionOptions, type StampedImage } from './connection.js';
import type { Source } from './source.js';

export interface TimedImage {
  /** Seconds. */
  readonly time: number;
  readonly image: Image;
}

export interface StreamTrouble {
  readonly state: 'stalled' | 'broken' | 'resumed' | 'abandoned';
  readonly message: string;
}

export interface StreamOptions extends ConnectionOptions {
  /** Seconds for which a camera or a network stream that has failed is tried again. */
  readonly retry: number;
  /** Seconds without a frame that make a stall. */
  readonly stall?: number;
  /** Ends the frames. */
  readonly signal?: AbortSignal;
  readonly onTrouble?: (trouble: StreamTrouble) => void;
  /** Told before the first frame how large the source's own are. */
  readonly onOpen?: (sourceSize?: Size) => void;
}

const STALL = 5;
/** The first frame may take this many times as long: the decoder must wait for one that stands alone. */
const OPENING = 3;
/** Seconds. A stream that comes in segments may be silent for as long as it is ahead, up to this. */
const MOST_AHEAD = 30;
/** Seconds between attempts. */
const PAUSE = { first: 0.25, longest: 4 };
/** Seconds by which a stamp may leap beyond the time that has passed here. */
const LONGEST_STEP = 10;

/** Seconds between frames that are timed by their arrival, even if they come at once. */
const SHORTEST_STEP = 1 / 120;

const now = (): number => performance.now() / 1000;

/** Times from 0 that always rise. They follow the stamps, but for where those are missing, leap or start again. */
class StreamClock {
  time = 0;
  #last?: { stamp: number; arrival: number };
  #step = 1 / 30;

  advance(stamp: number, isContinued: boolean): number {
    const arrival = now();
    if (this.#last) {
      const [step, waited] = [stamp - this.#last.stamp, arrival - this.#last.arrival];
      const isSound = isContinued && step > 0 && step < waited + LONGEST_STEP;
      this.time += isSound ? step : isContinued ? this.#step : Math.max(this.#step, waited);
      if (isSound) this.#step = Math.min(step, 2 * this.#step);
    }
    this.#last = { stamp, arrival };
    return Math.round(this.time * 1e6) / 1e6;
  }
}

/**
 * A live source that is opened again when it stalls or breaks. A server may hold a recording, and start it anew for
 * each connection. That is known by its first frame: what was had is then skipped, and nothing new is the end.
 *
 * @example
 * const stream = new StreamFrames(parseSource('rtsp://camera/main'), { maxPixels: 1280 * 720, retry: 30 });
 * for await (const { time, image } of stream) show(image);
 */
export class StreamFrames implements AsyncIterable<TimedImage> {
  readonly #source: Source;
  readonly #options: StreamOptions;
  readonly #clock = new StreamClock();
  #size?: Size;
  /** The digest of the first frame of the last connection that gave any, and how many it gave. */
  #opening = { digest: '', frames: 0 };
  /** When the present trouble began. */
  #troubleSince?: number;

  constructor(source: Source, options: StreamOptions) {
    this.#source = source;
    this.#options = options;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<TimedImage> {
    const { signal, retry } = this.#options;
    for (let pause = PAUSE.first; !signal?.aborted; pause = Math.min(2 * pause, PAUSE.longest)) {
      const before = this.#clock.time;
      const failure = yield* this.#connect();
      if (this.#clock.time > before) pause = PAUSE.first;
      if (failure === undefined || signal?.aborted) return;
      if (!this.#size) throw this.#refusal(failure);
      if (this.#source.kind === 'pipe') return;
      this.#fail('broken', `broke off (${failure})`);
      if (now() + pause - (this.#troubleSince as number) > retry) {
        return this.#report('abandoned', `did not come back within ${retry} s (see --retry), so this is its end.`);
      }
      await delay(1000 * pause, undefined, { signal }).catch(() => {});
    }
  }

  /** The frames of one connection. Returns why it failed, unless it reached the end of a recording. */
  async *#connect(): AsyncGenerator<TimedImage, string | undefined> {
    const { signal, stall = STALL } = this.#options;
    const connection = await Connection.open(this.#source, { ...this.#options, fixedSize: this.#size });
    const close = (): void => void connection.close();
    signal?.addEventListener('abort', close);
    let isCutOff = false;
    let timer: NodeJS.Timeout | undefined;
    const expect = (seconds: number): void => {
      timer = setTimeout(() => {
        this.#fail('stalled', `has sent no frame for ${seconds.toFixed(0)} s`);
        isCutOff = this.#source.kind !== 'pipe';
        if (isCutOff) close();
      }, 1000 * seconds);
    };
    let [count, repeated, ahead, last] = [0, 0, 0, { stamp: 0, arrival: now() }];
    try {
      if (signal?.aborted) return undefined;
      expect(OPENING * stall);
      for await (const frame of connection.frames()) {
        clearTimeout(timer);
        if (count === 0) repeated = this.#begin(frame, connection);
        // A camera that sends Motion JPEG tells neither times nor its rate.
        const isUntimed = connection.isUntimed && this.#source.kind === 'network';
        const stamp = isUntimed ? Math.max(now(), last.stamp + SHORTEST_STEP) : frame.stamp;
        const gained = count > 0 ? stamp - last.stamp - (now() - last.arrival) : 0;
        ahead = Math.min(MOST_AHEAD, Math.max(0, ahead + gained || 0));
        last = { stamp, arrival: now() };
        if (++count > repeated) {
          this.#opening.frames = count;
          if (this.#troubleSince !== undefined) this.#report('resumed', 'is back.');
          this.#troubleSince = undefined;
          yield { time: this.#clock.advance(stamp, count > 1), image: frame.image };
        }
        expect(stall + ahead);
      }
    } catch (error) {
      // Closing the connection tears its pipe.
      if (!isCutOff && !signal?.aborted) throw error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', close);
      await connection.close();
    }
    if (isCutOff) return 'it sends no frames';
    const { duration = Number.POSITIVE_INFINITY, complaint } = connection;
    return count > 0 && (count === repeated || last.stamp > duration - 1) ? undefined : complaint || 'it ended';
  }

  /** Gives how many frames of this connection were had before. */
  #begin({ image }: StampedImage, { sourceSize }: Connection): number {
    if (!this.#size) this.#options.onOpen?.(sourceSize);
    this.#size ??= { width: image.width, height: image.height };
    // A webcam's first frame is often plain black.
    const digest = this.#source.kind === 'network' ? createHash('sha1').update(image.data).digest('hex') : '';
    if (digest === '' || digest !== this.#opening.digest) this.#opening = { digest, frames: 0 };
    return this.#opening.frames;
  }

  /** One report stands for all the attempts that follow it. */
  #fail(state: 'stalled' | 'broken', what: string): void {
    const isPipe = this.#source.kind === 'pipe';
    if (this.#troubleSince !== undefined || !(this.#size || isPipe)) return;
    this.#troubleSince = now();
    this.#report(state, `${what}. ${isPipe ? 'Waiting for more.' : 'Trying again.'}`);
  }

  #report(state: StreamTrouble['state'], what: string): void {
    this.#options.onTrouble?.({ state, message: `${this.#source.name} ${what}` });
  }

  #refusal(failure: string): InputError {
    const { kind, name } = this.#source;
    const cure =
      kind === 'camera'
        ? cameraAdvice(this.#options)
        : kind === 'network'
          ? 'Check the address, the password and the network.'
          : 'Send a container that can be streamed, as in: ffmpeg -re -i VIDEO -c copy -f nut - | gapslam live - --out DIR';
    return new InputError(`gave no frame (${failure}). ${cure}`, { file: name });
  }
}
