import { type Camera, unproject } from '../../../geometry/camera.js';
import type { Vec2 } from '../../../geometry/vector.js';
import type { Detection } from '../../../scene/detection.js';
import { forEachSpan } from '../../../scene/mask.js';
import { clamp } from '../../../support/statistics.js';
import { pixelUnit } from '../../sightings/sighting.js';
import { areaOf, convexHull, extendChain, type Polygon, rectangle, simplify } from './polygon.js';

/** A line that touches a detection from outside, on the plane z = 1. The object reaches at least this far. */
export interface Tangent {
  /** The unit normal, pointing away from the object. */
  readonly nx: number;
  readonly ny: number;
  /** Where it touches. */
  readonly x: number;
  readonly y: number;
  /** How surely the object also ends here, as far as the image's border tells: 0 where the border cuts it. */
  readonly firmness: number;
  /** The outline that lies against it there, as an index into the view's; −1 for none. */
  readonly beside: number;
  /** How far from the camera the scene's points just outside it are. Infinite without any. */
  outsideRange: number;
  /** Whether something is taken to be in front there. */
  hidden: boolean;
}

/** A detection's convex hull: in the real image, and corner for corner on the plane z = 1. */
export interface Hull {
  readonly pixels: Polygon;
  readonly plane: Polygon;
}

const CORNERS = 16;
const DIRECTIONS = 12;
const LONG_EDGES = 4;
/** Detectors stop short of the border by some pixels (at 640×480), and by a share of a large mask's size. */
const BORDER = { pixels: 6, share: 0.03 };
/** Beyond about 80° from the axis, the plane z = 1 stretches too much. */
const WIDEST = 6;

/** Where the lens has no usable ray for a pixel, the nearest one toward the image's middle stands in. */
export function onPlane(camera: Camera, [x, y]: Vec2): Vec2 {
  for (let share = 1; share > 0; share -= 0.05) {
    const ray = unproject(camera, [camera.cx + share * (x - camera.cx), camera.cy + share * (y - camera.cy)]);
    if (ray && Math.hypot(ray[0], ray[1]) < WIDEST) return [ray[0], ray[1]];
  }
  return [0, 0];
}

export function hullOf(camera: Camera, { mask, box }: Detection): Hull {
  if (!mask) {
    const [left, top, right, bottom] = box.map((edge, k) => clamp(edge, 0, k % 2 ? camera.height : camera.width) - 0.5);
    const [x, y] = [(left + right) / 2, (top + bottom) / 2];
    const [west, east] = [left, right].map((edge) => onPlane(camera, [edge, y])[0]);
    const [north, south] = [top, bottom].map((edge) => onPlane(camera, [x, edge])[1]);
    return { pixels: rectangle(left, top, right, bottom), plane: rectangle(west, north, east, south) };
  }
  const [tops, bottoms]: Vec2[][] = [[], []];
  // Columns come in order, so each side is kept convex as it grows.
  forEachSpan(mask, (x, top, bottom) => {
    extendChain(tops, x, top - 0.5, 1);
    extendChain(bottoms, x, bottom - 0.5, -1);
  });
  const pixels = simplify(convexHull(tops.concat(bottoms)), CORNERS);
  return { pixels, plane: pixels.map((pixel) => onPlane(camera, pixel)) };
}

/** What lies at and about a pixel. */
export interface Surroundings {
  isOwn(pixel: Vec2): boolean;
  neighbourAt(pixel: Vec2): number;
  /** Whether the mask was trimmed there, by points too sparse to tell just where the object ends. */
  isVague(pixel: Vec2): boolean;
}

const middleOf = (a: Vec2, b: Vec2): Vec2 => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];

/** The four sides of a bare box; for a mask, tangents all round it and along its longest straight edges. */
export function tangentsOf(camera: Camera, { pixels, plane }: Hull, masked: boolean, around: Surroundings): Tangent[] {
  const size = Math.sqrt(areaOf(pixels));
  const margin = BORDER.pixels * pixelUnit(camera) + BORDER.share * size;
  const isCut = ([x, y]: Vec2): boolean =>
    Math.min(x, y, camera.width - 1 - x, camera.height - 1 - y) < margin || around.isVague([x, y]);
  const tangent = (nx: number, ny: number, [x, y]: Vec2, pixel: Vec2, firmness: number): Tangent => {
    return {
      nx,
      ny,
      x,
      y,
      firmness,
      beside: around.neighbourAt(pixel),
      outsideRange: Number.POSITIVE_INFINITY,
      hidden: false,
    };
  };
  const edges = plane.map((from, index) => {
    const next = (index + 1) % plane.length;
    const [dx, dy] = [plane[next][0] - from[0], plane[next][1] - from[1]];
    const length = Math.hypot(dx, dy);
    const [middle, pixel] = [middleOf(from, plane[next]), middleOf(pixels[index], pixels[next])];
    return { nx: dy / length, ny: -dx / length, length, middle, pixel };
  });
  const cut = pixels.map(isCut);
  if (!masked) {
    // Where one side of a box is cut, the sides next to it may only mark where the object leaves the image.
    const firmness = (side: number): number => (cut[side] || cut[(side + 1) % 4] ? 0.3 : 1);
    return edges.map(({ nx, ny, middle, pixel }, side) =>
      tangent(nx, ny, middle, pixel, isCut(pixel) ? 0 : firmness(side)),
    );
  }
  const planeSize = Math.sqrt(areaOf(plane));
  const allRound = Array.from({ length: DIRECTIONS }, (_, index) => {
    const angle = (2 * Math.PI * index) / DIRECTIONS;
    const [nx, ny] = [Math.cos(angle), Math.sin(angle)];
    const reaches = plane.map(([x, y]) => nx * x + ny * y);
    const most = Math.max(...reaches);
    const corner = reaches.indexOf(most);
    const open = reaches.some((reach, other) => cut[other] && reach > most - 0.03 * planeSize);
    return tangent(nx, ny, plane[corner], pixels[corner], open ? 0 : 1);
  });
  // An edge that runs out of the image bounds the object, though no tangent at its end does.
  const straight = edges
    .filter(({ length, pixel }) => length > 0.3 * planeSize && !isCut(pixel) && around.isOwn(pixel))
    .sort((a, b) => b.length - a.length)
    .slice(0, LONG_EDGES);
  return [...allRound, ...straight.map(({ nx, ny, middle, pixel }) => tangent(nx, ny, middle, pixel, 1))];
}
