// Messages of ROS 1 and ROS 2 for made-up bags.
import common from '@foxglove/rosmsg-msgs-common';
import ros1Serialization from '@foxglove/rosmsg-serialization';
import ros2Serialization from '@foxglove/rosmsg2-serialization';
import type { Camera } from '../../src/geometry/camera.js';
import type { Pose3 } from '../../src/geometry/se3.js';

export interface Message {
  readonly topic: string;
  /** Such as `sensor_msgs/Image`. */
  readonly type: string;
  /** Seconds. */
  readonly arrival: number;
  readonly fields: object;
}

export const timeOf = (seconds: number): { sec: number; nsec: number; nanosec: number } => {
  const nanoseconds = Math.min(999_999_999, Math.round(1e9 * (seconds % 1)));
  return { sec: Math.floor(seconds), nsec: nanoseconds, nanosec: nanoseconds };
};

export const header = (time: number, frame: string): object => ({ seq: 0, stamp: timeOf(time), frame_id: frame });

export function poseFields({ translation: [x, y, z], rotation: [qx, qy, qz, w] }: Pose3): {
  position: object;
  orientation: object;
} {
  return { position: { x, y, z }, orientation: { x: qx, y: qy, z: qz, w } };
}

/** Each arrives a little after its stamp, as in a real bag. */
export function message(topic: string, type: string, time: number, frame: string, fields: object): Message {
  return { topic, type, arrival: time + 0.02, fields: { header: header(time, frame), ...fields } };
}

export function infoFields({ fx, fy, cx, cy, width, height, distortion }: Camera): object {
  const [K, P] = [
    [fx, 0, cx, 0, fy, cy, 0, 0, 1],
    [fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0],
  ];
  const R = [1, 0, 0, 0, 1, 0, 0, 0, 1];
  const roi = { x_offset: 0, y_offset: 0, width: 0, height: 0, do_rectify: false };
  return { width, height, distortion_model: 'plumb_bob', D: distortion, K, R, P, binning_x: 0, binning_y: 0, roi };
}

export function odometry(topic: string, time: number, world: string, body: string, pose: Pose3): Message {
  const [covariance, still] = [new Array(36).fill(0), { x: 0, y: 0, z: 0 }];
  const twist = { twist: { linear: still, angular: still }, covariance };
  return message(topic, 'nav_msgs/Odometry', time, world, {
    child_frame_id: body,
    pose: { pose: poseFields(pose), covariance },
    twist,
  });
}

export function transform(topic: string, time: number, parent: string, child: string, pose: Pose3): Message {
  const { position: translation, orientation: rotation } = poseFields(pose);
  const transforms = [{ header: header(time, parent), child_frame_id: child, transform: { translation, rotation } }];
  return { topic, type: 'tf2_msgs/TFMessage', arrival: time + 0.01, fields: { transforms } };
}

type Definition = (typeof common.ros1)['std_msgs/Header'];

const writers = new Map<string, { writeMessage(fields: unknown): Uint8Array }>();

export function serialize({ type, fields }: Message, version: 1 | 2): Buffer {
  const key = `${version} ${type}`;
  if (!writers.has(key)) {
    const known: Record<string, Definition> = version === 1 ? common.ros1 : common.ros2humble;
    const needed = new Set([known[type]]);
    for (const { definitions } of needed)
      for (const field of definitions) if (field.isComplex) needed.add(known[field.type]);
    writers.set(key, new (version === 1 ? ros1Serialization : ros2Serialization).MessageWriter([...needed]));
  }
  const lowered = Object.fromEntries(Object.entries(fields).map(([name, value]) => [name.toLowerCase(), value]));
  return Buffer.from(writers.get(key)?.writeMessage(version === 1 ? fields : lowered) as Uint8Array);
}
