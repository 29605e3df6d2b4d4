import { createRequire } from 'node:module';
import type { BagMessage } from './container.js';
import { unpackMessage } from './decompress.js';

export interface Header {
  readonly stamp: { readonly sec: number; readonly nsec: number };
  readonly frame_id: string;
}

interface Point {
  readonly x: number;
  readonly y: number;
  readonly z: number;
}

export interface Pose {
  readonly position: Point;
  readonly orientation: Point & { readonly w: number };
}

export interface Transform {
  readonly header: Header;
  readonly child_frame_id: string;
  readonly transform: { readonly translation: Point; readonly rotation: Pose['orientation'] };
}

/** ROS 1 spells the matrices with capitals, and ROS 2 without. */
export type CameraInfo = Partial<Record<'D' | 'K' | 'P' | 'd' | 'k' | 'p', Float64Array>> & {
  readonly header: Header;
  readonly width: number;
  readonly height: number;
  readonly distortion_model: string;
  readonly binning_x: number;
  readonly binning_y: number;
  readonly roi: Readonly<Record<'x_offset' | 'y_offset' | 'width' | 'height', number>>;
};

export interface RawImage {
  readonly header: Header;
  readonly width: number;
  readonly height: number;
  readonly encoding: string;
  readonly is_bigendian: number;
  /** Bytes from row to row. */
  readonly step: number;
  readonly data: Uint8Array;
}

export interface CompressedImage {
  readonly header: Header;
  readonly format: string;
  readonly data: Uint8Array;
}

/** The types that are read, with the fields that are used. */
export interface Messages {
  'sensor_msgs/Image': RawImage;
  'sensor_msgs/CompressedImage': CompressedImage;
  'sensor_msgs/CameraInfo': CameraInfo;
  'geometry_msgs/PoseStamped': { header: Header; pose: Pose };
  'geometry_msgs/PoseWithCovarianceStamped': { header: Header; pose: { pose: Pose } };
  'geometry_msgs/TransformStamped': Transform;
  'nav_msgs/Odometry': { header: Header; child_frame_id: string; pose: { pose: Pose } };
  'nav_msgs/Path': { header: Header; poses: { header: Header; pose: Pose }[] };
  'tf2_msgs/TFMessage': { transforms: Transform[] };
}

type Definitions = typeof import('@foxglove/rosmsg-msgs-common');
type Definition = Definitions['ros1']['std_msgs/Header'];

const require = createRequire(import.meta.url);
const readers = new Map<string, { readMessage(data: Uint8Array): unknown }>();

/** By the standard definitions, never the bag's own: the reader of ROS 1 turns a definition into code, and runs it. */
function readerOf(type: string, encoding: string): { readMessage(data: Uint8Array): unknown } {
  const { ros1, ros2humble } = require('@foxglove/rosmsg-msgs-common') as Definitions;
  const known: Readonly<Record<string, Definition>> = encoding === 'ros1' ? ros1 : ros2humble;
  const needed = new Set([known[type]]);
  for (const { definitions } of needed)
    for (const field of definitions) if (field.isComplex) needed.add(known[field.type]);
  if (encoding === 'ros1') {
    const { MessageReader } =
      require('@foxglove/rosmsg-serialization') as typeof import('@foxglove/rosmsg-serialization');
    return new MessageReader([...needed]);
  }
  const { MessageReader } =
    require('@foxglove/rosmsg2-serialization') as typeof import('@foxglove/rosmsg2-serialization');
  return new MessageReader([...needed], { timeType: 'sec,nsec' });
}

/** Reads a message as the given type. Throws a plain error if it is damaged. */
export async function decode<Type extends keyof Messages>(
  type: Type,
  { channel, data }: BagMessage,
  file: string,
): Promise<Messages[Type]> {
  const key = `${channel.encoding} ${type}`;
  if (!readers.has(key)) readers.set(key, readerOf(type, channel.encoding));
  const plain = channel.encoding === 'cdr' ? await unpackMessage(data, file) : data;
  return readers.get(key)?.readMessage(plain) as Messages[Type];
}

/** The time of capture. Some nodes leave it 0, and then the time of arrival must do. */
export const stampOf = ({ stamp }: Header, arrival: number): number => stamp.sec + stamp.nsec / 1e9 || arrival;

/** tf takes "/map" and "map" for the same frame. */
export const frameName = (id: string): string => id.replace(/^\//, '');
