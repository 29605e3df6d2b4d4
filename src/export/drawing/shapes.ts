import type { Camera } from '../../geometry/camera.js';
import type { Ellipsoid } from '../../geometry/ellipsoid.js';
import * as so3 from '../../geometry/so3.js';
import { add, type Vec2, type Vec3 } from '../../geometry/vector.js';

/** Pairs of indices into `frustumCorners`. */
export const FRUSTUM_EDGES: readonly number[] = [0, 1, 0, 2, 0, 3, 0, 4, 1, 2, 2, 3, 3, 4, 4, 1];

/**
 * In the pose's own frame: the eye, then the image's corners clockwise from the top left, at distance 1. For a planar
 * pose, whose x is forward, the same five points make an arrowhead.
 */
export function frustumCorners(camera: Camera | undefined, planar: boolean): Vec3[] {
  // biome-ignore format: one shape per line
  if (planar) return [[0, 0, 0], [0.7, 0, 0], [-0.3, 0.4, 0], [0, 0, 0], [-0.3, -0.4, 0]];
  const [x, y] = camera ? [camera.width / camera.fx / 2, camera.height / camera.fy / 2] : [0.6, 0.45];
  const z = 1 / Math.hypot(x, y, 1);
  // biome-ignore format: one shape per line
  return [[0, 0, 0], [-x * z, -y * z, z], [x * z, -y * z, z], [x * z, y * z, z], [-x * z, y * z, z]];
}

export type Projector = (point: Vec3) => Vec2 | undefined;

interface ImageEllipse {
  readonly centre: Vec2;
  readonly radii: Vec2;
  readonly angle: number;
}

/** The outline of an ellipsoid, with the projection linearised at its centre. */
export function projectEllipsoid(
  toPixel: Projector,
  position: Vec3,
  { semiAxes, rotation }: Ellipsoid,
): ImageEllipse | undefined {
  const centre = toPixel(position);
  if (!centre) return undefined;
  const nudge = 1e-3;
  let [xx, xy, yy] = [0, 0, 0];
  for (let axis = 0; axis < 3; axis++) {
    const along = (index: number): number => (index === axis ? nudge * semiAxes[axis] : 0);
    const moved = toPixel(add(position, so3.apply(rotation, [along(0), along(1), along(2)])));
    if (!moved) return undefined;
    const [x, y] = [(moved[0] - centre[0]) / nudge, (moved[1] - centre[1]) / nudge];
    [xx, xy, yy] = [xx + x * x, xy + x * y, yy + y * y];
  }
  const [middle, half] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  return {
    centre,
    radii: [Math.sqrt(middle + half), Math.sqrt(Math.max(0, middle - half))],
    angle: Math.atan2(2 * xy, xx - yy) / 2,
  };
}
