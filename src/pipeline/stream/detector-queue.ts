import type { Detector } from '../../detection/detector.js';
import type { Detection } from '../../scene/detection.js';
import type { Image } from '../../support/image.js';

interface Shot {
  readonly index: number;
  readonly picture: Image;
}

/**
 * Runs a detector on the newest keyframes that it can manage: one waits, and a newer one takes its place.
 *
 * @example
 * const queue = new DetectorQueue(detector, ({ index }, detections) => console.log(index, detections.length));
 * queue.offer({ index, picture });
 */
export class DetectorQueue {
  /** Keyframes that gave way to a newer one. */
  passedOver = 0;
  readonly #detector: Detector;
  readonly #deliver: (shot: Shot, detections: readonly Detection[]) => void;
  readonly #running = new Set<Promise<void>>();
  #waiting?: Shot;
  #failure?: { error: unknown };
  /** Settles once the last shot that was begun has been delivered. */
  #delivered: Promise<void> = Promise.resolve();

  constructor(detector: Detector, deliver: (shot: Shot, detections: readonly Detection[]) => void) {
    this.#detector = detector;
    this.#deliver = deliver;
  }

  /** The picture is the queue's until it is delivered. Throws if the detector has failed. */
  offer(shot: Shot): void {
    if (this.#failure) throw this.#failure.error;
    if (this.#waiting) this.passedOver++;
    this.#waiting = shot;
    this.#start();
  }

  async idle(): Promise<void> {
    while (this.#running.size > 0) await this.#delivered;
    if (this.#failure) throw this.#failure.error;
  }

  #start(): void {
    const shot = this.#waiting;
    if (!shot || this.#failure || this.#running.size >= (this.#detector.concurrency ?? 1)) return;
    this.#waiting = undefined;
    const detecting = Promise.resolve().then(() => this.#detector.detect(shot.picture));
    const work: Promise<void> = Promise.all([detecting, this.#delivered])
      .then(([detections]) => this.#deliver(shot, detections))
      .catch((error: unknown) => {
        this.#failure ??= { error };
      })
      .finally(() => {
        this.#running.delete(work);
        this.#start();
      });
    this.#running.add(work);
    this.#delivered = work;
  }
}
