import type { View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { mean, median } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import { type AdjustmentOptions, adjustBundle } from '../estimators/bundle-adjustment.js';
import { scatterOfShift, unframe } from '../estimators/framing.js';
import { weighFraming } from '../estimators/framing-evidence.js';
import { remember } from '../estimators/remember.js';
import type { TrackerOptions } from '../options.js';

/**
 * A keyframe hints at a zoom with this change and gain. After two hints in a row, or a clear one, the zoom is free in so
 * many keyframes' adjustments.
 */
const ZOOM = { change: 0.008, gain: 0.04, clearGain: 0.25, keyframes: 8 };
/** The mean gain of the keyframes that earns a stabiliser a trial, and the share of the cost that this must remove. */
const SHIFT = { hint: 0.03, gain: 0.13 };
/** With less than this range of zoom, or this scatter of the shift, there was none. */
const NOTABLE = { zoom: 1.05, shift: 0.005 };
/**
 * Between pictures that are so many seconds apart, flow no longer tells the speed that a rolling shutter saw. Each
 * keyframe then gets a correction of it, of about a share of the speed's usual change from one to the next. In a
 * large scene it is fitted only while the keyframe is new, since it makes an adjustment four times as large.
 */
const SPARSE = { seconds: 0.075, keyframes: 60, share: 0.5, mostSpeed: 0.3, mostViews: 200 };

/**
 * Decides whether the video zooms or is stabilised, and so whether each view's framing is adjusted with its pose. That
 * is not done always, since before a flat scene a zoom looks like a step forwards, and a shift like a step aside.
 *
 * @example
 * framer.watch(view);
 * adjustBundle(lens, window, { iterations, framing: framer.forLatest(scene.views) });
 */
export class Framer {
  readonly #lens: Lens;
  readonly #mayZoom: boolean;
  readonly #mayShift: boolean;
  #zoomsFor = 0;
  #lastHint = 0;
  #shifts = false;
  /** Of the keyframes since the last trial. */
  #shiftGains: number[] = [];
  /** Of the latest keyframes: seconds since the picture before, the picture's speed, and how much that changed. */
  #motions: Record<'interval' | 'u' | 'v' | 'change', number>[] = [];

  constructor(lens: Lens, { calibration, followZoom, followStabiliser }: TrackerOptions) {
    this.#lens = lens;
    this.#mayZoom = followZoom && calibration !== 'fixed';
    this.#mayShift = followStabiliser && calibration !== 'fixed';
  }

  /** Takes note of a new keyframe, whose pose has been fitted, `interval` seconds after the picture before it. */
  watch(view: View, interval: number): void {
    const seen = thin([...view.observations], 30);
    const [u, v] = [2, 3].map((axis) => median(seen.map(({ measurement }) => measurement[axis])) || 0);
    const last = this.#motions.at(-1);
    const change = last ? Math.hypot(u - last.u, v - last.v) : SPARSE.mostSpeed;
    this.#motions = [...this.#motions.slice(1 - SPARSE.keyframes), { interval, u, v, change }];
    const { zoom, zoomGain, shiftGain } = weighFraming(this.#lens, view);
    const hint = Math.abs(zoom) > ZOOM.change && zoomGain > ZOOM.gain ? Math.sign(zoom) : 0;
    const zooms = this.#mayZoom && hint !== 0 && (hint === this.#lastHint || zoomGain > ZOOM.clearGain);
    this.#lastHint = hint;
    this.#zoomsFor = zooms ? ZOOM.keyframes : this.#zoomsFor - 1;
    this.#shiftGains.push(shiftGain);
  }

  forLatest(views: readonly View[]): AdjustmentOptions['framing'] {
    return this.#freedom(views, this.#zoomsFor > 0, true);
  }

  /** For an adjustment of all `views`, of which those `free` move. It may run a trial. */
  forAll(views: readonly View[], free: readonly View[], options: AdjustmentOptions): AdjustmentOptions['framing'] {
    const zooms = this.#mayZoom && rangeOf(views) > 1;
    if (this.#mayShift && !this.#shifts && mean(this.#shiftGains) > SHIFT.hint) {
      const adjust = (): number =>
        adjustBundle(this.#lens, free, { ...options, calibrate: true, framing: this.#freedom(views, zooms) });
      const steady = adjust();
      const restore = remember(this.#lens, free);
      this.#shifts = true;
      const freed = adjust();
      this.#shifts = freed < (1 - SHIFT.gain) * steady && scatterOfShift(views) > NOTABLE.shift;
      if (!this.#shifts) restore();
    }
    this.#shiftGains = [];
    return this.#freedom(views, zooms);
  }

  /** After that adjustment, takes back what has proved too small to be real. Tells whether there was any. */
  review(views: readonly View[]): boolean {
    const range = rangeOf(views);
    const zoom = range > 1 && range < NOTABLE.zoom && views[0].magnification === 1 && this.#zoomsFor <= 0;
    const shift = this.#shifts && scatterOfShift(views) < NOTABLE.shift;
    if (shift) this.#shifts = false;
    if (zoom || shift) for (const view of views) unframe(this.#lens, view, { zoom, shift });
    return zoom || shift;
  }

  #freedom(
    views: readonly View[],
    zoom: boolean,
    mayCorrectSpeed = views.length <= SPARSE.mostViews,
  ): AdjustmentOptions['framing'] {
    const interval = median(this.#motions.map((motion) => motion.interval));
    const isSparse = mayCorrectSpeed && this.#lens.rollingShutter && interval > SPARSE.seconds;
    const speed = isSparse
      ? Math.min(SPARSE.mostSpeed, SPARSE.share * median(this.#motions.map(({ change }) => change)))
      : undefined;
    return zoom || this.#shifts || isSparse ? { views, zoom, shift: this.#shifts, speed } : undefined;
  }
}

function rangeOf(views: readonly View[]): number {
  const magnifications = views.map(({ magnification }) => magnification);
  return Math.max(...magnifications) / Math.min(...magnifications);
}
