import * as se3 from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { add, normalize, scale, subtract, type Vec2 } from '../../geometry/vector.js';
import { composeWarps, invertWarp, type Warp } from '../../geometry/warp.js';
import type { Observation, ScenePoint, View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import type { Patch } from '../../scene/patch.js';
import { clamp } from '../../support/statistics.js';

/** The cosine of the widest change of viewpoint, 35°, across which a point is looked for. */
const SAME_SIDE = 0.82;
/** The last level at which points are followed. */
const COARSEST = 2;

/** The observation whose view saw the point most as `view` does, unless all saw another side of it. */
export function mostSimilar({ packed, observations, earlier }: ScenePoint, view: View): Observation | undefined {
  const nearness = packed[6];
  const [x, y, z] = [0, 1, 2].map((axis) => packed[3 + axis] + nearness * packed[axis]);
  const bearing = normalize(subtract([x, y, z], scale(view.centre, nearness)));
  let best: Observation | undefined;
  let highest = SAME_SIDE;
  for (const observation of earlier ? [...observations, ...earlier.observations] : observations) {
    const pose = observation.view.packed;
    const east = x - nearness * pose[9];
    const south = y - nearness * pose[10];
    const ahead = z - nearness * pose[11];
    const along = bearing[0] * east + bearing[1] * south + bearing[2] * ahead;
    const cosine = along / Math.sqrt(east * east + south * south + ahead * ahead);
    if (cosine <= highest) continue;
    best = observation;
    highest = cosine;
  }
  return best;
}

/** Carries an observation's warp into the view `here`, as if the surface had faced the earlier camera. */
export function predictWarp(lens: Lens, observation: Observation, here: View): Warp {
  const { view, point, warp } = observation;
  const lensThere = point.earlier?.observations.includes(observation) ? point.earlier.lens : lens;
  const hereFromThere = se3.between(here.worldFromCamera, view.worldFromCamera);
  const there = view.directionTo(point);
  const shift = scale(hereFromThere.translation, point.nearness);
  const step = 1e-3 * there[2];
  const rays = [there, add(there, [step, 0, 0]), add(there, [0, step, 0])];
  const from = differences(rays.map((ray) => lensThere.pixelOf(ray, view)));
  const to = differences(rays.map((ray) => lens.pixelOf(add(so3.apply(hereFromThere.rotation, ray), shift), here)));
  return from && to ? composeWarps(composeWarps(to, invertWarp(from)), warp) : warp;
}

/** The same picture as a patch of the level at which it is nearest its own size, with its warp there. */
export function atBestLevel(patch: Patch, warp: Warp): [Patch, Warp] {
  const octaves = Math.log2(Math.abs(warp[0] * warp[3] - warp[1] * warp[2])) / 2;
  const level = clamp(patch.level + Math.round(0.8 * octaves), 0, COARSEST);
  if (!(level !== patch.level && level >= 0)) return [patch, warp];
  const shrink = 2 ** (patch.level - level);
  return [{ level, pixels: patch.pixels }, composeWarps(warp, [shrink, 0, 0, shrink])];
}

function differences([centre, right, below]: readonly (Vec2 | undefined)[]): Warp | undefined {
  if (!centre || !right || !below) return undefined;
  return [right[0] - centre[0], below[0] - centre[0], right[1] - centre[1], below[1] - centre[1]];
}
