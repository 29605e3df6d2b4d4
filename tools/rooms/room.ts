import type { OrientedBox } from '../../src/geometry/box.js';
import { type Camera, project, resizeCamera } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import { add, scale, type Vec2, type Vec3 } from '../../src/geometry/vector.js';
import { rayOf } from '../../src/objects/sightings/sighting.js';
import type { Keyframe } from '../../src/scene/detection.js';
import type { MapPoint } from '../../src/scene/map-point.js';
import { Random } from '../../src/support/random.js';
import { driftingOdometry, normalVector } from '../simulator/odometry.js';
import { CAMERA } from '../simulator/office.js';
import { detect } from './detector.js';
import { boxOf, type Piece, place, slab } from './furniture.js';
import { LAYOUTS, type RoomKind } from './layouts.js';
import { type Picture, render } from './render.js';

export interface Room {
  readonly camera: Camera;
  /** With drifting poses, in a unit and frame of their own. */
  readonly keyframes: Keyframe[];
  /** In metres, with z up; so are `points` and `objects`. */
  readonly truth: se3.TimedPose[];
  /** As a tracker would measure them. */
  readonly points: MapPoint[];
  /** `views` counts the keyframes in which it showed enough to be detected. */
  readonly objects: { readonly label: string; readonly box: OrientedBox; readonly views: number }[];
}

const SMALL_CAMERA = resizeCamera(CAMERA, 320, 240);
/** The floor and four walls. */
export const SHELL: Piece[] = [
  place({ parts: [slab(9, 9, -0.1, 0)] }, [0, 0], 0),
  ...[0, 1, 2, 3].map((side) => place({ parts: [slab(9, 0.1, 0, 3, [0, 4.3])] }, [0, 0], (side * Math.PI) / 2)),
];
/** Features tried in each keyframe; the share of surfaces too plain for any; and σ of a point's depth, as a share. */
const FEATURES = { tried: 40, plain: 0.3, noise: 0.01 };

/** Follows random spots of the textured surfaces for some keyframes, while they show. */
function trackPoints(
  camera: Camera,
  poses: readonly se3.Pose3[],
  pictures: readonly Picture[],
  isTextured: readonly boolean[],
  random: Random,
): MapPoint[] {
  const { width, height } = camera;
  const inverses = poses.map(se3.inverse);
  return poses.flatMap((pose, first) =>
    Array.from({ length: FEATURES.tried }, (): MapPoint[] => {
      const start: Vec2 = [random.integer(width), random.integer(height)];
      const at = start[1] * width + start[0];
      if (!isTextured[pictures[first].pieces[at]]) return [];
      const local = scale(rayOf(camera, start), pictures[first].depths[at]);
      const sightings: MapPoint['sightings'][number][] = [];
      for (
        let keyframe = first, end = Math.min(poses.length, first + 3 + random.integer(12));
        keyframe < end;
        keyframe++
      ) {
        const seen = se3.apply(inverses[keyframe], se3.apply(pose, local));
        const pixel = project(camera, seen);
        const [x, y] = pixel?.map(Math.round) ?? [-1, -1];
        if (
          !pixel ||
          x < 0 ||
          y < 0 ||
          x >= width ||
          y >= height ||
          pictures[keyframe].depths[y * width + x] < 0.97 * seen[2]
        )
          break;
        sightings.push({ keyframe, pixel });
      }
      const error = FEATURES.noise * (random.uniform() < 0.05 ? 10 : 1) * random.normal();
      const position: Vec3 = add(se3.apply(pose, scale(local, 1 + error)), normalVector(random, 0.002));
      return sightings.length > 2 ? [{ position, colour: [128, 128, 128], sightings }] : [];
    }).flat(),
  );
}

/** `drift` multiplies the errors of the simulated office's odometry. */
export function renderRoom(kind: RoomKind, seed: number, drift: number): Room {
  const [furnishing, detecting, tracking, drifting] = [1, 2, 3, 4].map((stream) => new Random(seed, 700 + stream));
  const camera = SMALL_CAMERA;
  const layout = LAYOUTS[kind](furnishing);
  const all = [...layout.pieces, ...SHELL];
  const pictures = layout.poses.map((pose) => render(camera, pose, all));
  const seen = pictures.map((picture) => detect(camera, picture, layout, detecting));
  const isTextured = all.map(() => tracking.uniform() > FEATURES.plain);
  return {
    camera,
    keyframes: driftingOdometry(layout.poses, { drift, faults: [] }, drifting).map((worldFromCamera, index) => ({
      time: index / 5,
      worldFromCamera,
      detections: seen[index].detections,
    })),
    truth: layout.poses.map((worldFromCamera, index) => ({ time: index / 5, worldFromCamera })),
    points: trackPoints(camera, layout.poses, pictures, isTextured, tracking),
    objects: layout.pieces.flatMap((piece, index) => {
      const views = seen.filter(({ detectable }) => detectable.includes(index)).length;
      return piece.label ? [{ label: piece.label, box: boxOf(piece), views }] : [];
    }),
  };
}
