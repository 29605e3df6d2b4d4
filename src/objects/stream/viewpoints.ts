import { type Camera, project, unproject } from '../../geometry/camera.js';
import * as se3 from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { distance, normalize, type Vec2, type Vec3 } from '../../geometry/vector.js';
import type { Detection, Keyframe } from '../../scene/detection.js';
import { assignOneToOne } from '../assignment.js';
import type { MapObject } from '../results.js';

type Viewpoint = Pick<Keyframe, 'worldFromCamera' | 'detections'>;

/** In scene depths and radians: nearer than this, two keyframes have one viewpoint. */
const NEAR = { shift: 0.025, turn: 0.04 };
/** From within this many times that, so many like detections are enough. */
const AROUND = 2;
const ENOUGH = 3;
/** Radians between the rays of like detections. */
const LIKE = 0.12;

const centreOf = ({ box }: Detection): Vec2 => [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];

function rayOf(camera: Camera, { worldFromCamera }: Viewpoint, detection: Detection): Vec3 {
  return so3.apply(worldFromCamera.rotation, normalize(unproject(camera, centreOf(detection)) ?? [0, 0, 1]));
}

/**
 * Whether a keyframe is worth mapping: it has a new viewpoint, or shows something that was hardly seen from there. So a
 * map grows with what there is to see and not with time, yet a camera at rest notices what is put before it.
 */
export function addsSomething(
  camera: Camera,
  keyframe: Viewpoint,
  earlier: readonly Viewpoint[],
  depth: number,
): boolean {
  const { translation, rotation } = keyframe.worldFromCamera;
  const isWithin = ({ worldFromCamera: other }: Viewpoint, times: number): boolean =>
    distance(translation, other.translation) <= times * NEAR.shift * depth &&
    so3.angleBetween(rotation, other.rotation) <= times * NEAR.turn;
  const around = earlier.filter((other) => isWithin(other, AROUND));
  if (!around.some((other) => isWithin(other, 1))) return true;
  return keyframe.detections.some((detection) => {
    const ray = rayOf(camera, keyframe, detection);
    const shows = (other: Viewpoint): boolean =>
      other.detections.some((one) => one.label === detection.label && distance(rayOf(camera, other, one), ray) < LIKE);
    return around.filter(shows).length < ENOUGH;
  });
}

/** For each detection, the id of an object of its label that lies in its box. */
export function recognize(
  camera: Camera,
  { worldFromCamera, detections }: Viewpoint,
  objects: readonly MapObject[],
): (number | undefined)[] {
  const cameraFromWorld = se3.inverse(worldFromCamera);
  const pairings = objects.flatMap((right) => {
    const pixel = project(camera, se3.apply(cameraFromWorld, right.position));
    return detections.flatMap((left) => {
      if (!pixel || !(left.label === right.label || right.labels?.[left.label])) return [];
      const offsets = centreOf(left).map((centre, axis) => (pixel[axis] - centre) / (centre - left.box[axis]));
      return { left, right, cost: Math.max(...offsets.map(Math.abs)) - 1 };
    });
  });
  const idOf = new Map(assignOneToOne(pairings).map(({ left, right }) => [left, right.id]));
  return detections.map((detection) => idOf.get(detection));
}
