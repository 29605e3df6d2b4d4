import * as sim3 from './sim3.js';
import * as so3 from './so3.js';
import { add, cross, distance, dot, norm, scale, subtract, type Vec3 } from './vector.js';

export interface OrientedBox {
  readonly centre: Vec3;
  /** Full lengths along the box's own x, y and z. */
  readonly size: Vec3;
  /** World from box. */
  readonly rotation: so3.Quaternion;
}

/** Bit 0 of a corner's index says that it is on the +x face, bit 1 on +y and bit 2 on +z. */
export function boxCorners({ centre, size, rotation }: OrientedBox): Vec3[] {
  return Array.from({ length: 8 }, (_, corner) => {
    const along = (axis: number): number => (((corner >> axis) & 1) - 0.5) * size[axis];
    return add(centre, so3.apply(rotation, [along(0), along(1), along(2)]));
  });
}

/** Pairs of corners: four along x, four along y, four along z. */
// biome-ignore format: a table
export const BOX_EDGES: readonly (readonly [number, number])[] = [
  [0, 1], [2, 3], [4, 5], [6, 7],
  [0, 2], [1, 3], [4, 6], [5, 7],
  [0, 4], [1, 5], [2, 6], [3, 7],
];

/** The corners of the faces −x, +x, −y, +y, −z and +z, anticlockwise as seen from outside. */
// biome-ignore format: a table
export const BOX_FACE_CORNERS: readonly (readonly [number, number, number, number])[] = [
  [0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6],
];

export const boxVolume = ({ size }: OrientedBox): number => size[0] * size[1] * size[2];

/** A point of the world along the box's own axes, from its centre. */
export const inBoxFrame = ({ centre, rotation }: OrientedBox, point: Vec3): Vec3 =>
  so3.apply(so3.inverse(rotation), subtract(point, centre));

/** Whether the point is in the box, after each face is moved outwards by `margin`. */
export const boxContains = (box: OrientedBox, point: Vec3, margin = 0): boolean =>
  inBoxFrame(box, point).every((value, axis) => Math.abs(value) <= box.size[axis] / 2 + margin);

export function transformBox<T extends OrientedBox>(targetFromSource: sim3.Similarity, box: T): T {
  return {
    ...box,
    centre: sim3.apply(targetFromSource, box.centre),
    size: scale(box.size, targetFromSource.scale),
    rotation: so3.normalize(so3.compose(targetFromSource.rotation, box.rotation)),
  };
}

type Tetrahedron = readonly Vec3[];

// biome-ignore format: a table
const BOX_TETRAHEDRA = [[0, 1, 2, 4], [3, 1, 2, 7], [5, 1, 4, 7], [6, 2, 4, 7], [1, 2, 4, 7]];

const prism = ([a, b, c]: readonly Vec3[], [d, e, f]: readonly Vec3[]): Tetrahedron[] => [
  [a, b, c, d],
  [b, c, d, e],
  [c, d, e, f],
];

/** The part where `excess`, which is linear, is not above zero. */
function clip(tetrahedron: Tetrahedron, excess: (point: Vec3) => number): Tetrahedron[] {
  const kept = tetrahedron.filter((point) => excess(point) <= 0);
  const lost = tetrahedron.filter((point) => excess(point) > 0);
  if (lost.length === 0) return [tetrahedron];
  if (kept.length === 0) return [];
  const cuts = kept.map((from) =>
    lost.map((to) => add(from, scale(subtract(to, from), excess(from) / (excess(from) - excess(to))))),
  );
  if (kept.length === 1) return [[kept[0], ...cuts[0]]];
  return kept.length === 2 ? prism([kept[0], ...cuts[0]], [kept[1], ...cuts[1]]) : prism(kept, cuts.flat());
}

/** Exact. It cuts solids, not faces, so that faces which coincide need no tolerance. */
export function boxIntersectionVolume(a: OrientedBox, b: OrientedBox): number {
  if (distance(a.centre, b.centre) > (norm(a.size) + norm(b.size)) / 2) return 0;
  const corners = boxCorners(a).map((corner) => inBoxFrame(b, corner));
  let pieces: Tetrahedron[] = BOX_TETRAHEDRA.map((indices) => indices.map((index) => corners[index]));
  for (const axis of [0, 1, 2]) {
    for (const side of [-1, 1]) {
      pieces = pieces.flatMap((piece) => clip(piece, (point) => side * point[axis] - b.size[axis] / 2));
    }
  }
  return pieces.reduce(
    (total, [p, q, r, s]) => total + Math.abs(dot(subtract(q, p), cross(subtract(r, p), subtract(s, p)))) / 6,
    0,
  );
}

/** The volume of the intersection over that of the union; 0 where neither has a volume. */
export function boxIou(a: OrientedBox, b: OrientedBox): number {
  const shared = boxIntersectionVolume(a, b);
  const union = boxVolume(a) + boxVolume(b) - shared;
  return union > 0 ? Math.min(1, shared / union) : 0;
}

// biome-ignore format: a table
const AXIS_ORDERS = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0], [2, 0, 1]];

/** The box's three lengths, in the order of the axes of `rotation` that they lie closest to. */
export function sizeAlong(box: OrientedBox, rotation: so3.Quaternion): Vec3 {
  const cosines = so3.toMatrix(so3.compose(so3.inverse(rotation), box.rotation));
  const fit = (order: number[]): number => order.reduce((total, own, axis) => total + cosines[3 * axis + own] ** 2, 0);
  const [x, y, z] = AXIS_ORDERS.reduce((best, order) => (fit(order) > fit(best) ? order : best));
  return [box.size[x], box.size[y], box.size[z]];
}
