import { dirname, resolve } from 'node:path';
import sharp from 'sharp';
import * as so3 from '../../src/geometry/so3.js';
import { readCamera, readTrajectory } from '../../src/index.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import { readRunInputs } from '../../src/pipeline/run/inputs.js';
import { mcapBag, ros1Bag, sqliteBag, zipArchive } from '../captures/containers.js';
import * as formats from '../captures/formats.js';
import { message } from '../captures/ros-messages.js';
import type { Target } from './fuzz.js';

const SIZE = { width: 8, height: 6 };
const image = await sharp({ create: { ...SIZE, channels: 3, background: 'red' } })
  .png()
  .toBuffer();
const shots = [0, 1, 2, 3].map(
  (frame): formats.Shot => ({
    time: 100 + frame / 10,
    frame,
    image,
    worldFromCamera: { rotation: so3.exp([0, frame / 4, 0]), translation: [frame, 0.5, 2] },
    camera: { ...SIZE, fx: 9 + frame / 4, fy: 9, cx: 3.5, cy: 2.5, model: 'pinhole', distortion: [] },
  }),
);

const latin1 = (content: string | Uint8Array): string => Buffer.from(content).toString('latin1');
const detector = { info: { name: 'none', sha256: '' }, labels: [], detect: async () => [], close: async () => {} };

/** As far as a run goes before it detects, and every pixel. */
async function readAsInput(input: string): Promise<unknown> {
  const { frames, camera, odometry } = await readRunInputs({ input, detector }, () => {});
  for await (const { image } of frames?.frames() ?? []) {
    if (image.data.length !== image.width * image.height * 3)
      throw new Error('A frame has the wrong number of pixels.');
  }
  return [frames?.times, camera, odometry];
}

/** For the formats that have a video, which ffmpeg would take too long to open each time. */
async function readAlone(folder: string): Promise<unknown> {
  const poses = await readTrajectory(folder);
  return [formatTum(poses), await readCamera(folder)];
}

function oneOf(files: formats.Files, file: string, read = readAsInput): Target {
  const beside = Object.fromEntries(Object.entries(files).map(([name, content]) => [name, latin1(content)]));
  const depth = file
    .split('/')
    .slice(1)
    .map(() => '..');
  return {
    file,
    samples: [beside[file]],
    beside,
    binary: file.endsWith('.bin'),
    read: (path) => read(resolve(dirname(path), ...depth)),
  };
}

const whole = (file: string, ...samples: Uint8Array[]): Target => ({
  file,
  samples: samples.map(latin1),
  binary: true,
  read: readAsInput,
});

const compressed = formats.cameraMessages(shots);
const raw = shots.map(({ time }) =>
  message('/camera/image', 'sensor_msgs/Image', time, formats.OPTICAL, {
    ...SIZE,
    encoding: 'bayer_rggb8',
    is_bigendian: 0,
    step: 8,
    data: new Uint8Array(48),
  }),
);
const bags = [
  formats.asRecorded(compressed, formats.robotMessages(shots, '/tf')),
  formats.asRecorded(compressed.slice(0, 1), raw, formats.cameraPoseMessages(shots)),
];
// Their intrinsics are read as one calibration, which may vary only a little.
const steady = shots.map((shot) => ({ ...shot, camera: { ...shot.camera, fx: 9 } }));

export const CAPTURE_TARGETS: Readonly<Record<string, Target>> = {
  'COLMAP images.txt': oneOf(formats.colmapModel(shots), 'sparse/0/images.txt'),
  'COLMAP cameras.txt': oneOf(formats.colmapModel(shots), 'sparse/0/cameras.txt'),
  'COLMAP images.bin': oneOf(formats.colmapModel(shots, true), 'sparse/0/images.bin'),
  'COLMAP cameras.bin': oneOf(formats.colmapModel(shots, true), 'sparse/0/cameras.bin'),
  'transforms.json': oneOf(formats.nerfstudioFolder(shots), 'transforms.json'),
  'Stray Scanner': oneOf(formats.strayScannerFolder(steady), 'odometry.csv', readAlone),
  'ios_logger poses': oneOf(formats.iosLoggerFolder(steady), 'ARposes.txt', readAlone),
  'ios_logger frames': oneOf(formats.iosLoggerFolder(steady), 'Frames.txt', readAlone),
  'Record3D metadata': oneOf(formats.record3dFiles(shots), 'metadata'),
  'a pose file': oneOf(formats.scanNetFolder(shots), 'pose/1.txt'),
  'a camera matrix': oneOf(formats.scanNetFolder(shots), 'intrinsic/intrinsic_color.txt'),
  'Record3D archive': whole('scan.r3d', zipArchive(formats.record3dFiles(shots))),
  'ROS 1 bag': whole('drive.bag', ...bags.map((messages) => ros1Bag(messages))),
  MCAP: whole('drive.mcap', await mcapBag(bags[0]), await mcapBag(bags[1]), await mcapBag(bags[0], 'zstd', 1000)),
  SQLite: whole('drive.db3', await sqliteBag(bags[0], undefined, 512), await sqliteBag(bags[1], 'zstd', 512)),
};
