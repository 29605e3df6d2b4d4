import * as se3 from '../../geometry/se3.js';
import { distance, type Vec3 } from '../../geometry/vector.js';
import { View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { inverseDepth } from '../../scene/visibility.js';
import { median, sum } from '../../support/statistics.js';
import { KERNEL, OUTLIER } from './reprojection.js';
import { agreeing, type Match, refinePose } from './resection.js';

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
/** A step forward magnifies the picture too. Errors of depth and of the lens pass up to this share of that off as a zoom. */
const PER_ADVANCE = 0.3;
/** For so many keyframes after the last clear change, a zoom counts as going on. */
const SETTLING = 4;

const costOf = (matches: readonly Match[], errors: readonly number[]): number =>
  sum(errors.map((squared, index) => (matches[index].point.trust > 0 ? Math.log1p(squared / KERNEL) : 0)));

/**
 * Follows a focal length that changes, by fitting each new keyframe to the known points with and without such a change.
 *
 * @example
 * const errors = refinePose(lens, view, matches);
 * if (zoom.update(lens, view, matches, errors, lastKeyframe)) measureAgain(zoom.magnification);
 */
export class ZoomFollower {
  magnification = 1;
  #settling = 0;

  /** `errors` are those of the matches at the view's pose, which is the best without a change. Tells if there was one. */
  update(lens: Lens, view: View, matches: readonly Match[], errors: readonly number[], lastKeyframe: View): boolean {
    const known = matches.filter(({ point }) => point.triangulated && point.trust > 0);
    if (known.length < MIN_POINTS) return false;
    const [zoom] = lens.corrections;
    const probe = new View(view.frame, view.time, view.worldFromCamera);
    const left = costOf(matches, refinePose(lens, probe, matches, 5, true)) / costOf(matches, errors);
    const factor = (1 + lens.corrections[0]) / (1 + zoom);
    lens.corrections[0] = zoom;
    const [, , step] = se3.between(lastKeyframe.worldFromCamera, probe.worldFromCamera).translation;
    const advance = Math.abs(step) * median(known.map(({ point }) => inverseDepth({ view, point })));
    const allowance = this.#settling > 0 ? 0 : PER_ADVANCE * advance;
    const meets = ({ change, cost }: typeof EVIDENCE.going): boolean =>
      Math.abs(Math.log(factor)) > change + allowance && left < cost;
    this.#settling = meets(this.#settling > 0 ? EVIDENCE.going : EVIDENCE.starting) ? SETTLING : this.#settling - 1;
    if (this.#settling <= 0 || !meets(EVIDENCE.settling)) return false;
    this.magnification *= factor;
    view.worldFromCamera = probe.worldFromCamera;
    return true;
  }
}

/** How many times as many matches another focal length must explain, unless it also spares the camera a leap. */
const ZOOM_GAIN = 1.25;
/** In scene depths: the least leap, and the most that a camera moves from one frame to the next. */
const LEAP = { least: 0.12, usual: 0.06 };

/**
 * Goes on from `findPose` with the focal length free, as for another camera. Before a flat scene that looks just like
 * a leap forwards, so it helps to know where the camera `was` a moment ago. Gives the factor on the focal length, and
 * moves the view if that is not 1. The lens stays as it was.
 */
export function findZoom(lens: Lens, view: View, matches: readonly Match[], was?: Vec3): number {
  const [start, zoom] = [view.worldFromCamera, lens.corrections[0]];
  const plain = agreeing(lens, view, matches);
  const nearness = (): number => median(plain.map(({ point }) => inverseDepth({ view, point })));
  const leapOf = (): number => (was ? distance(view.centre, was) * nearness() : 0);
  const hasLeapt = leapOf() > LEAP.least;
  if (was && hasLeapt) {
    const fromAfar = nearness();
    view.worldFromCamera = { rotation: start.rotation, translation: was };
    lens.corrections[0] = ((1 + zoom) * fromAfar) / nearness() - 1;
    refinePose(lens, view, plain, 5);
  }
  for (const widening of [16, 16, 4, 4, 1]) {
    refinePose(lens, view, agreeing(lens, view, matches, widening * OUTLIER), 4, true);
  }
  const needed = hasLeapt && leapOf() < LEAP.usual ? 0.9 * plain.length : ZOOM_GAIN * plain.length + 3;
  const isBetter = agreeing(lens, view, matches).length > needed;
  const factor = (1 + lens.corrections[0]) / (1 + zoom);
  lens.corrections[0] = zoom;
  if (isBetter && factor > 1 / 3 && factor < 3) return factor;
  view.worldFromCamera = start;
  return 1;
}
