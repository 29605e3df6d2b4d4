import type { View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { mean } from '../../support/statistics.js';
import { type AdjustmentOptions, adjustBundle } from '../estimators/bundle-adjustment.js';
import { scatterOfShift, unframe } from '../estimators/framing.js';
import { weighFraming } from '../estimators/framing-evidence.js';
import { remember } from '../estimators/remember.js';
import type { TrackerOptions } from '../options.js';
import { SpeedDoubt } from './speed-doubt.js';
import { ZoomHints } from './zoom-hints.js';

/** The mean gain of the keyframes that earns a stabiliser a trial, and the share of the cost that this must remove. */
const SHIFT = { hint: 0.03, gain: 0.13 };
/** With less than this range of zoom, or this scatter of the shift, there was none. */
const NOTABLE = { zoom: 1.05, shift: 0.005 };
/** In a scene with more views, a speed is corrected only while its keyframe is new: it makes an adjustment four times as large. */
const MOST_VIEWS = 200;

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
  readonly #speeds = new SpeedDoubt();
  readonly #zoom = new ZoomHints();
  #shifts = false;
  /** Of the keyframes since the last trial. */
  #shiftGains: number[] = [];

  constructor(lens: Lens, { calibration, followZoom, followStabiliser }: TrackerOptions) {
    this.#lens = lens;
    this.#mayZoom = followZoom && calibration !== 'fixed';
    this.#mayShift = followStabiliser && calibration !== 'fixed';
  }

  /** Takes note of a new keyframe, whose pose has been fitted, `interval` seconds after the picture before it. */
  watch(view: View, interval: number): void {
    this.#speeds.watch(view, interval);
    const evidence = weighFraming(this.#lens, view);
    if (this.#mayZoom) this.#zoom.add(evidence);
    this.#shiftGains.push(evidence.shiftGain);
  }

  /** Whether each picture has been, and seems to stay, what the lens alone makes of its pose. */
  get isPlain(): boolean {
    return !this.#zoom.isSuspected && this.#freedom([], this.#zoom.isZooming) === undefined;
  }

  forLatest(views: readonly View[]): AdjustmentOptions['framing'] {
    return this.#freedom(views, this.#zoom.isZooming, true);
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
    const zoom = range > 1 && range < NOTABLE.zoom && views[0].magnification === 1 && !this.#zoom.isZooming;
    const shift = this.#shifts && scatterOfShift(views) < NOTABLE.shift;
    if (shift) this.#shifts = false;
    if (zoom || shift) for (const view of views) unframe(this.#lens, view, { zoom, shift });
    return zoom || shift;
  }

  #freedom(
    views: readonly View[],
    zoom: boolean,
    mayCorrectSpeed = views.length <= MOST_VIEWS,
  ): AdjustmentOptions['framing'] {
    const speed = mayCorrectSpeed && this.#lens.rollingShutter ? this.#speeds.deviation : undefined;
    return zoom || this.#shifts || speed !== undefined ? { views, zoom, shift: this.#shifts, speed } : undefined;
  }
}

function rangeOf(views: readonly View[]): number {
  const magnifications = views.map(({ magnification }) => magnification);
  return Math.max(...magnifications) / Math.min(...magnifications);
}
