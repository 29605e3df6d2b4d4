import type { Vec2 } from '../../../geometry/vector.js';

/** A convex polygon. Its corners turn from x toward y. */
export type Polygon = readonly Vec2[];

const turn = (a: Vec2, b: Vec2, c: Vec2): number => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);

/** By Andrew's monotone chain. It sorts `points` in place. */
export function convexHull(points: Vec2[]): Polygon {
  points.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const hull: Vec2[] = [];
  for (const half of [points, points.toReversed()]) {
    const start = hull.length;
    for (const point of half) {
      while (hull.length > start + 1 && turn(hull[hull.length - 2], hull[hull.length - 1], point) <= 0) hull.pop();
      hull.push(point);
    }
    hull.pop();
  }
  return hull;
}

/** Adds a point to the side of a hull that has the least y (`side` 1) or the most (−1). Points come by x, and then y. */
export function extendChain(chain: Vec2[], x: number, y: number, side: number): void {
  if (side > 0 && chain.length > 0 && chain[chain.length - 1][0] === x) return;
  const point: Vec2 = [x, y];
  while (chain.length > 1 && side * turn(chain[chain.length - 2], chain[chain.length - 1], point) <= 0) chain.pop();
  chain.push(point);
}

/** Drops the corners that hold the least area until `count` are left. */
export function simplify(polygon: Polygon, count: number): Polygon {
  const corners = [...polygon];
  while (corners.length > count) {
    let [least, flattest] = [Number.POSITIVE_INFINITY, 0];
    for (let index = 0, { length } = corners; index < length; index++) {
      const held = turn(corners[(index + length - 1) % length], corners[index], corners[(index + 1) % length]);
      if (held >= least) continue;
      least = held;
      flattest = index;
    }
    corners.splice(flattest, 1);
  }
  return corners;
}

export function areaOf(polygon: Polygon): number {
  let area = 0;
  for (let index = 2; index < polygon.length; index++) area += turn(polygon[0], polygon[index - 1], polygon[index]);
  return area / 2;
}

export const polygonContains = (polygon: Polygon, point: Vec2): boolean =>
  polygon.length > 2 && polygon.every((from, at) => turn(from, polygon[(at + 1) % polygon.length], point) >= 0);

/** The part where `nx·x + ny·y ≤ limit`. */
export function clip(polygon: Polygon, nx: number, ny: number, limit: number): Polygon {
  let inside = 0;
  while (inside < polygon.length && nx * polygon[inside][0] + ny * polygon[inside][1] <= limit) inside++;
  if (inside === polygon.length) return polygon;
  const kept: Vec2[] = [];
  let from = polygon[polygon.length - 1];
  let before = nx * from[0] + ny * from[1] - limit;
  for (const to of polygon) {
    const after = nx * to[0] + ny * to[1] - limit;
    if (before > 0 !== after > 0) {
      const share = before / (before - after);
      kept.push([from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])]);
    }
    if (after <= 0) kept.push(to);
    from = to;
    before = after;
  }
  return kept;
}

export function intersect(polygon: Polygon, window: Polygon): Polygon {
  let shared = window.length > 2 ? polygon : [];
  for (let index = 0; index < window.length && shared.length > 0; index++) {
    const from = window[index];
    const to = window[(index + 1) % window.length];
    const nx = to[1] - from[1];
    const ny = from[0] - to[0];
    shared = clip(shared, nx, ny, nx * from[0] + ny * from[1]);
  }
  return shared;
}

// biome-ignore format: one line of corners
export const rectangle = (left: number, top: number, right: number, bottom: number): Polygon =>
  [[left, top], [right, top], [right, bottom], [left, bottom]];

export function boundingRectangle(polygon: Polygon): Polygon {
  if (polygon.length === 0) return polygon;
  const [xs, ys] = [polygon.map(([x]) => x), polygon.map(([, y]) => y)];
  return rectangle(Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys));
}
