import * as so3 from '../../geometry/so3.js';
import { add, cross, dot, norm, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import type { Build } from './classes.js';

/** A build's form, stretched to fill a box. */
export interface Solid {
  readonly centre: Vec3;
  /** Half-lengths along its own axes. */
  readonly half: Vec3;
  /** World from solid. */
  readonly rotation: so3.Quaternion;
  readonly build: Build;
}

/** The one way to make one. A spread gives another layout, for which all that reads solids is compiled again. */
export const solidOf = (centre: Vec3, half: Vec3, rotation: so3.Quaternion, build: Build): Solid => ({
  centre,
  half,
  rotation,
  build,
});

export const mapVec3 = (make: (axis: number) => number): Vec3 => [make(0), make(1), make(2)];

/** x, y and z of each in turn. */
export function flatten(points: readonly Vec3[]): Float64Array {
  const flat = new Float64Array(3 * points.length);
  for (let at = 0; at < points.length; at++) for (let k = 0; k < 3; k++) flat[3 * at + k] = points[at][k];
  return flat;
}

/** The distance between two of the points that `flatten` gave. */
export function gapBetween(flat: Float64Array, a: number, b: number): number {
  const x = flat[3 * a] - flat[3 * b];
  const y = flat[3 * a + 1] - flat[3 * b + 1];
  const z = flat[3 * a + 2] - flat[3 * b + 2];
  return Math.sqrt(x * x + y * y + z * z);
}

export function axesOf({ rotation }: Pick<Solid, 'rotation'>): Vec3[] {
  const m = so3.toMatrix(rotation);
  // biome-ignore format: one line of columns
  return [[m[0], m[3], m[6]], [m[1], m[4], m[7]], [m[2], m[5], m[8]]];
}

/** Two directions at right angles to a unit vector and to each other. */
export function across(direction: Vec3): [Vec3, Vec3] {
  const first = normalize(cross(direction, Math.abs(direction[0]) < 0.7 ? [1, 0, 0] : [0, 1, 0]));
  return [first, cross(direction, first)];
}

/** The rotation whose z is `up`, and whose y is as near to `back` as it can be. */
export function uprightRotation(up: Vec3, back: Vec3): so3.Quaternion {
  const side = cross(back, up);
  const x = norm(side) > 1e-6 * norm(back) ? normalize(side) : across(up)[0];
  const y = cross(up, x);
  return so3.fromMatrix([x[0], y[0], up[0], x[1], y[1], up[1], x[2], y[2], up[2]]);
}

export const stoodUp = (solid: Solid, up: Vec3): Solid =>
  solidOf(solid.centre, solid.half, uprightRotation(up, axesOf(solid)[1]), solid.build);

export const toLocal = ({ centre, rotation }: Solid, point: Vec3): Vec3 =>
  so3.apply(so3.inverse(rotation), subtract(point, centre));

/** The solid that looks the same from `viewpoint`, but is `factor` times as far. */
export function scaledAbout(solid: Solid, viewpoint: Vec3, factor: number): Solid {
  const centre = add(viewpoint, scale(subtract(solid.centre, viewpoint), factor));
  return solidOf(centre, scale(solid.half, factor), solid.rotation, solid.build);
}

/** How far a point lies beyond the nearest face of the box; negative inside. */
export function distanceOutside(solid: Solid, point: Vec3): number {
  const local = toLocal(solid, point);
  const { half } = solid;
  return Math.max(Math.abs(local[0]) - half[0], Math.abs(local[1]) - half[1], Math.abs(local[2]) - half[2]);
}

/** How far along a unit ray lies the middle of its passage through the box, or past it. */
export function passageAlong(solid: Solid, origin: Vec3, ray: Vec3): number {
  const from = toLocal(solid, origin);
  const along = so3.apply(so3.inverse(solid.rotation), ray);
  let entry = Number.NEGATIVE_INFINITY;
  let exit = Number.POSITIVE_INFINITY;
  for (let axis = 0; axis < 3; axis++) {
    const reach = Math.abs(solid.half[axis] / along[axis]);
    entry = Math.max(entry, -from[axis] / along[axis] - reach);
    exit = Math.min(exit, -from[axis] / along[axis] + reach);
  }
  return entry - exit < norm(solid.half) ? (entry + exit) / 2 : -dot(from, along);
}

const STEPS = [-0.8, -0.4, 0, 0.4, 0.8];

/** The share of one box that lies in another, each of whose sides is moved out by `margin`. */
export function shareInside(inner: Solid, outer: Solid, margin = 0): number {
  const { half, rotation, centre } = inner;
  let inside = 0;
  for (const x of STEPS) {
    for (const y of STEPS) {
      for (const z of STEPS) {
        const point = add(centre, so3.apply(rotation, [x * half[0], y * half[1], z * half[2]]));
        if (distanceOutside(outer, point) <= margin) inside++;
      }
    }
  }
  return inside / STEPS.length ** 3;
}
