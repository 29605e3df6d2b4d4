import type { Camera } from '../../../geometry/camera.js';
import type { Pose3 } from '../../../geometry/se3.js';
import * as so3 from '../../../geometry/so3.js';
import { centroid, distance, norm, normalize, subtract, type Vec3 } from '../../../geometry/vector.js';
import type { Detection, Keyframe } from '../../../scene/detection.js';
import { overlapOverUnion } from '../../../scene/image-boxes.js';
import type { MapPoint } from '../../../scene/map-point.js';
import { median } from '../../../support/statistics.js';
import { pixelUnit } from '../../sightings/sighting.js';
import { flatten } from '../solid.js';
import { MaskGrid } from './mask-grid.js';
import { areaOf, convexHull, intersect, type Polygon, rectangle } from './polygon.js';
import { type Spot, type Trim, trimSpill } from './spill.js';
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
  /** Their positions, one after another. */
  readonly places: Float64Array;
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

/**
 * Smaller masks are painted over larger ones, since a table's mask often covers what stands on it. Gives the spots that
 * are well inside each mask, whatever covers them later.
 */
function paint(camera: Camera, drafts: readonly Draft[], grid: MaskGrid, spots: readonly Spot[]): Spot[][] {
  const margin = 2 * REACH.point * pixelUnit(camera);
  grid.clear();
  return drafts.map(({ detection, outline }, index) => {
    const { cells, taken } = grid.paint(detection, index);
    for (const [former, count] of taken) {
      if (count < cells / 2) continue;
      outline.overlaps.push(drafts[former].outline);
      drafts[former].outline.overlaps.push(outline);
    }
    return spots.filter(({ x, y }) => grid.at(x, y) === index && grid.surrounds(x, y, margin, index));
  });
}

function sharePoints(camera: Camera, drafts: readonly Draft[], grid: MaskGrid, spots: readonly Spot[]): void {
  const reach = REACH.point * pixelUnit(camera);
  for (const { point, x, y } of spots) {
    const owner = grid.at(x, y);
    const nearest = owner >= 0 ? owner : grid.around(x, y, reach);
    if (nearest >= 0) drafts[nearest].outline.points.push(point);
    if (owner >= 0 && grid.surrounds(x, y, 2 * reach, owner)) drafts[owner].outline.innerPoints.push(point);
  }
}

function addTangents(
  camera: Camera,
  drafts: readonly Draft[],
  grid: MaskGrid,
  trims: readonly (Trim | undefined)[],
): void {
  const unit = pixelUnit(camera);
  for (const [index, { hull, outline }] of drafts.entries()) {
    const reach = REACH.point * unit + outline.sigma * camera.fx * 0.5;
    const trim = trims[outline.detections[0]];
    const tangents = tangentsOf(camera, hull, outline.masked, {
      isOwn: ([x, y]) =>
        [x - reach, x + reach].some((u) => [y - reach, y + reach].some((v) => grid.at(u, v) === index)),
      neighbourAt: ([x, y]) => grid.around(x, y, REACH.neighbour * unit, index),
      isVague: (pixel) => trim?.isVague(pixel) ?? false,
    });
    outline.tangents.push(...tangents);
  }
}

/** Of the nearest few points beyond a tangent. `spots` has x and y on the plane z = 1, and the range, of each point. */
function rangeOutside({ nx, ny, x, y }: Tangent, sigma: number, spots: Float64Array): number {
  const near: { gap: number; range: number }[] = [];
  for (let at = 0; at < spots.length; at += 3) {
    const dx = spots[at] - x;
    const dy = spots[at + 1] - y;
    const gap = dx * dx + dy * dy;
    if (gap < OUTSIDE.angle * OUTSIDE.angle && nx * dx + ny * dy > sigma) near.push({ gap, range: spots[at + 2] });
  }
  if (near.length === 0) return Number.POSITIVE_INFINITY;
  return median(
    near
      .sort((a, b) => a.gap - b.gap)
      .slice(0, OUTSIDE.points)
      .map(({ range }) => range),
  );
}

/** Points that are nearer than an object, just outside its mask, betray an occluder that the detector does not know. */
function measureOutside(view: View): void {
  const cameraFromWorld = so3.inverse(view.rotation);
  const spots = flatten(
    view.points.map(({ position }): Vec3 => {
      const local = so3.apply(cameraFromWorld, subtract(position, view.centre));
      return [local[0] / local[2], local[1] / local[2], norm(local)];
    }),
  );
  for (const { tangents, sigma } of view.outlines) {
    for (const tangent of tangents)
      if (tangent.firmness > 0) tangent.outsideRange = rangeOutside(tangent, sigma, spots);
  }
}

export function buildViews(
  camera: Camera,
  keyframes: readonly Keyframe[],
  poses: readonly Pose3[],
  points: readonly MapPoint[],
  minScore: number,
): View[] {
  const seen = keyframes.map((): Spot[] => []);
  for (const point of points) {
    for (const { keyframe, pixel } of point.sightings) seen[keyframe]?.push({ point, x: pixel[0], y: pixel[1] });
  }
  const corners = rectangle(-0.5, -0.5, camera.width - 0.5, camera.height - 0.5);
  const frame = convexHull(corners.map((corner) => onPlane(camera, corner)));
  const field = Math.atan(Math.max(...frame.map(([x, y]) => Math.hypot(x, y))));
  const grid = new MaskGrid(camera);
  return keyframes.map(({ detections }, index) => {
    const { translation: centre, rotation } = poses[index];
    const gaze = so3.apply(rotation, [0, 0, 1]);
    const points = seen[index].map(({ point }) => point);
    const places = flatten(points.map(({ position }) => position));
    const view: View = { index, centre, rotation, frame, gaze, field, outlines: [], points, places };
    const lay = (all: readonly Detection[]): { drafts: Draft[]; inner: Spot[][] } => {
      const drafts = draftsOf(camera, view, all, minScore);
      return { drafts, inner: paint(camera, drafts, grid, seen[index]) };
    };
    const first = lay(detections);
    const trims = detections.map((): Trim | undefined => undefined);
    for (const [rank, { detection, outline }] of first.drafts.entries()) {
      const trim = trimSpill(camera, detection, centre, first.inner[rank]);
      for (const repeat of outline.detections) trims[repeat] = trim;
    }
    const { drafts } = trims.some(Boolean)
      ? lay(detections.map((detection, at) => ({ ...detection, ...trims[at]?.kept })))
      : first;
    view.outlines.push(...drafts.map(({ outline }) => outline));
    sharePoints(camera, drafts, grid, seen[index]);
    addTangents(camera, drafts, grid, trims);
    if (drafts.length > 0) measureOutside(view);
    return view;
  });
}
