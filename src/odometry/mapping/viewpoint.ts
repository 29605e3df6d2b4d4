import * as se3 from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { add, dot, normalize, scale, subtract, type Vec2, type Vec3 } from '../../geometry/vector.js';
import { composeWarps, invertWarp, type Warp } from '../../geometry/warp.js';
import type { Observation, ScenePoint, View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';

/** The cosine of the widest change of viewpoint, 35°, across which a point is looked for. */
const SAME_SIDE = 0.82;

/** The observation whose view saw the point most as `view` does, unless all saw another side of it. */
export function mostSimilar(
  { origin, direction, nearness, observations }: ScenePoint,
  view: View,
): Observation | undefined {
  const bearingFrom = ({ centre }: View): Vec3 => normalize(add(direction, scale(subtract(origin, centre), nearness)));
  const bearing = bearingFrom(view);
  let best: Observation | undefined;
  let highest = SAME_SIDE;
  for (const observation of observations) {
    const cosine = dot(bearing, bearingFrom(observation.view));
    if (cosine <= highest) continue;
    best = observation;
    highest = cosine;
  }
  return best;
}

/** Carries an observation's warp into the view `here`, as if the surface had faced the earlier camera. */
export function predictWarp(lens: Lens, { view, point, warp }: Observation, here: View): Warp {
  const hereFromThere = se3.between(here.worldFromCamera, view.worldFromCamera);
  const there = view.directionTo(point);
  const shift = scale(hereFromThere.translation, point.nearness);
  const step = 1e-3 * there[2];
  const rays = [there, add(there, [step, 0, 0]), add(there, [0, step, 0])];
  const from = differences(rays.map((ray) => lens.pixelOf(ray, view.magnification)));
  const to = differences(
    rays.map((ray) => lens.pixelOf(add(so3.apply(hereFromThere.rotation, ray), shift), here.magnification)),
  );
  return from && to ? composeWarps(composeWarps(to, invertWarp(from)), warp) : warp;
}

function differences([centre, right, below]: readonly (Vec2 | undefined)[]): Warp | undefined {
  if (!centre || !right || !below) return undefined;
  return [right[0] - centre[0], below[0] - centre[0], right[1] - centre[1], below[1] - centre[1]];
}
