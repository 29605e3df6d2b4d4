import { distance, type Vec3 } from '../../geometry/vector.js';
import type { View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { inverseDepth } from '../../scene/visibility.js';
import { median } from '../../support/statistics.js';
import { OUTLIER } from './reprojection.js';
import { agreeing, type Match, refinePose } from './resection.js';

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
