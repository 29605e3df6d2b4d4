import { flattestDirection } from '../geometry/ellipsoid.js';
import type { TimedPose } from '../geometry/se3.js';
import * as so3 from '../geometry/so3.js';
import { centroid, dot, scale, subtract, type Vec3 } from '../geometry/vector.js';
import type { MapFrame } from '../io/map-frame.js';

/** Whether a map comes from a planar graph: everything at z = 0, and poses turned about z only, with x forward. */
export function isPlanar(poses: readonly TimedPose[], objects: readonly { position: Vec3 }[]): boolean {
  return (
    objects.every(({ position }) => position[2] === 0) &&
    poses.every(({ worldFromCamera: { rotation, translation } }) => !rotation[0] && !rotation[1] && !translation[2])
  );
}

/** How much a level gaze counts beside a level horizon. It decides only where the camera never turns. */
const GAZE_WEIGHT = 0.07;

/** People tilt a camera freely but seldom roll it, so up is the direction at right angles to every image's rows. */
export function upFromCameras(poses: readonly TimedPose[]): Vec3 {
  const axes = (axis: Vec3): Vec3[] => poses.map(({ worldFromCamera }) => so3.apply(worldFromCamera.rotation, axis));
  const { direction } = flattestDirection([...axes([1, 0, 0]), ...axes([0, 0, GAZE_WEIGHT])]);
  return dot(direction, centroid(axes([0, -1, 0]))) < 0 ? scale(direction, -1) : direction;
}

/** The normal of the points' plane, on the side of `roughUp`; undefined where they lie close to one line. */
export function upFromLevelPoints(points: readonly Vec3[], roughUp: Vec3): Vec3 | undefined {
  const centre = centroid(points);
  const { direction, spread } = flattestDirection(points.map((point) => subtract(point, centre)));
  if (!(spread[1] > 0.1 * spread[0])) return undefined;
  return dot(direction, roughUp) < 0 ? scale(direction, -1) : direction;
}

/** The best knowledge of up in a map's frame. */
export function upOfMap(frame: MapFrame | undefined, poses: readonly TimedPose[], planar: boolean): Vec3 {
  return frame?.up || planar ? [0, 0, 1] : upFromCameras(poses);
}
