import type { Vec3 } from '../../geometry/vector.js';

/** A level cut through a form: its height, its half-lengths along x and y, and how far back (+y) its middle lies. */
type Slice = readonly [z: number, x: number, y: number, back: number];

/**
 * The convex hull of a kind of object, inside the cube from −1 to 1. The box that best matches a bowl's outline is
 * smaller than the one that holds the bowl, so outlines are compared with a form that is stretched to fill the box.
 */
export interface Form {
  /** Whether the slices are ellipses. If not, they are rectangles. */
  readonly round: boolean;
  /** One after another. */
  readonly slices: Float64Array;
  /** Whether its front differs from its back. */
  readonly faces: boolean;
  /** The corners of a polyhedron close to it. */
  readonly corners: readonly Vec3[];
}

function form(round: boolean, ...slices: Slice[]): Form {
  const [count, radius] = round ? [8, 1.04] : [4, Math.SQRT2];
  const corners = slices.flatMap(([z, x, y, back]) =>
    Array.from({ length: count }, (_, index): Vec3 => {
      const angle = (2 * Math.PI * (index + 0.5)) / count;
      return [radius * x * Math.cos(angle), back + radius * y * Math.sin(angle), z];
    }),
  );
  return { round, slices: Float64Array.from(slices.flat()), faces: slices.some((slice) => slice[3] !== 0), corners };
}

export const BLOCK = form(false, [-1, 1, 1, 0], [1, 1, 1, 0]);
export const DRUM = form(true, [-1, 1, 1, 0], [1, 1, 1, 0]);
/** With its handle at the back. */
export const MUG = form(true, [-1, 1, 0.72, -0.28], [1, 1, 0.72, -0.28], [-0.4, 0.1, 0.1, 0.85], [0.5, 0.1, 0.1, 0.9]);
export const BEAKER = form(true, [-1, 0.75, 0.75, 0], [1, 1, 1, 0]);
export const BOWL = form(true, [-1, 0.45, 0.45, 0], [0, 0.8, 0.8, 0], [1, 1, 1, 0]);
export const BOTTLE = form(true, [-1, 1, 1, 0], [0.3, 1, 1, 0], [1, 0.4, 0.4, 0]);
export const BALL = form(
  true,
  [-1, 0.2, 0.2, 0],
  [-0.6, 0.8, 0.8, 0],
  [0, 1, 1, 0],
  [0.6, 0.8, 0.8, 0],
  [1, 0.2, 0.2, 0],
);
export const SEAT = form(false, [-1, 1, 1, 0], [0.2, 1, 1, 0], [1, 0.9, 0.2, 0.8]);
export const SWIVEL_SEAT = form(true, [-1, 0.9, 0.9, 0], [0.2, 1, 1, 0], [1, 0.75, 0.25, 0.7]);
export const OPEN_LID = form(false, [-1, 1, 0.85, -0.15], [1, 1, 0.05, 0.95]);

/** Writes to `point` the form's farthest point along (x, y, z). */
export function farthestPoint({ round, slices }: Form, x: number, y: number, z: number, point: Float64Array): void {
  let most = Number.NEGATIVE_INFINITY;
  let best = 0;
  let bestLength = 1;
  for (let at = 0; at < slices.length; at += 4) {
    const alongX = x * slices[at + 1];
    const alongY = y * slices[at + 2];
    const length = round ? Math.sqrt(alongX * alongX + alongY * alongY) : Math.abs(alongX) + Math.abs(alongY);
    const reach = length + y * slices[at + 3] + z * slices[at];
    if (reach <= most) continue;
    most = reach;
    best = at;
    bestLength = length || 1;
  }
  const halfX = slices[best + 1];
  const halfY = slices[best + 2];
  point[0] = halfX * (round ? (x * halfX) / bestLength : Math.sign(x));
  point[1] = halfY * (round ? (y * halfY) / bestLength : Math.sign(y)) + slices[best + 3];
  point[2] = slices[best];
}
