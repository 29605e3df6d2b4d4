import { clamp } from '../../support/statistics.js';
import type { FramingEvidence } from '../estimators/framing-evidence.js';

/** A keyframe's zoom is a hint if it has this gain. It counts less an allowance, until the hints are enough. */
const HINT = { gain: 0.015, allowance: 0.003, enough: 0.01 };
/** One keyframe is enough with this change and gain. */
const CLEAR = { zoom: 0.007, gain: 0.25 };
/** For so many keyframes after that, the zoom is taken to go on. */
const KEYFRAMES = 8;

/** So that no one hint is enough, and a zoom that has ended is soon forgotten. */
const capped = (zoom: number): number => clamp(zoom, -HINT.enough, HINT.enough);

/** Adds up what keyframes say of a zoom. Each alone says little of a slow one, since the points absorb most of it. */
export class ZoomHints {
  /** Of the latest hints in one direction. */
  #total = 0;
  #zoomsFor = 0;

  get isZooming(): boolean {
    return this.#zoomsFor > 0;
  }

  get isSuspected(): boolean {
    return this.#total !== 0;
  }

  add({ zoom, zoomGain }: Pick<FramingEvidence, 'zoom' | 'zoomGain'>): void {
    const hint = zoomGain > HINT.gain ? capped(zoom) : 0;
    const total = hint + (hint * this.#total < 0 ? 0 : capped(this.#total));
    this.#total = Math.sign(total) * Math.max(0, Math.abs(total) - HINT.allowance);
    const isClear = zoomGain > CLEAR.gain && Math.abs(zoom) > CLEAR.zoom;
    this.#zoomsFor = isClear || Math.abs(this.#total) > HINT.enough ? KEYFRAMES : this.#zoomsFor - 1;
  }
}
