import * as so3 from '../../geometry/so3.js';
import { dot, norm, scale, subtract, type Vec2, type Vec3 } from '../../geometry/vector.js';
import { areaOf, boundingRectangle, clip, convexHull, intersect, type Polygon } from './outlines/polygon.js';
import { angleBetween, type Outline, type View } from './outlines/views.js';
import { distanceOutside, type Solid } from './solid.js';

/** A solid's outline in a view, on the plane z = 1. */
export interface Silhouette {
  readonly whole: Polygon;
  readonly inImage: Polygon;
}

/** The cone from a viewpoint that holds a solid. */
export interface Cone {
  readonly ray: Vec3;
  readonly radius: number;
  readonly range: number;
}

/** Undefined if the solid is out of view. */
export function coneOf(solid: Solid, view: View): Cone | undefined {
  const offset = subtract(solid.centre, view.centre);
  const reach = norm(solid.half);
  if (dot(offset, view.gaze) < -reach) return undefined;
  const range = norm(offset);
  const cone = { ray: scale(offset, 1 / range), radius: reach < range ? Math.asin(reach / range) : Math.PI, range };
  return angleBetween(cone.ray, view.gaze) < cone.radius + view.field ? cone : undefined;
}

export function silhouetteOf({ centre, half, rotation, build }: Solid, view: View): Silhouette {
  const cameraFromWorld = so3.inverse(view.rotation);
  const m = so3.toMatrix(so3.compose(cameraFromWorld, rotation));
  const origin = so3.apply(cameraFromWorld, subtract(centre, view.centre));
  const near = 0.02 * norm(half);
  const ahead: Vec3[] = [];
  const behind: Vec3[] = [];
  for (const corner of build.form.corners) {
    const x = corner[0] * half[0];
    const y = corner[1] * half[1];
    const z = corner[2] * half[2];
    const depth = origin[2] + m[6] * x + m[7] * y + m[8] * z;
    const point: Vec3 = [origin[0] + m[0] * x + m[1] * y + m[2] * z, origin[1] + m[3] * x + m[4] * y + m[5] * z, depth];
    (depth > near ? ahead : behind).push(point);
  }
  const corners = ahead.map((point): Vec2 => [point[0] / point[2], point[1] / point[2]]);
  for (const from of behind) {
    for (const to of ahead) {
      const share = (near - from[2]) / (to[2] - from[2]);
      corners.push([(from[0] + share * (to[0] - from[0])) / near, (from[1] + share * (to[1] - from[1])) / near]);
    }
  }
  const whole = convexHull(corners);
  return { whole, inImage: intersect(whole, view.frame) };
}

/** What silhouette beyond the outline costs, against outline beyond the silhouette: where it is bare, and hidden. */
const EXCESS = { bare: 0.6, hidden: 0.1 };
/** A point belongs to a solid within this share of its distance from the camera, and of the solid's radius. */
const POINT_SLACK = { range: 0.04, radius: 0.25 };

/** From 0 to 1, how well a solid explains an outline: the overlap of the two, with hidden parts mostly forgiven. */
export function agreement(solid: Solid, { inImage }: Silhouette, outline: Outline): number {
  const expected = outline.masked ? inImage : boundingRectangle(inImage);
  const shared = areaOf(intersect(expected, outline.hull));
  if (!(shared > 0)) return 0;
  let bare = expected;
  for (const { hidden, nx, ny, x, y } of outline.tangents) if (hidden) bare = clip(bare, nx, ny, nx * x + ny * y);
  const bareArea = areaOf(bare);
  const excess = EXCESS.bare * Math.max(0, bareArea - shared) + EXCESS.hidden * (areaOf(expected) - bareArea);
  return (shared / (outline.area + excess)) * pointAgreement(solid, outline);
}

/** Falls to a half as the points seen in the outline turn out to lie elsewhere. */
function pointAgreement(solid: Solid, { points, view }: Outline): number {
  if (points.length === 0) return 1;
  const slack = POINT_SLACK.range * norm(subtract(solid.centre, view.centre)) + POINT_SLACK.radius * norm(solid.half);
  let tried = 0;
  let near = 0;
  for (let index = 0; index < points.length; index += Math.ceil(points.length / 12)) {
    tried++;
    if (distanceOutside(solid, points[index].position) < slack) near++;
  }
  return Math.min(1, 0.5 + (near + 1) / (tried + 2));
}
