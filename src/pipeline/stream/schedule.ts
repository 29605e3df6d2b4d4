import { InputError } from '../../support/errors.js';
import { DETECTIONS_WITHIN } from './mapper-link.js';

/** The mapper gets this many frames a second, or up to two thirds more, divided by its strain. */
const FRAMES_PER_SECOND = 30;
const FRAME_SLACK = 0.4;
/** In intervals between keyframes: how early one may be, by its own clock and with the caller's detections. */
const EARLY = { own: 0.05, sighted: 0.15 };
/** While the caller brings detections, a keyframe without any waits this much longer for a frame that has some. */
const PATIENCE = 0.5;
/** Seconds within which a time names a frame. */
const SAME_MOMENT = 1e-4;

/**
 * Chooses the frames that the mapper gets, the keyframes among them, and those whose detections are used.
 *
 * @example
 * const schedule = new Schedule(5);
 * const { isWanted, isKeyframe } = schedule.take(index, time, mapper.strain, false);
 */
export class Schedule {
  readonly #interval: number;
  readonly #recent: { index: number; time: number }[] = [];
  #wantedAt = Number.NEGATIVE_INFINITY;
  /** When the last keyframe was due. */
  #tick = Number.NEGATIVE_INFINITY;
  #sightedAt = Number.NEGATIVE_INFINITY;

  constructor(keyframesPerSecond: number) {
    this.#interval = 1 / keyframesPerSecond;
  }

  take(
    index: number,
    time: number,
    strain: number,
    hasDetections: boolean,
  ): { isWanted: boolean; isKeyframe: boolean } {
    this.#recent.push({ index, time });
    while (this.#recent[0].time < time - DETECTIONS_WITHIN) this.#recent.shift();
    if (strain === Number.POSITIVE_INFINITY) return { isWanted: false, isKeyframe: false };
    const interval = strain * this.#interval;
    const [sinceTick, sinceSighted] = [this.#tick, this.#sightedAt].map((then) => (time - then) / interval);
    const isSighted = hasDetections && sinceSighted >= 1 - EARLY.sighted;
    const isKeyframe = isSighted || sinceTick >= (sinceSighted < 1 + PATIENCE ? 1 + PATIENCE : 1 - EARLY.own);
    // After frames were left out, keyframes return to the same beat, which is that of `run`.
    const beats = Math.floor(strain * (sinceTick + EARLY.own));
    if (isKeyframe) this.#tick = isSighted || !Number.isFinite(beats) ? time : this.#tick + beats * this.#interval;
    if (isKeyframe && hasDetections) this.#sightedAt = time;
    const isWanted = isKeyframe || (time - this.#wantedAt) * FRAMES_PER_SECOND >= strain - FRAME_SLACK;
    if (isWanted) this.#wantedAt = time;
    return { isWanted, isKeyframe };
  }

  /** The frame that late detections are for. Undefined if it is too old, or too soon after the last that had some. */
  claim(time: number): number | undefined {
    if (time < this.#recent[0]?.time) return undefined;
    const frame = this.#recent.find((recent) => Math.abs(recent.time - time) < SAME_MOMENT);
    if (!frame) throw new InputError(`no frame has the time ${time} s. Add a frame before its detections.`);
    if (time - this.#sightedAt < (1 - EARLY.sighted) * this.#interval) return undefined;
    this.#sightedAt = time;
    return frame.index;
  }
}
