import type { Camera } from '../../geometry/camera.js';
import type { Pose3 } from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { centroid, distance, norm, normalize, subtract, type Vec2, type Vec3 } from '../../geometry/vector.js';
import type { Detection, Keyframe } from '../../scene/detection.js';
import { overlapOverUnion } from '../../scene/image-boxes.js';
import type { MapPoint } from '../../scene/map-point.js';
import { median } from '../../support/statistics.js';
import { pixelUnit } from '../sightings/sighting.js';
import { MaskGrid } from './mask-grid.js';
import { areaOf, convexHull, intersect, type Polygon, rectangle } from './polygon.js';
import { type Hull, hullOf, onPlane, type Tangent, tangentsOf } from './tangents.js';

/** A keyframe on the final path. */
export interface View {
  readonly index: number;
  readonly centre: Vec3;
  /** World from camera. */
  readonly rotation: so3.Quaternion;
  /** The image, on the plane z = 1. */
  readonly frame: Polygon;
  /** The direction of its axis, and the angle from there to its farthest corner. */
  readonly gaze: Vec3;
  readonly field: number;
  readonly outlines: Outline[];
  readonly points: MapPoint[];
}

/** What one detection, whole or cut, says about its object. Lengths are on the plane z = 1. */
export interface Outline {
  readonly view: View;
  /** Its place among the keyframe's detections, and then those of any repeats of it. */
  readonly detections: number[];
  readonly votes: [label: string, score: number][];
  readonly masked: boolean;
  readonly hull: Polygon;
  readonly area: number;
  /** The direction of its middle in the world, and the angle from there to its farthest corner. */
  readonly ray: Vec3;
  readonly radius: number;
  readonly tangents: Tangent[];
  /** σ of where a tangent lies (radians). */
  readonly sigma: number;
  /** The scene's points that were seen in it or on its rim, and those of them that were well inside. */
  readonly points: MapPoint[];
  readonly innerPoints: MapPoint[];
  /** The other outlines of the view that cover much of its mask, or whose mask it covers. */
  readonly overlaps: Outline[];
}

/** A mask's edge errs by some pixels (at 640×480), and by a share of its size. */
const EDGE_NOISE = { pixels: 2, share: 0.02 };
/** Hulls that share this much of their union show one object. */
const REPEAT_OVERLAP = 0.75;
/** Masks this close touch, and a point this close to a mask may lie on its edge (pixels at 640×480). */
const REACH = { neighbour: 6, point: 3 };
/** The points that tell what lies outside a tangent: the nearest few within an angle (radians). */
const OUTSIDE = { points: 3, angle: 0.12 };

export const rayThrough = ({ rotation }: View, x: number, y: number): Vec3 => so3.apply(rotation, normalize([x, y, 1]));

export const angleBetween = (a: Vec3, b: Vec3): number => 2 * Math.asin(Math.min(1, distance(a, b) / 2));

interface Draft {
  readonly detection: Detection;
  readonly hull: Hull;
  readonly outline: Outline;
}

function outlineOf(camera: Camera, view: View, detection: Detection, index: number, { plane }: Hull): Outline {
  const area = areaOf(plane);
  const rays = plane.map(([x, y]) => rayThrough(view, x, y));
  const ray = normalize(centroid(rays));
  return {
    view,
    detections: [index],
    votes: [[detection.label, detection.score]],
    masked: detection.mask !== undefined,
    hull: plane,
    area,
    ray,
    radius: Math.max(...rays.map((corner) => angleBetween(corner, ray))),
    tangents: [],
    sigma: (EDGE_NOISE.pixels * pixelUnit(camera)) / camera.fx + EDGE_NOISE.share * Math.min(1, Math.sqrt(area)),
    points: [],
    innerPoints: [],
    overlaps: [],
  };
}

function repeats(a: Draft, b: Draft): boolean {
  if (overlapOverUnion(a.detection.box, b.detection.box) < REPEAT_OVERLAP ** 2) return false;
  const shared = areaOf(intersect(a.hull.plane, b.hull.plane));
  return shared > REPEAT_OVERLAP * (a.outline.area + b.outline.area - shared);
}

