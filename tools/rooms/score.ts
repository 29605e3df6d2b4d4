import { boxContains, boxIou, type OrientedBox, transformBox } from '../../src/geometry/box.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { centroid, distance, scale, subtract, type Vec3 } from '../../src/geometry/vector.js';
import { assignOneToOne } from '../../src/objects/assignment.js';
import { ObjectSlam } from '../../src/objects/object-slam.js';
import { parseSlamOptions } from '../../src/objects/options.js';
import type { SlamResult } from '../../src/objects/results.js';
import { type ShapeEvidence, shapeObjects } from '../../src/objects/shapes/shape-objects.js';
import { rootMeanSquare } from '../../src/support/statistics.js';
import { gaussianLevel } from '../coverage/regions.js';
import type { Room } from './room.js';

/** What the estimator gets, beside poses. */
export const EVIDENCE = ['masks and points', 'masks', 'boxes'] as const;
export type Evidence = (typeof EVIDENCE)[number];

/** A path that was adjusted with points drifts far less than odometry alone. */
export const driftWith = (evidence: Evidence): number => (evidence === 'masks and points' ? 0.1 : 0.5);

export interface RoomScore {
  /** The labels of the objects that are not in the map, and of mapped ones that are nothing real or a duplicate. */
  readonly missed: string[];
  readonly wrong: string[];
  /** For each object that was found: its 3D IoU, and whether its 95% region holds its true centre. */
  readonly found: { readonly label: string; readonly iou: number; readonly covered: boolean }[];
  /** Degrees; undefined where up was not found. */
  readonly upError?: number;
}

/** An object must be found if this many keyframes showed it. Finding another counts neither way. */
const FEWEST_VIEWS = 8;
/** A mapped centre may lie this far outside the true box (metres), since a book is thinner than the path's error. */
const MARGIN = 0.03;

/** Takes the rotation from the cameras' own, since a straight walk leaves the turn about itself open. */
function alignment({ truth }: Room, { poses }: SlamResult): sim3.Similarity {
  const turns = poses.map(({ rotation }, index) =>
    so3.compose(truth[index].worldFromCamera.rotation, so3.inverse(rotation)),
  );
  const rotation = so3.compose(
    turns[0],
    so3.exp(centroid(turns.map((turn) => so3.log(so3.compose(so3.inverse(turns[0]), turn))))),
  );
  const [from, to] = [poses, truth.map(({ worldFromCamera }) => worldFromCamera)].map((path) => {
    const middle = centroid(path.map(({ translation }) => translation));
    return { middle, size: rootMeanSquare(path.map(({ translation }) => distance(translation, middle))) };
  });
  const factor = to.size / from.size;
  return { rotation, scale: factor, translation: subtract(to.middle, scale(so3.apply(rotation, from.middle), factor)) };
}

/** GAPSLAM's result on a room, and the evidence for its shapes. Simulated points are put in the result's frame. */
export function prepareRoom(room: Room, evidence: Evidence): [SlamResult, ShapeEvidence] {
  const keyframes = room.keyframes.map((keyframe) => ({
    ...keyframe,
    detections: keyframe.detections.map(({ mask, ...bare }) => (evidence === 'boxes' ? bare : { ...bare, mask })),
  }));
  const slam = new ObjectSlam(room.camera, { shapes: { enabled: false } });
  for (const keyframe of keyframes) slam.addKeyframe(keyframe);
  const result = slam.finish();
  const mapFromTruth = sim3.inverse(alignment(room, result));
  const points =
    evidence === 'masks and points'
      ? room.points.map((point) => ({ ...point, position: sim3.apply(mapFromTruth, point.position) }))
      : [];
  return [result, { camera: room.camera, keyframes, points, options: parseSlamOptions({}), seed: 0 }];
}

export const mapRoom = (room: Room, evidence: Evidence): SlamResult => shapeObjects(...prepareRoom(room, evidence));

/** A mapped object is right if it has a true one's label and its centre lies in that one's box, one to one. */
export function scoreRoom(room: Room, result: SlamResult): RoomScore {
  const truthFromMap = alignment(room, result);
  const pairs = assignOneToOne(
    result.objects.flatMap((left) => {
      const box = transformBox(truthFromMap, left.box as OrientedBox);
      return room.objects
        .filter((right) => right.label === left.label && boxContains(right.box, box.centre, MARGIN))
        .map((right) => ({
          left,
          right,
          iou: boxIou(box, right.box),
          cost: distance(box.centre, right.box.centre) - 100,
        }));
    }),
  );
  const up: Vec3 | undefined = result.up && so3.apply(truthFromMap.rotation, result.up);
  return {
    missed: room.objects
      .filter((object) => object.views >= FEWEST_VIEWS && !pairs.some(({ right }) => right === object))
      .map(({ label }) => label),
    wrong: result.objects.filter((object) => !pairs.some(({ left }) => left === object)).map(({ label }) => label),
    found: pairs
      .filter(({ right }) => right.views >= FEWEST_VIEWS)
      .map(({ left, right, iou }) => {
        const level = gaussianLevel(
          left.position,
          left.covariance,
          sim3.apply(sim3.inverse(truthFromMap), right.box.centre),
        );
        return { label: left.label, iou, covered: level < 0.95 };
      }),
    upError: up && (Math.acos(Math.min(1, up[2])) * 180) / Math.PI,
  };
}
