import type { Warp } from '../../geometry/warp.js';
import type { Patch } from '../../scene/patch.js';
import type { Image } from '../../support/image.js';

/** Grey levels from 0 to 255, row-major. */
export interface Plane {
  readonly width: number;
  readonly height: number;
  readonly data: Float32Array;
  /** Those that made it, and can read it. */
  readonly kernels: Kernels;
}

/** A patch's place in a plane. The last three are the covariance of x and y, for a unit noise in grey levels. */
export type Alignment = readonly [
  x: number,
  y: number,
  a: number,
  b: number,
  c: number,
  d: number,
  correlation: number,
  variance: number,
  xx: number,
  xy: number,
  yy: number,
];

/** The weight that holds a patch's warp to its prediction is `least + perVariance · variance`. */
export interface Stiffness {
  readonly least: number;
  readonly perVariance: number;
}

/** The tracker's work on pixels. Coordinates are those of the plane. */
export interface Kernels {
  newPlane(width: number, height: number): Plane;
  /** The kernel [1 2 1] both ways, without which bilinear interpolation pulls matches towards whole pixels. */
  smooth(image: Image, target: Plane): void;
  /** The kernel [1 3 3 1] both ways. */
  halve(source: Plane, target: Plane): void;
  /** Of `moved`, shifted back by (dx, dy), less `plane`, on every other row. */
  differenceVariance(plane: Plane, moved: Plane, dx: number, dy: number): number;
  /** The structure tensor's smaller eigenvalue over 6×6 pixels, for every block of 2×2. Valid until the next call. */
  weakestGradients(plane: Plane): Float32Array;
  /** Improves `motion`, that of the window about (x, y), by Lucas-Kanade. Gives the correlation of the two windows. */
  alignWindow(previous: Plane, current: Plane, x: number, y: number, motion: Float64Array, tolerance: number): number;
  /** The best match within `reach` whole steps of (x, y), under a fixed warp. */
  search(
    patch: Patch,
    plane: Plane,
    x: number,
    y: number,
    warp: Warp,
    reach: number,
  ): { right: number; down: number; correlation: number };
  /** Refines a position that is within a pixel or two, and its warp (inverse compositional Lucas-Kanade). */
  align(
    patch: Patch,
    plane: Plane,
    x: number,
    y: number,
    warp: Warp,
    iterations: number,
    stiffness: Stiffness,
  ): Alignment;
}
