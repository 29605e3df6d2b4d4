// One recording, written as each tool would save it. Nothing here uses the readers' own conventions.
import type { Camera } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { integers } from './containers.js';
import { infoFields, type Message, message, odometry, poseFields, transform } from './ros-messages.js';

export interface Shot extends se3.TimedPose {
  readonly frame: number;
  readonly camera: Camera;
  /** A PNG or JPEG file. */
  readonly image: Uint8Array;
}

export type Files = Record<string, string | Uint8Array>;

/** y up and z backward. */
const openGl = (pose: se3.Pose3): se3.Pose3 => se3.compose(pose, { rotation: [1, 0, 0, 0], translation: [0, 0, 0] });
const wFirst = ({ rotation: [x, y, z, w] }: se3.Pose3): number[] => [w, x, y, z];
const intrinsics = ({ fx, fy, cx, cy }: Camera, shift = 0): number[] => [fx, fy, cx + shift, cy + shift];
const lines = (rows: readonly (readonly unknown[])[], separator = ' '): string =>
  rows.map((row) => `${row.join(separator)}\n`).join('');
const imageName = ({ frame }: Shot): string => `${String(frame).padStart(5, '0')}.png`;
const imagesIn = (shots: readonly Shot[], name: (shot: Shot) => string): Files =>
  Object.fromEntries(shots.map((shot) => [name(shot), shot.image]));
const doubles = (values: readonly number[]): Buffer => Buffer.from(Float64Array.from(values).buffer);

function matrixOf({ rotation, translation }: se3.Pose3): number[][] {
  const matrix = so3.toMatrix(rotation);
  return [...translation.map((shift, row) => [...matrix.slice(3 * row, 3 * row + 3), shift]), [0, 0, 0, 1]];
}

const cameraMatrix = ({ fx, fy, cx, cy }: Camera): number[][] => [
  [fx, 0, cx],
  [0, fy, cy],
  [0, 0, 1],
];

/** Each image has a camera of its own and two features, and the last comes first. */
export function colmapModel(shots: readonly Shot[], binary = false): Files {
  const entries = shots.toReversed().map((shot, index) => {
    const pose = se3.inverse(shot.worldFromCamera);
    const { width, height } = shot.camera;
    return {
      id: index + 1,
      name: imageName(shot),
      pose: [...wFirst(pose), ...pose.translation],
      size: [width, height],
      lens: intrinsics(shot.camera, 0.5),
    };
  });
  const images = imagesIn(shots, (shot) => `images/${imageName(shot)}`);
  if (!binary) {
    const list = entries.flatMap(({ id, pose, name }) => [
      [id, ...pose, id, name],
      [10.5, 20.5, -1, 30.5, 40.5, 7],
    ]);
    const cameras = lines(entries.map(({ id, size, lens }) => [id, 'PINHOLE', ...size, ...lens]));
    return { ...images, 'sparse/0/images.txt': `# Image list\n${lines(list)}`, 'sparse/0/cameras.txt': cameras };
  }
  const counted = (parts: Buffer[]): Buffer => Buffer.concat([integers(4, entries.length, 0), ...parts]);
  const list = entries.flatMap(({ id, pose, name }) => [
    integers(4, id),
    doubles(pose),
    integers(4, id),
    Buffer.from(`${name}\0`),
    integers(4, 2, 0),
    Buffer.alloc(48),
  ]);
  const cameras = entries.flatMap(({ id, size, lens }) => [integers(4, id, 1, size[0], 0, size[1], 0), doubles(lens)]);
  return { ...images, 'sparse/0/images.bin': counted(list), 'sparse/0/cameras.bin': counted(cameras) };
}

export function nerfstudioFolder(shots: readonly Shot[]): Files {
  const frames = shots.map((shot) => {
    const [fl_x, fl_y, cx, cy] = intrinsics(shot.camera, 0.5);
    return {
      file_path: `./images/${imageName(shot)}`,
      fl_x,
      fl_y,
      cx,
      cy,
      transform_matrix: matrixOf(openGl(shot.worldFromCamera)),
    };
  });
  const { width: w, height: h } = shots[0].camera;
  return {
    ...imagesIn(shots, (shot) => `images/${imageName(shot)}`),
    'transforms.json': JSON.stringify({ camera_model: 'OPENCV', w, h, frames }),
  };
}

