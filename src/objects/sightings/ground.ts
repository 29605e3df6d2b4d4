import { cross, dot, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import type { View } from '../../scene/elements.js';
import { pointsOf } from '../../scene/visibility.js';
import type { Random } from '../../support/random.js';
import { thin } from '../../support/thin.js';

const MAX_POINTS = 200;
const TRIALS = 100;
const MIN_SUPPORT = 12;
/** The cosine of the most that the ground's normal may lean from the picture's down. */
const LEVEL = 0.85;
/** As a share of the camera's height. */
const THICKNESS = 0.08;

/**
 * The roughly level plane under `view` on which most points of the `nearby` keyframes lie, with few beneath it. It is
 * given in the camera's frame, as the vector whose product with a ray (x, y, 1) is the inverse depth at which they meet.
 */
export function findGround(view: View, nearby: readonly View[], random: Random): Vec3 | undefined {
  const below = [...pointsOf(nearby)]
    .flatMap((point) => (point.triangulated ? [scale(view.directionTo(point), 1 / point.nearness)] : []))
    .filter(([, y]) => y > 0);
  if (below.length < MIN_SUPPORT) return undefined;
  const places = thin(below, MAX_POINTS);
  let best: Vec3 | undefined;
  let most = MIN_SUPPORT;
  for (let trial = 0; trial < TRIALS; trial++) {
    const [a, b, c] = [0, 1, 2].map(() => places[random.integer(places.length)]);
    const normal = cross(subtract(b, a), subtract(c, a));
    const plane = scale(normal, 1 / dot(normal, a));
    if (!(normalize(plane)[1] > LEVEL)) continue;
    let support = 0;
    for (const place of places) {
      const drop = dot(plane, place);
      if (drop > 1 - THICKNESS) support += drop < 1 + THICKNESS ? 1 : -1;
    }
    if (support < most) continue;
    best = plane;
    most = support;
  }
  return best;
}
