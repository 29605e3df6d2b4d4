import type { Camera } from '../../geometry/camera.js';
import type { Pose3 } from '../../geometry/se3.js';
import * as sim3 from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import { dot, normalize, subtract, type Vec3 } from '../../geometry/vector.js';
import { solveSymmetric } from '../../linalg/dense.js';
import { median } from '../../support/statistics.js';
import { toVec3 } from '../beliefs.js';
import { DEGREE, type OdometryStep } from '../odometry-noise.js';
import type { SlamOptions } from '../options.js';
import { rayOf, type Sighting, sizeOf } from '../sightings/sighting.js';

/** An object during the last pass. */
export interface Trail {
  /** That of the first online object in it. */
  id: number;
  /** In the order of time, at most one per keyframe. */
  sightings: Sighting[];
  position: Vec3;
}

/** Everything that the last pass works on, in the map's frame. */
export interface Draft {
  readonly camera: Camera;
  readonly settings: SlamOptions['refinement'];
  readonly steps: readonly OdometryStep[];
  poses: sim3.Similarity[];
  trails: Trail[];
}

export const toCamera = (mapFromCamera: Pose3, point: Vec3): Vec3 =>
  so3.apply(so3.inverse(mapFromCamera.rotation), subtract(point, mapFromCamera.translation));

/** The unit direction in which a sighting points, in the map's frame. */
export const directionOf = ({ camera, poses }: Draft, { keyframe, pixel }: Sighting): Vec3 =>
  so3.apply(poses[keyframe].rotation, normalize(rayOf(camera, pixel)));

/** Where a trail comes to lie if it keeps its place before the camera of its middle sighting, as the path changes. */
export function carryPoint(
  { sightings, position }: Trail,
  from: readonly sim3.Similarity[],
  to: readonly sim3.Similarity[],
): Vec3 {
  const { keyframe } = sightings[sightings.length >> 1];
  return sim3.apply(to[keyframe], sim3.apply(sim3.inverse(from[keyframe]), position));
}

/** The median depth at which a trail was seen. */
export const depthOf = ({ poses }: Draft, { sightings, position }: Trail): number =>
  median(sightings.map(({ keyframe }) => toCamera(poses[keyframe], position)[2]));

/** The radius of the sphere that would look as large as the object does. */
export const objectRadiusOf = ({ camera, poses }: Draft, { sightings, position }: Trail): number =>
  median(sightings.map((seen) => (2 * sizeOf(seen) * toCamera(poses[seen.keyframe], position)[2]) / camera.fx));

/** A large object is seldom seen whole, and its centre wanders too far to trust. */
export const isLarge = (draft: Draft, trail: Trail): boolean =>
  objectRadiusOf(draft, trail) > draft.settings.largeAbove * DEGREE * depthOf(draft, trail);

/** Twice the root mean square angle between the directions of the sightings and their mean, in radians. */
export function parallaxOf(draft: Draft, sightings: readonly Sighting[]): number {
  let [x, y, z] = [0, 0, 0];
  for (const sighting of sightings) {
    const direction = directionOf(draft, sighting);
    x += direction[0];
    y += direction[1];
    z += direction[2];
  }
  return 2 * Math.sqrt(2 * Math.max(0, 1 - Math.hypot(x, y, z) / sightings.length));
}

/**
 * The point nearest to the sightings' rays, by reweighted least squares on angles, so that a few wrong ones don't
 * matter. Along parallel rays it stays near `guess`.
 */
export function triangulate(draft: Draft, sightings: readonly Sighting[], guess: Vec3): Vec3 {
  const directions = sightings.map((sighting) => directionOf(draft, sighting));
  let point = guess;
  for (let round = 0; round < 4; round++) {
    const normal = new Float64Array(9);
    const pull = new Float64Array(3);
    sightings.forEach((sighting, index) => {
      const direction = directions[index];
      const offset = subtract(draft.poses[sighting.keyframe].translation, point);
      const along = dot(offset, direction);
      const range2 = dot(offset, offset);
      const tolerance2 = range2 * (sizeOf(sighting) / draft.camera.fx / 2) ** 2;
      const weight = 1 / (tolerance2 + (round === 0 ? 0 : range2 - along * along) + 1e-12);
      for (let row = 0; row < 3; row++) {
        pull[row] += weight * (offset[row] - along * direction[row]);
        for (let k = 0; k < 3; k++)
          normal[3 * row + k] += weight * ((row === k ? 1.00001 : 0) - direction[row] * direction[k]);
      }
    });
    const step = solveSymmetric(normal, pull);
    if (step) point = toVec3(point.map((coordinate, k) => coordinate + step[k]));
  }
  return point;
}
