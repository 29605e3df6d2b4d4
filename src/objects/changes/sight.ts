// The geometry of looking at a place.
import { inBoxFrame, type OrientedBox } from '../../geometry/box.js';
import { type Camera, project, unproject } from '../../geometry/camera.js';
import * as se3 from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { add, distance, norm, scale, subtract, type Vec2, type Vec3 } from '../../geometry/vector.js';
import { boxArea, intersection } from '../../scene/image-boxes.js';
import type { Box } from '../../scene/mask.js';
import { clamp } from '../../support/statistics.js';
import type { Look } from './visit.js';

/** A place as a look frames it, whatever stands in the way. */
export interface Sight {
  readonly look: Look;
  /** Cut to the image. */
  readonly box: Box;
  /** Whether enough of it is in the image for a detector. */
  readonly isFramed: boolean;
  /** Its side in the pixels that a detector gets. */
  readonly size: number;
  /** From the place to the camera, of unit length. */
  readonly direction: Vec3;
  readonly range: number;
}

/** Where the outermost probes lie in a box. Few things fill its corners. */
const ROUNDED = 0.9;
const DETECTOR_SIDE = 640;
/** The share of a place that must be in the image: usually, and if it fills this much of the image. */
const FRAMED = { usual: 0.8, large: 0.4, filling: 0.15 };
const GRID = [-1, 0, 1].flatMap((x) => [-1, 0, 1].flatMap((y) => [-1, 0, 1].map((z): Vec3 => [x, y, z])));

export const resized = (box: OrientedBox, factor: number, margin = 0): OrientedBox => ({
  ...box,
  size: add(scale(box.size, factor), scale([2, 2, 2], margin)),
});

/** 27 points throughout a box. */
export const probesOf = ({ centre, size, rotation }: OrientedBox): Vec3[] =>
  GRID.map(([x, y, z]) => add(centre, so3.apply(rotation, [(x * size[0]) / 2, (y * size[1]) / 2, (z * size[2]) / 2])));

const reaches = new WeakMap<Camera, Vec2>();

/** How far rays go, on the plane z = 1, before they are well outside the image. Beyond, a lens model may fold back. */
function reachOf(camera: Camera): Vec2 {
  const { width, height, cx, cy } = camera;
  const along = (axis: number, ends: Vec2[]): number =>
    1.15 * Math.max(...ends.map((pixel) => Math.abs(unproject(camera, pixel)?.[axis] ?? 10)));
  // biome-ignore format: pixels at the image's borders
  const reach = reaches.get(camera) ?? [along(0, [[0, cy], [width, cy]]), along(1, [[cx, 0], [cx, height]])];
  reaches.set(camera, reach);
  return reach;
}

/** Undefined if no part of the place is in the image. */
export function sightOf(place: OrientedBox, look: Look): Sight | undefined {
  const { camera, worldFromCamera } = look;
  const { width, height } = camera;
  const cameraFromWorld = se3.inverse(worldFromCamera);
  const [reachX, reachY] = reachOf(camera);
  const [centre, radius] = [se3.apply(cameraFromWorld, place.centre), norm(place.size) / 2];
  const far = centre[2] + radius;
  if (!(centre[2] > 0) || Math.abs(centre[0]) - radius > reachX * far || Math.abs(centre[1]) - radius > reachY * far)
    return undefined;
  const pixels = probesOf(resized(place, ROUNDED)).flatMap((probe) => {
    const [x, y, z] = se3.apply(cameraFromWorld, probe);
    return z > 0 ? [project(camera, [clamp(x / z, -reachX, reachX), clamp(y / z, -reachY, reachY), 1]) as Vec2] : [];
  });
  const inside = pixels.filter(([x, y]) => x >= 0 && y >= 0 && x <= width && y <= height).length / GRID.length;
  const [xs, ys] = [0, 1].map((axis) => pixels.map((pixel) => pixel[axis]));
  const whole: Box = [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
  const box = inside > 0 && intersection(whole, [0, 0, width, height]);
  if (!box) return undefined;
  const range = norm(centre);
  return {
    look,
    box,
    isFramed: inside >= (boxArea(box) > FRAMED.filling * width * height ? FRAMED.large : FRAMED.usual),
    size: Math.sqrt(boxArea(box)) * Math.min(1, DETECTOR_SIDE / Math.max(width, height)),
    direction: scale(subtract(worldFromCamera.translation, place.centre), 1 / range),
    range,
  };
}

/** The distances at which the ray from `origin` through `target` enters and leaves a box. Undefined if it misses. */
export function passageOf(box: OrientedBox, origin: Vec3, target: Vec3): Vec2 | undefined {
  const from = inBoxFrame(box, origin);
  const along = scale(subtract(inBoxFrame(box, target), from), 1 / distance(origin, target));
  let [entry, exit] = [0, Number.POSITIVE_INFINITY];
  for (let axis = 0; axis < 3; axis++) {
    const a = (-box.size[axis] / 2 - from[axis]) / along[axis];
    const b = (box.size[axis] / 2 - from[axis]) / along[axis];
    entry = Math.max(entry, Math.min(a, b));
    exit = Math.min(exit, Math.max(a, b));
  }
  return entry < exit ? [entry, exit] : undefined;
}

/** Tells quickly whether a ball may touch the cone from `origin` that holds a place. */
export function coneAbout({ centre, size }: OrientedBox, origin: Vec3): (position: Vec3, radius?: number) => boolean {
  const range = distance(origin, centre);
  const [x, y, z] = scale(subtract(centre, origin), 1 / range);
  const sine = norm(size) / 2 / range;
  const slope = sine / Math.sqrt(1 - sine * sine);
  return (position, radius = 0) => {
    const dx = position[0] - origin[0];
    const dy = position[1] - origin[1];
    const dz = position[2] - origin[2];
    const along = dx * x + dy * y + dz * z;
    const reach = slope * (along + radius) + radius;
    return sine >= 1 || (reach > 0 && dx * dx + dy * dy + dz * dz - along * along < reach * reach);
  };
}
