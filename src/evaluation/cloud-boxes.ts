import { levelRotation } from '../export/level.js';
import type { OrientedBox } from '../geometry/box.js';
import { flattestDirection } from '../geometry/ellipsoid.js';
import * as so3 from '../geometry/so3.js';
import { centroid, cross, dot, norm, normalize, scale, subtract, type Vec3 } from '../geometry/vector.js';
import { Random } from '../support/random.js';
import { quantile } from '../support/statistics.js';
import { thin } from '../support/thin.js';

/** Metres: how far a scanned point lies from its plane, and the least width (1σ) of a plane that can give up. */
const PLANE = { tolerance: 0.01, leastSpread: 0.08 };
const TRIALS = 500;
const MOST_POINTS = 4000;
/** The share of points that may lie beyond each face: a scan's labels bleed into their surroundings. */
const STRAY = 0.003;
const HEADINGS = 90;

/** The normal of the plane that holds most of the points, on the side of `above`. */
export function normalOfLargestPlane(points: readonly Vec3[], above: readonly Vec3[]): Vec3 | undefined {
  const sample = thin(points, MOST_POINTS);
  const random = new Random(0);
  let plane: Vec3[] = [];
  for (let trial = 0; trial < TRIALS && sample.length >= 3; trial++) {
    const [a, b, c] = [0, 1, 2].map(() => sample[random.integer(sample.length)]);
    const across = cross(subtract(b, a), subtract(c, a));
    if (norm(across) === 0) continue;
    const normal = normalize(across);
    const height = dot(normal, a);
    const held = sample.filter((point) => Math.abs(dot(normal, point) - height) < PLANE.tolerance);
    if (held.length > plane.length) plane = held;
  }
  if (plane.length < 3 || above.length === 0) return undefined;
  const centre = centroid(plane);
  const { direction, spread } = flattestDirection(plane.map((point) => subtract(point, centre)));
  if (spread[1] < PLANE.leastSpread * Math.sqrt(plane.length)) return undefined;
  return dot(direction, subtract(centroid(above), centre)) < 0 ? scale(direction, -1) : direction;
}

/** The upright box of least footprint about the points. */
export function uprightBox(points: readonly Vec3[], up: Vec3): OrientedBox {
  const sample = thin(points, MOST_POINTS);
  const boxes = Array.from({ length: HEADINGS }, (_, step): OrientedBox => {
    const boxFromWorld = so3.compose(so3.exp([0, 0, (Math.PI * step) / 2 / HEADINGS]), levelRotation(up));
    const turned = sample.map((point) => so3.apply(boxFromWorld, point));
    const [low, high] = [STRAY, 1 - STRAY].map((share): Vec3 => {
      const [x, y, z] = [0, 1, 2].map((axis) =>
        quantile(
          turned.map((point) => point[axis]),
          share,
        ),
      );
      return [x, y, z];
    });
    const rotation = so3.inverse(boxFromWorld);
    return { centre: so3.apply(rotation, centroid([low, high])), size: subtract(high, low), rotation };
  });
  return boxes.reduce((least, box) => (box.size[0] * box.size[1] < least.size[0] * least.size[1] ? box : least));
}
