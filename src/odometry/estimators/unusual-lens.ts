import type { View } from '../../scene/elements.js';
import { type Lens, type Optic, UNUSUAL_OPTICS } from '../../scene/lens.js';
import { pointsOf } from '../../scene/visibility.js';
import { type AdjustmentOptions, adjustBundle } from './bundle-adjustment.js';
import { remember } from './point-system.js';

/** The share of the cost that freeing the optics must remove. Errors that tracks share account for less. */
const LEAST_GAIN = 0.04;
/** Corrections under these are a usual lens's, and stay under its narrow priors. */
const NOTABLE = { radial: 0.08, shift: 0.03 };

const sizeOf = ({ corrections }: Lens, optic: Optic): number =>
  optic === 'radial' ? Math.abs(corrections[1]) : Math.hypot(corrections[4], corrections[5]);

/**
 * Adjusts the views with the lens. A lens that was only guessed also gets a trial with strong distortion and an
 * off-centre principal point allowed, and keeps whichever of these the video insists on. Gives the cost.
 */
export function adjustWithLens(lens: Lens, free: readonly View[], options: AdjustmentOptions): number {
  const adjust = (): number => adjustBundle(lens, free, { ...options, calibrate: true });
  const cost = adjust();
  // The few views of a start may have asked for more than the whole video does.
  const known = lens.unusual.filter((optic) => sizeOf(lens, optic) > NOTABLE[optic] / 2);
  lens.unusual = known;
  if (lens.trust !== 'guessed' || known.length === UNUSUAL_OPTICS.length) return cost;
  const restore = remember(lens, free, [...pointsOf(free)]);
  lens.unusual = UNUSUAL_OPTICS;
  const freed = adjust();
  const needed = UNUSUAL_OPTICS.filter((optic) => known.includes(optic) || sizeOf(lens, optic) > NOTABLE[optic]);
  if (freed > (1 - LEAST_GAIN) * cost || needed.length === known.length) {
    restore();
    return cost;
  }
  lens.unusual = needed;
  return needed.length === UNUSUAL_OPTICS.length ? freed : adjust();
}