/** Without the video. */
export function strayScannerFolder(shots: readonly Shot[]): Files {
  const titles = 'timestamp, frame, x, y, z, qx, qy, qz, qw, fx, fy, cx, cy, distortion_center_x, distortion_center_y';
  const rows = shots.map(({ time, frame, worldFromCamera: { translation, rotation }, camera }) => [
    time,
    frame,
    ...translation,
    ...rotation,
    ...intrinsics(camera),
    '',
    '',
  ]);
  return {
    'odometry.csv': `${titles}\n${lines(rows, ', ')}`,
    'camera_matrix.csv': lines(cameraMatrix(shots[0].camera), ', '),
  };
}

/** Without the video. */
export function iosLoggerFolder(shots: readonly Shot[]): Files {
  const poses = shots.map(({ time, worldFromCamera: pose }) => [time, ...pose.translation, ...wFirst(openGl(pose))]);
  const frames = shots.map(({ time, frame, camera }) => [time, frame, ...intrinsics(camera)]);
  return { 'ARposes.txt': lines(poses, ','), 'Frames.txt': lines(frames, ',') };
}

/** The content of an `.r3d` archive. */
export function record3dFiles(shots: readonly Shot[]): Files {
  const { fx, fy, cx, cy, width: w, height: h } = shots[0].camera;
  const metadata = {
    ...{ w, h, fps: 60, K: [fx, 0, 0, 0, fy, 0, cx, cy, 1] },
    poses: shots.map(({ worldFromCamera: pose }) => [...openGl(pose).rotation, ...pose.translation]),
    frameTimestamps: shots.map(({ time }) => time),
    perFrameIntrinsicCoeffs: shots.map(({ camera }) => intrinsics(camera)),
  };
  return {
    metadata: JSON.stringify(metadata),
    ...Object.fromEntries(shots.map(({ image }, index) => [`rgbd/${index}.jpg`, image])),
  };
}

export function scanNetFolder(shots: readonly Shot[]): Files {
  return {
    ...imagesIn(shots, ({ frame }) => `color/${frame}.jpg`),
    ...Object.fromEntries(
      shots.map(({ frame, worldFromCamera }) => [`pose/${frame}.txt`, lines(matrixOf(worldFromCamera))]),
    ),
    'intrinsic/intrinsic_color.txt': lines([...cameraMatrix(shots[0].camera).map((row) => [...row, 0]), [0, 0, 0, 1]]),
  };
}

export const OPTICAL = 'camera_optical_frame';

/** A camera that looks forward from above a robot's middle. */
export const BASE_FROM_CAMERA: se3.Pose3 = { rotation: [-0.5, 0.5, -0.5, 0.5], translation: [0.2, -0.05, 0.4] };

export function cameraMessages(shots: readonly Shot[], camera = '/camera'): Message[] {
  return shots.flatMap(({ time, image: data, camera: lens }) => [
    message(`${camera}/camera_info`, 'sensor_msgs/CameraInfo', time, OPTICAL, infoFields(lens)),
    message(`${camera}/image_raw/compressed`, 'sensor_msgs/CompressedImage', time, OPTICAL, {
      format: 'bgr8; jpeg compressed bgr8',
      data,
    }),
  ]);
}

export const cameraPoseMessages = (poses: readonly se3.TimedPose[], topic = '/slam/pose'): Message[] =>
  poses.map(({ time, worldFromCamera }) =>
    message(topic, 'geometry_msgs/PoseStamped', time, 'world', { pose: poseFields(worldFromCamera) }),
  );

/** The poses of the robot that carries the camera, on `/odom` or `/tf`, and the camera's mount on `/tf_static`. */
export function robotMessages(poses: readonly se3.TimedPose[], topic: '/odom' | '/tf'): Message[] {
  const write = topic === '/tf' ? transform : odometry;
  return [
    transform('/tf_static', poses[0].time, 'base_link', OPTICAL, BASE_FROM_CAMERA),
    ...poses.map(({ time, worldFromCamera }) =>
      write(topic, time, 'odom', 'base_link', se3.compose(worldFromCamera, se3.inverse(BASE_FROM_CAMERA))),
    ),
  ];
}

export const asRecorded = (...topics: Message[][]): Message[] => topics.flat().sort((a, b) => a.arrival - b.arrival);
