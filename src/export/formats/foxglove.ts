import type {
  CameraCalibration,
  Color,
  LinePrimitive,
  LineType,
  NumericType,
  PointCloud,
  Pose,
  SceneEntity,
  SpherePrimitive,
  Time,
  Vector3,
} from '@foxglove/schemas';
import type { Camera } from '../../geometry/camera.js';
import { covarianceEllipsoid, type Ellipsoid } from '../../geometry/ellipsoid.js';
import * as se3 from '../../geometry/se3.js';
import { scale, type Vec3 } from '../../geometry/vector.js';
import type { MapObject, ObjectBox } from '../../objects/results.js';
import type { MapPoint } from '../../scene/map-point.js';
import { boxEdges } from '../boxes.js';
import { presentObjects } from '../changes.js';
import { colourBytes, objectColour, PATH_COLOURS } from '../drawing/palette.js';
import { BELIEF_SIGMAS, type ExportSubject, positionsOf } from '../subject.js';

// Our types as Foxglove's messages.

const [LINE_STRIP, LINE_LIST] = [0, 2] as LineType[];
const [UINT8, FLOAT32] = [1, 7] as NumericType[];

const toVector = ([x, y, z]: Vec3): Vector3 => ({ x, y, z });

export function toPose({ translation, rotation: [x, y, z, w] }: se3.Pose3): Pose {
  return { position: toVector(translation), orientation: { x, y, z, w } };
}

function toColor(colour: string, a = 1): Color {
  const [r, g, b] = colourBytes(colour).map((byte) => byte / 255);
  return { r, g, b, a };
}

function entity(id: string, timestamp: Time, content: Partial<SceneEntity>): SceneEntity {
  const shapes = { arrows: [], cubes: [], spheres: [], cylinders: [], lines: [], triangles: [], texts: [], models: [] };
  return {
    timestamp,
    frame_id: 'map',
    id,
    lifetime: { sec: 0, nsec: 0 },
    frame_locked: true,
    metadata: [],
    ...shapes,
    ...content,
  };
}

function sphere(translation: Vec3, { semiAxes, rotation }: Ellipsoid, color: Color): SpherePrimitive {
  return { pose: toPose({ translation, rotation }), size: toVector(scale(semiAxes, 2)), color };
}

function line(type: LineType, points: readonly Vec3[], color: Color): LinePrimitive {
  const style = { thickness: 2, scale_invariant: true, color, colors: [], indices: [] };
  return { type, pose: toPose(se3.identity), points: points.map(toVector), ...style };
}

function boxShapes(box: ObjectBox, colour: string): Partial<SceneEntity> {
  const pose = toPose({ translation: box.centre, rotation: box.rotation });
  const edges = boxEdges(box).flatMap(({ ends }) => ends);
  return {
    cubes: [{ pose, size: toVector(box.size), color: toColor(colour, 0.2) }],
    lines: [line(LINE_LIST, edges, toColor(colour))],
  };
}

function objectEntity(object: MapObject, colour: string, timestamp: Time): SceneEntity {
  const { id, label, position, gaussian, covariance, observations, extent, box } = object;
  const facts = { label, gaussian, observations, ...(box?.guessed?.length && { guessed: box.guessed.join(' ') }) };
  const belief = gaussian ? [sphere(position, covarianceEllipsoid(covariance, BELIEF_SIGMAS), toColor(colour))] : [];
  const pose = toPose({ ...se3.identity, translation: position });
  return entity(`object-${id}`, timestamp, {
    metadata: Object.entries(facts).map(([key, value]) => ({ key, value: String(value) })),
    spheres: extent ? [...belief, sphere(position, extent, toColor(colour, box ? 0.1 : 0.3))] : belief,
    ...(box && boxShapes(box, colour)),
    texts: [
      { pose, billboard: true, font_size: 13, scale_invariant: true, color: toColor(colour), text: `${label} #${id}` },
    ],
  });
}

function pathEntity(name: 'refined' | 'input', poses: readonly se3.TimedPose[], timestamp: Time): SceneEntity {
  const lines = [line(LINE_STRIP, positionsOf(poses), toColor(PATH_COLOURS[name]))];
  return entity(`${name}-path`, timestamp, { lines });
}

export function sceneEntities(scene: ExportSubject, timestamp: Time): SceneEntity[] {
  return [
    pathEntity('refined', scene.trajectory, timestamp),
    ...(scene.inputTrajectory ? [pathEntity('input', scene.inputTrajectory, timestamp)] : []),
    ...presentObjects(scene.map.objects).map(([index, object]) => objectEntity(object, objectColour(index), timestamp)),
  ];
}

/** In JSON, bytes are base64. */
export type JsonPointCloud = Omit<PointCloud, 'data'> & { data: string };

const POINT_STRIDE = 16;

/** Its coordinates are 32-bit, so they are measured from a nearby `origin`. */
export function pointCloud(
  points: readonly Pick<MapPoint, 'position' | 'colour'>[],
  origin: Vec3,
  timestamp: Time,
): JsonPointCloud {
  const data = Buffer.alloc(POINT_STRIDE * points.length);
  for (const [index, { position, colour }] of points.entries()) {
    for (const axis of [0, 1, 2]) data.writeFloatLE(position[axis] - origin[axis], POINT_STRIDE * index + 4 * axis);
    data.set([...colour, 255], POINT_STRIDE * index + 12);
  }
  const fields = [
    ...['x', 'y', 'z'].map((name, index) => ({ name, offset: 4 * index, type: FLOAT32 })),
    ...['red', 'green', 'blue', 'alpha'].map((name, index) => ({ name, offset: 12 + index, type: UINT8 })),
  ];
  const pose = toPose({ ...se3.identity, translation: origin });
  return { timestamp, frame_id: 'map', pose, point_stride: POINT_STRIDE, fields, data: data.toString('base64') };
}

export function toCalibration(
  { width, height, fx, fy, cx, cy, model, distortion }: Camera,
  timestamp: Time,
): CameraCalibration {
  const rational = distortion.slice(5).some((term) => term !== 0);
  const [name, terms] =
    model === 'fisheye' ? ['kannala_brandt', 4] : rational ? ['rational_polynomial', 8] : ['plumb_bob', 5];
  return {
    ...{ timestamp, frame_id: 'camera', width, height, distortion_model: name },
    D: Array.from({ length: terms }, (_, index) => distortion[index] ?? 0),
    K: [fx, 0, cx, 0, fy, cy, 0, 0, 1],
    R: [1, 0, 0, 0, 1, 0, 0, 0, 1],
    P: [fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0],
  };
}