/** Largest first. */
function draftsOf(camera: Camera, view: View, detections: readonly Detection[], minScore: number): Draft[] {
  const drafts: Draft[] = [];
  for (const [index, detection] of [...detections.entries()].sort((a, b) => b[1].score - a[1].score)) {
    if (!(detection.score > minScore)) continue;
    const hull = hullOf(camera, detection);
    if (!(areaOf(hull.pixels) > 4 && areaOf(hull.plane) > 0 && hull.pixels[1][0] >= hull.pixels[0][0])) continue;
    const draft = { detection, hull, outline: outlineOf(camera, view, detection, index, hull) };
    const twin = drafts.find((other) => repeats(other, draft))?.outline;
    twin?.detections.push(index);
    twin?.votes.push(...draft.outline.votes);
    if (!twin) drafts.push(draft);
  }
  return drafts.sort((a, b) => b.outline.area - a.outline.area);
}

/** Smaller masks are painted over larger ones, since a table's mask often covers what stands on it. */
function relate(camera: Camera, drafts: readonly Draft[], grid: MaskGrid): void {
  const unit = pixelUnit(camera);
  grid.clear();
  for (const [index, { detection, outline }] of drafts.entries()) {
    const { cells, taken } = grid.paint(detection, index);
    for (const [former, count] of taken) {
      if (count < cells / 2) continue;
      outline.overlaps.push(drafts[former].outline);
      drafts[former].outline.overlaps.push(outline);
    }
  }
  for (const [index, { hull, outline }] of drafts.entries()) {
    const reach = REACH.point * unit + outline.sigma * camera.fx * 0.5;
    const tangents = tangentsOf(camera, hull, outline.masked, {
      isOwn: ([x, y]) =>
        [x - reach, x + reach].some((u) => [y - reach, y + reach].some((v) => grid.at(u, v) === index)),
      neighbourAt: ([x, y]) => grid.around(x, y, REACH.neighbour * unit, index),
    });
    outline.tangents.push(...tangents);
  }
}

/** Points that are nearer than an object, just outside its mask, betray an occluder that the detector does not know. */
function measureOutside(view: View): void {
  const cameraFromWorld = so3.inverse(view.rotation);
  const spots = view.points.map(({ position }) => {
    const local = so3.apply(cameraFromWorld, subtract(position, view.centre));
    return { x: local[0] / local[2], y: local[1] / local[2], range: norm(local) };
  });
  for (const { tangents, sigma } of view.outlines) {
    for (const tangent of tangents) {
      const { nx, ny, x, y, firmness } = tangent;
      if (firmness === 0) continue;
      const gap = (spot: (typeof spots)[number]): number => (spot.x - x) ** 2 + (spot.y - y) ** 2;
      const near = spots.filter(
        (spot) => gap(spot) < OUTSIDE.angle ** 2 && nx * (spot.x - x) + ny * (spot.y - y) > sigma,
      );
      const nearest = near.sort((a, b) => gap(a) - gap(b)).slice(0, OUTSIDE.points);
      if (nearest.length > 0) tangent.outsideRange = median(nearest.map(({ range }) => range));
    }
  }
}

export function buildViews(
  camera: Camera,
  keyframes: readonly Keyframe[],
  poses: readonly Pose3[],
  points: readonly MapPoint[],
  minScore: number,
): View[] {
  const seen = keyframes.map((): { point: MapPoint; pixel: Vec2 }[] => []);
  for (const point of points) for (const { keyframe, pixel } of point.sightings) seen[keyframe]?.push({ point, pixel });
  const corners = rectangle(-0.5, -0.5, camera.width - 0.5, camera.height - 0.5);
  const frame = convexHull(corners.map((corner) => onPlane(camera, corner)));
  const field = Math.atan(Math.max(...frame.map(([x, y]) => Math.hypot(x, y))));
  const grid = new MaskGrid(camera);
  const reach = REACH.point * pixelUnit(camera);
  return keyframes.map(({ detections }, index) => {
    const { translation: centre, rotation } = poses[index];
    const gaze = so3.apply(rotation, [0, 0, 1]);
    const points = seen[index].map(({ point }) => point);
    const view: View = { index, centre, rotation, frame, gaze, field, outlines: [], points };
    const drafts = draftsOf(camera, view, detections, minScore);
    if (drafts.length === 0) return view;
    view.outlines.push(...drafts.map(({ outline }) => outline));
    relate(camera, drafts, grid);
    for (const { point, pixel } of seen[index]) {
      const owner = grid.at(...pixel);
      view.outlines[owner >= 0 ? owner : grid.around(...pixel, reach)]?.points.push(point);
      if (owner >= 0 && grid.surrounds(...pixel, 2 * reach, owner)) view.outlines[owner].innerPoints.push(point);
    }
    measureOutside(view);
    return view;
  });
}
