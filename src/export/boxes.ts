import { BOX_EDGES, BOX_FACE_CORNERS, boxCorners, type OrientedBox } from '../geometry/box.js';
import type { Vec2, Vec3 } from '../geometry/vector.js';
import { BOX_FACES, type MapObject, type ObjectBox } from '../objects/results.js';

export interface BoxEdge {
  readonly ends: readonly [Vec3, Vec3];
  /** Whether it borders a face that no view bounds. */
  readonly guessed: boolean;
}

export function boxEdges(box: ObjectBox): BoxEdge[] {
  const corners = boxCorners(box);
  const guessedFaces = (box.guessed ?? []).map((face) => BOX_FACE_CORNERS[BOX_FACES.indexOf(face)]);
  return BOX_EDGES.map(([from, to]) => ({
    ends: [corners[from], corners[to]],
    guessed: guessedFaces.some((face) => face.includes(from) && face.includes(to)),
  }));
}

/** One full length of an object. It is a guess if either of its ends is. */
export interface Side {
  readonly length: number;
  readonly guessed: boolean;
}

/** Length, width and height of the box. A map from before boxes has the axes of its extent, longest first. */
export function sidesOf({ box, extent }: Pick<MapObject, 'box' | 'extent'>): Side[] | undefined {
  if (!box) return extent?.semiAxes.map((half) => ({ length: 2 * half, guessed: false }));
  const [x, y, z] = box.size.map((length, axis) => ({
    length,
    guessed: (box.guessed ?? []).some((face) => BOX_FACES.indexOf(face) >> 1 === axis),
  }));
  return x.length >= y.length ? [x, y, z] : [y, x, z];
}

export function longestSide(object: Pick<MapObject, 'box' | 'extent'>): Side | undefined {
  const side = sidesOf(object)?.reduce((longest, next) => (next.length > longest.length ? next : longest));
  return side && side.length > 0 ? side : undefined;
}

const turn = (a: Vec2, b: Vec2, c: Vec2): number => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);

/** The outline of a box under a projection that keeps lines straight: the convex hull of its corners. */
export function boxOutline(box: OrientedBox, toPixel: (point: Vec3) => Vec2): Vec2[] {
  const sorted = boxCorners(box)
    .map(toPixel)
    .sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return [sorted, sorted.toReversed()].flatMap((points) => {
    const chain: Vec2[] = [];
    for (const point of points) {
      while (chain.length > 1 && turn(chain[chain.length - 2], chain[chain.length - 1], point) <= 0) chain.pop();
      chain.push(point);
    }
    return chain.slice(0, -1);
  });
}

/** Of an outline from `boxOutline`. */
export const outlineContains = (outline: readonly Vec2[], point: Vec2): boolean =>
  outline.length > 2 && outline.every((from, at) => turn(from, outline[(at + 1) % outline.length], point) >= 0);
