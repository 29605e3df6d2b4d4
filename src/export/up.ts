import { flattestDirection } from '../geometry/ellipsoid.js';
import type { TimedPose } from '../geometry/se3.js';
import * as so3 from '../geometry/so3.js';
import { centroid, dot, norm, scale, subtract, type Vec3 } from '../geometry/vector.js';
import type { MapFile } from '../io/run/run-files.js';

/** Whether a map comes from a planar graph: everything at z = 0, and poses turned about z only, with x forward. */
export function isPlanar(poses: readonly TimedPose[], objects: readonly { position: Vec3 }[]): boolean {
  return (
    objects.every(({ position }) => position[2] === 0) &&
    poses.every(({ worldFromCamera: { rotation, translation } }) => !rotation[0] && !rotation[1] && !translation[2])
  );
}

/** How much a level gaze counts beside a level horizon. It decides only where the camera never turns. */
const GAZE_WEIGHT = 0.03;
/** Radians, root mean square. With less, the hand's own roll hides the tilt. */
const LEAST_TURN = 0.15;

const axesOf = (poses: readonly TimedPose[], axis: Vec3): Vec3[] =>
  poses.map(({ worldFromCamera }) => so3.apply(worldFromCamera.rotation, axis));

/** Whether the camera turned far enough to the sides for `upFromCameras` to tell how far it looked down. */
export const revealsUp = (poses: readonly TimedPose[]): boolean =>
  flattestDirection(axesOf(poses, [1, 0, 0])).spread[1] > LEAST_TURN * Math.sqrt(poses.length);

/** People tilt a camera freely but seldom roll it, so up is the direction at right angles to every image's rows. */
export function upFromCameras(poses: readonly TimedPose[]): Vec3 {
  const { direction } = flattestDirection([...axesOf(poses, [1, 0, 0]), ...axesOf(poses, [0, 0, GAZE_WEIGHT])]);
  return dot(direction, centroid(axesOf(poses, [0, -1, 0]))) < 0 ? scale(direction, -1) : direction;
}

/** The normal of the points' plane, on the side of `roughUp`; undefined where they lie close to one line. */
export function upFromLevelPoints(points: readonly Vec3[], roughUp: Vec3): Vec3 | undefined {
  const centre = centroid(points);
  const { direction, spread } = flattestDirection(points.map((point) => subtract(point, centre)));
  if (!(spread[1] > 0.1 * spread[0])) return undefined;
  return dot(direction, roughUp) < 0 ? scale(direction, -1) : direction;
}

/** Up as a map records it. One that was levelled before maps had an `up` says so in its frame. */
export const recordedUp = ({ frame, up }: Pick<MapFile, 'frame' | 'up'>): Vec3 | undefined =>
  frame?.up ? [0, 0, 1] : up && norm(up) > 0 ? up : undefined;

/** The best knowledge of up in a map's frame. */
export function upOfMap(map: Pick<MapFile, 'frame' | 'up'>, poses: readonly TimedPose[], planar: boolean): Vec3 {
  return planar ? [0, 0, 1] : (recordedUp(map) ?? upFromCameras(poses));
}
