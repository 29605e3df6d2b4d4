import { add, centroid, distance, dot, scale, subtract, type Vec2, type Vec3 } from '../../geometry/vector.js';
import { thin } from '../../support/thin.js';
import { convexHull, polygonContains } from './outlines/polygon.js';
import { across, flatten } from './solid.js';
import { pointsOf, rangeOf, type Track } from './track.js';
import { PLANE_THICKNESS } from './up.js';

// A table's masks are the least true of all: they run on over the floor, and stop at what stands on the table.
// But where a camera saw the floor, it looked past the top, whatever the mask says.

const FEWEST_POINTS = 12;
const MOST_VIEWS = 40;
/** The rim is looked for in this many directions from the middle of the top. */
const SECTORS = 48;
/** A point is under the top if it is lower by this share of the table's distance from the cameras. */
const WELL_BELOW = 0.08;
/** The hull of the top's points is surely on it, once shrunk by this factor. */
const SURELY_ON = 0.9;
/** If this share of the sight lines pass among the top's own points, it is glass, or not convex. */
const MOST_AMONG = 0.25;

/**
 * Places on the level of a table's top, all round it, at which the top is not. Undefined unless points show the top,
 * which is at `level` along `up`.
 */
export function clearAround(track: Track, up: Vec3, level: number): Float64Array | undefined {
  const range = rangeOf(track);
  const own = pointsOf(track).filter((point) => Math.abs(dot(point, up) - level) < PLANE_THICKNESS * range);
  if (own.length < FEWEST_POINTS) return undefined;
  const middle = centroid(own);
  const [east, north] = across(up);
  const onPlan = (point: Vec3): Vec2 => [dot(subtract(point, middle), east), dot(subtract(point, middle), north)];
  const sectors = Array.from({ length: SECTORS }, (): { position: Vec3; place: Vec3; gap: number }[] => []);
  for (const { view } of thin(track.outlines, MOST_VIEWS)) {
    const above = dot(view.centre, up) - level;
    for (const { position } of above > WELL_BELOW * range ? view.points : []) {
      const below = level - dot(position, up);
      if (below < WELL_BELOW * range) continue;
      const place = add(view.centre, scale(subtract(position, view.centre), above / (above + below)));
      const plan = onPlan(place);
      const sector = Math.floor(SECTORS * (1 + Math.atan2(plan[1], plan[0]) / (2 * Math.PI))) % SECTORS;
      sectors[sector].push({ position, place, gap: distance(place, middle) });
    }
  }
  // The nearest may be of a reflection, or of a point that was wrongly followed across the rim.
  const rim = sectors.flatMap((crossings) => {
    const [nearest] = crossings.sort((a, b) => a.gap - b.gap);
    const next = crossings.find(({ position }) => position !== nearest.position);
    return next ? [next.place] : [];
  });
  const inner = convexHull(own.map((point) => onPlan(add(middle, scale(subtract(point, middle), SURELY_ON)))));
  const beside = rim.filter((place) => !polygonContains(inner, onPlan(place)));
  return beside.length < (1 - MOST_AMONG) * rim.length ? undefined : flatten(beside);
}
