import { View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { sum } from '../../support/statistics.js';
import { KERNEL } from './reprojection.js';
import { type Match, refinePose } from './resection.js';

const MIN_POINTS = 40;
/**
 * The least change of the focal length from one keyframe to the next, and the share of the cost that may be left with
 * it. A step forward looks much like a zoom, so it takes more to start one than to go on with it.
 */
const EVIDENCE = {
  starting: { change: 0.008, cost: 0.7 },
  going: { change: 0.005, cost: 0.92 },
  settling: { change: 0.001, cost: 1 },
};
/** For so many keyframes after the last clear change, a zoom counts as going on. */
const SETTLING = 4;

const costOf = (errors: readonly number[]): number => sum(errors.map((squared) => Math.log1p(squared / KERNEL)));

/**
 * Follows a focal length that changes, by fitting each new keyframe to the known points with and without such a change.
 *
 * @example
 * const errors = refinePose(lens, view, matches);
 * if (zoom.update(lens, view, matches, errors)) measureAgain(zoom.magnification);
 */
export class ZoomFollower {
  magnification = 1;
  #settling = 0;

  /** `errors` are those of the matches at the view's pose, which is the best without a change. Tells if there was one. */
  update(lens: Lens, view: View, matches: readonly Match[], errors: readonly number[]): boolean {
    if (matches.filter(({ point }) => point.triangulated).length < MIN_POINTS) return false;
    const [zoom] = lens.corrections;
    const probe = new View(view.frame, view.time, view.worldFromCamera);
    const left = costOf(refinePose(lens, probe, matches, 5, true)) / costOf(errors);
    const factor = (1 + lens.corrections[0]) / (1 + zoom);
    lens.corrections[0] = zoom;
    const meets = ({ change, cost }: typeof EVIDENCE.going): boolean =>
      Math.abs(Math.log(factor)) > change && left < cost;
    this.#settling = meets(this.#settling > 0 ? EVIDENCE.going : EVIDENCE.starting) ? SETTLING : this.#settling - 1;
    if (this.#settling <= 0 || !meets(EVIDENCE.settling)) return false;
    this.magnification *= factor;
    view.worldFromCamera = probe.worldFromCamera;
    return true;
  }
}
