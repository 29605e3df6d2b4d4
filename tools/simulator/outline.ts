import type { Camera } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Vec3 } from '../../src/geometry/vector.js';
import type { Extent } from '../../src/objects/results.js';
import type { Box } from '../../src/scene/mask.js';
import { clamp } from '../../src/support/statistics.js';

/** An ellipse in the image, in the pixel-edge coordinates of boxes. */
export interface Outline {
  readonly x: number;
  readonly y: number;
  readonly halfWidth: number;
  readonly halfHeight: number;
  /** The correlation of x and y over the ellipse: 0 when upright. */
  readonly slant: number;
}

/** The exact outline of an ellipsoid, from its dual quadric. Undefined unless it is well in front of the camera. */
export function outlineOf(
  camera: Camera,
  cameraFromWorld: se3.Pose3,
  position: Vec3,
  extent: Extent,
): Outline | undefined {
  const centre = se3.apply(cameraFromWorld, position);
  if (centre[2] < 1.2 * extent.semiAxes[0]) return undefined;
  const axes = so3.toMatrix(so3.compose(cameraFromWorld.rotation, extent.rotation));
  const dual = (row: number, column: number): number =>
    extent.semiAxes.reduce(
      (total, length, axis) => total - length ** 2 * axes[3 * row + axis] * axes[3 * column + axis],
      centre[row] * centre[column],
    );
  const [x, y] = [dual(0, 2) / dual(2, 2), dual(1, 2) / dual(2, 2)];
  const width = Math.sqrt(x * x - dual(0, 0) / dual(2, 2));
  const height = Math.sqrt(y * y - dual(1, 1) / dual(2, 2));
  return {
    x: camera.fx * x + camera.cx + 0.5,
    y: camera.fy * y + camera.cy + 0.5,
    halfWidth: camera.fx * width,
    halfHeight: camera.fy * height,
    slant: (x * y - dual(0, 1) / dual(2, 2)) / (width * height),
  };
}

export function contains(outline: Outline, x: number, y: number): boolean {
  const [u, v] = [(x - outline.x) / outline.halfWidth, (y - outline.y) / outline.halfHeight];
  return u * u - 2 * outline.slant * u * v + v * v <= 1 - outline.slant ** 2;
}

const GRID = 24;

/** The box round the part of an outline for which `shows` holds, and that part's share of its area. */
export function visiblePart(outline: Outline, shows: (x: number, y: number) => boolean): { box: Box; share: number } {
  const [stepX, stepY] = [(2 * outline.halfWidth) / GRID, (2 * outline.halfHeight) / GRID];
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  let [inside, shown] = [0, 0];
  for (let column = 0; column < GRID; column++) {
    for (let row = 0; row < GRID; row++) {
      const x = outline.x - outline.halfWidth + (column + 0.5) * stepX;
      const y = outline.y - outline.halfHeight + (row + 0.5) * stepY;
      if (!contains(outline, x, y)) continue;
      inside++;
      if (!shows(x, y)) continue;
      shown++;
      [left, right] = [Math.min(left, x - stepX / 2), Math.max(right, x + stepX / 2)];
      [top, bottom] = [Math.min(top, y - stepY / 2), Math.max(bottom, y + stepY / 2)];
    }
  }
  return { box: [left, top, right, bottom], share: shown / Math.max(1, inside) };
}

export function clipToImage([left, top, right, bottom]: Box, { width, height }: Camera): Box {
  return [clamp(left, 0, width), clamp(top, 0, height), clamp(right, 0, width), clamp(bottom, 0, height)];
}
