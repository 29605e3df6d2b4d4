import { EventEmitter, once } from 'node:events';
import type { Detection } from '../../scene/detection.js';

export type DetectionStream = AsyncIterable<readonly [frame: number, detections: readonly Detection[]]>;

/**
 * Takes detections as fast as they come, so that the detector and the tracker work side by side.
 *
 * @example
 * const feed = new DetectionFeed(stage.detect(keyframes));
 * try {
 *   for (const frame of keyframes) track(frame, await feed.at(frame));
 * } finally {
 *   await feed.stop();
 * }
 */
export class DetectionFeed {
  readonly #known = new Map<number, readonly Detection[]>();
  readonly #news = new EventEmitter();
  readonly #work: Promise<void>;
  #latest = -1;
  #state: 'running' | 'stopping' | 'ended' = 'running';

  /** The stream's frames must ascend. */
  constructor(stream: DetectionStream) {
    this.#work = this.#drain(stream);
    // A failure is thrown to whoever asks next.
    this.#work.catch(() => {});
  }

  /** Undefined for a frame that the stream passes by. */
  async at(frame: number): Promise<readonly Detection[] | undefined> {
    while (this.#latest < frame && this.#state !== 'ended') await once(this.#news, 'news');
    if (this.#state === 'ended') await this.#work;
    return this.#known.get(frame);
  }

  get hasEnded(): boolean {
    return this.#state === 'ended';
  }

  async all(): Promise<ReadonlyMap<number, readonly Detection[]>> {
    await this.#work;
    return this.#known;
  }

  /** Settles once the stream has been closed. */
  async stop(): Promise<void> {
    if (this.#state === 'running') this.#state = 'stopping';
    await this.#work.catch(() => {});
  }

  async #drain(stream: DetectionStream): Promise<void> {
    try {
      for await (const [frame, detections] of stream) {
        if (this.#state === 'stopping') break;
        this.#known.set(frame, detections);
        this.#latest = frame;
        this.#news.emit('news');
      }
    } finally {
      this.#state = 'ended';
      this.#news.emit('news');
    }
  }
}
