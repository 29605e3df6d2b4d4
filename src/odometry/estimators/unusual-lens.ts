import type { View } from '../../scene/elements.js';
import { type Lens, type Optic, UNUSUAL_OPTICS } from '../../scene/lens.js';
import { bulgeOf, reachOf } from '../../scene/optics.js';
import { type AdjustmentOptions, adjustBundle } from './bundle-adjustment.js';
import { remember } from './remember.js';

/** The share of the cost that freeing the optics must remove. Errors that tracks share account for less. */
const LEAST_GAIN = 0.04;
/** Corrections under these are a usual lens's, and stay under its narrow priors. */
const NOTABLE = { radial: 0.08, shift: 0.03, profile: 0.002 };
/** No camera stretches its rim by more. On a straight path such a lens stands in for a focal length that is too long. */
const MOST_PINCUSHION = 0.08;

/** How far the radial factor bows away from that of one term, between the middle of the picture and its rim. */
function bowOf({ corrections, given }: Lens): number {
  const rim = (0.9 * reachOf(given)) ** 2;
  const bowAt = (share: number): number =>
    Math.abs(bulgeOf(corrections, share * rim) - 1 - share * (bulgeOf(corrections, rim) - 1));
  return Math.max(...[0.2, 0.4, 0.6, 0.8].map(bowAt));
}

const hasPincushion = ({ corrections, given }: Lens): boolean =>
  bulgeOf(corrections, (0.9 * reachOf(given)) ** 2) > 1 + MOST_PINCUSHION;

function sizeOf(lens: Lens, optic: Optic): number {
  if (optic === 'profile') return bowOf(lens);
  return optic === 'radial' ? Math.abs(lens.corrections[1]) : Math.hypot(lens.corrections[4], lens.corrections[5]);
}

/** Without a profile, one term takes over its distortion at the rim. */
function allow(lens: Lens, optics: readonly Optic[]): void {
  lens.unusual = optics;
  if (optics.includes('profile') || lens.corrections[6] === 0) return;
  const rim = (0.8 * reachOf(lens.given)) ** 2;
  lens.corrections[1] = (bulgeOf(lens.corrections, rim) - 1) / rim;
  lens.corrections.fill(0, 6);
}

/**
 * Adjusts the views with the lens. A lens that was only guessed also gets a trial with strong distortion of any profile
 * and an off-centre principal point allowed, and keeps whichever of these the video insists on. Gives the cost.
 */
export function adjustWithLens(lens: Lens, free: readonly View[], options: AdjustmentOptions): number {
  const adjust = (): number => adjustBundle(lens, free, { ...options, calibrate: true });
  // The few views of a start may have asked for more than the whole video does.
  const known = lens.unusual.filter((optic) => sizeOf(lens, optic) > NOTABLE[optic] / 2);
  allow(lens, known);
  const cost = adjust();
  if (lens.trust !== 'guessed' || known.length === UNUSUAL_OPTICS.length) return cost;
  const restore = remember(lens, free);
  allow(lens, UNUSUAL_OPTICS);
  const freed = adjust();
  const needed = UNUSUAL_OPTICS.filter((optic) => known.includes(optic) || sizeOf(lens, optic) > NOTABLE[optic]);
  if (freed > (1 - LEAST_GAIN) * cost || needed.length === known.length || hasPincushion(lens)) {
    restore();
    return cost;
  }
  allow(lens, needed);
  return needed.length === UNUSUAL_OPTICS.length ? freed : adjust();
}
