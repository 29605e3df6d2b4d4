import type * as foxglove from '@foxglove/schemas';
import {
  CameraCalibration,
  FrameTransform,
  PointCloud,
  PoseInFrame,
  PosesInFrame,
  SceneUpdate,
} from '@foxglove/schemas/jsonschema.js';
import { McapWriter, TempBuffer } from '@mcap/core';
import * as se3 from '../../geometry/se3.js';
import { packageVersion } from '../../support/version.js';
import { presentObjects } from '../changes.js';
import { colourBytes, objectColour } from '../drawing/palette.js';
import { levelRotation } from '../level.js';
import { type ExportSubject, nanoseconds } from '../subject.js';
import { type JsonPointCloud, pointCloud, sceneEntities, toCalibration, toPose } from './foxglove.js';

interface Messages {
  CameraCalibration: foxglove.CameraCalibration;
  FrameTransform: foxglove.FrameTransform;
  PointCloud: JsonPointCloud;
  PoseInFrame: foxglove.PoseInFrame;
  PosesInFrame: foxglove.PosesInFrame;
  SceneUpdate: foxglove.SceneUpdate;
}

const SCHEMAS = { CameraCalibration, FrameTransform, PointCloud, PoseInFrame, PosesInFrame, SceneUpdate };

const encode = (value: unknown): Uint8Array => new TextEncoder().encode(JSON.stringify(value));

const toTime = (time: bigint): foxglove.Time => ({ sec: Number(time / 10n ** 9n), nsec: Number(time % 10n ** 9n) });

/** Registers a topic, and gives the function that publishes on it. */
async function advertise<Name extends keyof Messages>(
  writer: McapWriter,
  topic: string,
  name: Name,
): Promise<(time: bigint, message: Messages[Name]) => Promise<void>> {
  const schemaId = await writer.registerSchema({
    name: `foxglove.${name}`,
    encoding: 'jsonschema',
    data: encode(SCHEMAS[name]),
  });
  const channelId = await writer.registerChannel({ topic, schemaId, messageEncoding: 'json', metadata: new Map() });
  let sequence = 0;
  return (time, message) =>
    writer.addMessage({ channelId, sequence: sequence++, logTime: time, publishTime: time, data: encode(message) });
}

function transform(parent: string, child: string, parentFromChild: se3.Pose3, time: bigint): foxglove.FrameTransform {
  const { position, orientation } = toPose(parentFromChild);
  return {
    timestamp: toTime(time),
    parent_frame_id: parent,
    child_frame_id: child,
    translation: position,
    rotation: orientation,
  };
}

/** The frames are `upright` (z up) → `map` → `camera`. */
export async function writeMcap(scene: ExportSubject): Promise<Uint8Array> {
  const { trajectory, camera, map, up } = scene;
  const buffer = new TempBuffer();
  const writer = new McapWriter({ writable: buffer });
  await writer.start({ profile: '', library: `gapslam ${packageVersion}` });
  await writer.addMetadata({ name: 'gapslam', metadata: new Map([['units', map.units]]) });
  // MCAP has no time before zero.
  const clock = (seconds: number): bigint => nanoseconds(seconds - Math.min(0, trajectory[0].time));
  const start = clock(trajectory[0].time);
  const timestamp = toTime(start);

  const publishTransform = await advertise(writer, '/tf', 'FrameTransform');
  const publishPose = await advertise(writer, '/pose', 'PoseInFrame');
  const publishPath = await advertise(writer, '/path', 'PosesInFrame');
  const publishScene = await advertise(writer, '/scene', 'SceneUpdate');
  await publishTransform(start, transform('upright', 'map', { ...se3.identity, rotation: levelRotation(up) }, start));
  await publishPath(start, {
    timestamp,
    frame_id: 'map',
    poses: trajectory.map(({ worldFromCamera }) => toPose(worldFromCamera)),
  });
  await publishScene(start, { deletions: [], entities: sceneEntities(scene, timestamp) });
  const particles = presentObjects(map.objects).flatMap(([index, { samples = [] }]) =>
    samples.map((position) => ({ position, colour: colourBytes(objectColour(index)) })),
  );
  for (const [topic, points] of Object.entries({ '/particles': particles, '/points': scene.points })) {
    if (points.length === 0) continue;
    const publishCloud = await advertise(writer, topic, 'PointCloud');
    await publishCloud(start, pointCloud(points, trajectory[0].worldFromCamera.translation, timestamp));
  }
  if (camera)
    await (await advertise(writer, '/calibration', 'CameraCalibration'))(start, toCalibration(camera, timestamp));
  for (const { time, worldFromCamera } of trajectory) {
    await publishTransform(clock(time), transform('map', 'camera', worldFromCamera, clock(time)));
    await publishPose(clock(time), { timestamp: toTime(clock(time)), frame_id: 'map', pose: toPose(worldFromCamera) });
  }
  await writer.end();
  return buffer.get();
}
