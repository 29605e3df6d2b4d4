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
import type { Camera } from '../geometry/camera.js';
import { covarianceEllipsoid, type Ellipsoid } from '../geometry/ellipsoid.js';
import * as se3 from '../geometry/se3.js';
import { scale, subtract, type Vec3 } from '../geometry/vector.js';
import type { MapObject } from '../objects/results.js';
import { colourBytes, objectColour, PATH_COLOURS } from './palette.js';
import { BELIEF_SIGMAS, type ExportSubject, positionsOf } from './subject.js';

// Our types as Foxglove's messages.

const LINE_STRIP = 0 as LineType;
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

function objectEntity(object: MapObject, colour: string, timestamp: Time): SceneEntity {
  const { id, label, position, gaussian, covariance, observations, extent } = object;
  const belief = gaussian ? [sphere(position, covarianceEllipsoid(covariance, BELIEF_SIGMAS), toColor(colour))] : [];
  const pose = toPose({ ...se3.identity, translation: position });
  return entity(`object-${id}`, timestamp, {
    metadata: Object.entries({ label, gaussian, observations }).map(([key, value]) => ({ key, value: String(value) })),
    spheres: extent ? [...belief, sphere(position, extent, toColor(colour, 0.3))] : belief,
    texts: [
      { pose, billboard: true, font_size: 13, scale_invariant: true, color: toColor(colour), text: `${label} #${id}` },
    ],
  });
}

function pathEntity(name: 'refined' | 'input', poses: readonly se3.TimedPose[], timestamp: Time): SceneEntity {
  const line: LinePrimitive = {
    ...{ type: LINE_STRIP, pose: toPose(se3.identity), thickness: 2, scale_invariant: true, colors: [], indices: [] },
    points: positionsOf(poses).map(toVector),
    color: toColor(PATH_COLOURS[name]),
  };
  return entity(`${name}-path`, timestamp, { lines: [line] });
}

export function sceneEntities(scene: ExportSubject, timestamp: Time): SceneEntity[] {
  return [
    pathEntity('refined', scene.trajectory, timestamp),
    ...(scene.inputTrajectory ? [pathEntity('input', scene.inputTrajectory, timestamp)] : []),
    ...scene.map.objects.map((object, index) => objectEntity(object, objectColour(index), timestamp)),
  ];
}

/** In JSON, bytes are base64. */
export type JsonPointCloud = Omit<PointCloud, 'data'> & { data: string };

/** The samples of every object that is not Gaussian. They are 32-bit, so they are measured from the first pose. */
export function particleCloud({ map, trajectory }: ExportSubject, timestamp: Time): JsonPointCloud {
  const origin = trajectory[0].worldFromCamera.translation;
  const points = map.objects.flatMap(({ samples = [] }, index) =>
    samples.map((sample) => {
      const offset = Buffer.from(Float32Array.from(subtract(sample, origin)).buffer);
      return Buffer.concat([offset, Uint8Array.of(...colourBytes(objectColour(index)), 255)]);
    }),
  );
  const fields = [
    ...['x', 'y', 'z'].map((name, index) => ({ name, offset: 4 * index, type: FLOAT32 })),
    ...['red', 'green', 'blue', 'alpha'].map((name, index) => ({ name, offset: 12 + index, type: UINT8 })),
  ];
  const pose = toPose({ ...se3.identity, translation: origin });
  return { timestamp, frame_id: 'map', pose, point_stride: 16, fields, data: Buffer.concat(points).toString('base64') };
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
