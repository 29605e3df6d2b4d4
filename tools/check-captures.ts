// Scene 01 as each tool would have saved it must give the plain run's result: npm run check:captures [-- --keep FOLDER].
// It needs Debian's python3-rosbag and python3-roslz4, which write the compressed bags.
import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { evaluateTrajectory } from '../src/evaluation/trajectory-error.js';
import * as sim3 from '../src/geometry/sim3.js';
import { distance, type Vec3 } from '../src/geometry/vector.js';
import {
  type Detection,
  type Detector,
  loadDetector,
  type RunOptions,
  type RunResult,
  readCamera,
  readTrajectory,
  run,
} from '../src/index.js';
import { decode } from '../src/io/captures/ros/messages.js';
import { openRos1File } from '../src/io/captures/ros/ros1-file.js';
import { findFfmpeg } from '../src/io/video/ffmpeg.js';
import { packageFile } from '../src/support/package-files.js';
import { mcapBag, sqliteBag, zipArchive } from './captures/containers.js';
import { asRecorded, cameraMessages, type Files, record3dFiles, robotMessages, type Shot } from './captures/formats.js';
import { execute, inScratchFolder } from './processes.js';
import { sharedFile } from './shared-data.js';

/** Metres. */
const TOLERANCE = 0.001;

const { values: flags } = parseArgs({
  options: { model: { type: 'string', default: sharedFile('models/yolo26n-seg.onnx') }, keep: { type: 'string' } },
});
const scene = (name: string): string => sharedFile('data/rgbd-scenes-v2', name);
const [video, bag] = [scene('scene_01.mp4'), sharedFile('cases/scene_01.bag')];
const plain = { trajectory: scene('trajectories/scene_01-orbslam3-a.txt'), camera: scene('camera.yaml') };

/** Detects equal pixels once. */
function remembering(detector: Detector): Detector {
  const seen = new Map<string, Promise<Detection[]>>();
  const detect: Detector['detect'] = (image) => {
    const key = createHash('sha256').update(image.data).digest('hex');
    if (!seen.has(key)) seen.set(key, detector.detect(image));
    return seen.get(key) as Promise<Detection[]>;
  };
  return { info: detector.info, labels: detector.labels, detect, close: () => detector.close() };
}

/** The trajectory's poses with the bag's JPEG files. */
async function readShots(): Promise<Shot[]> {
  const images: Uint8Array[] = [];
  for await (const { messages } of openRos1File(bag).scan(() => {})) {
    for (const message of messages.filter(({ channel }) => channel.type === 'sensor_msgs/CompressedImage')) {
      images.push((await decode('sensor_msgs/CompressedImage', message, bag)).data);
    }
  }
  const camera = await readCamera(plain.camera);
  const poses = await readTrajectory(plain.trajectory);
  return poses.map((pose, index) => ({ ...pose, frame: Math.round(30 * pose.time), camera, image: images[index] }));
}

/** The positions of the path and of the objects, in the frame of the given poses. */
function positionsOf({ map, trajectory }: RunResult): Vec3[] {
  const inputFromMap = sim3.inverse(map.frame?.mapFromInput ?? sim3.identity);
  const points = [
    ...trajectory.map(({ worldFromCamera }) => worldFromCamera.translation),
    ...map.objects.map(({ position }) => position),
  ];
  return points.map((point) => sim3.apply(inputFromMap, point));
}

async function check(folder: string): Promise<void> {
  const save = (name: string, files: Files): string => {
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name, path)), { recursive: true });
      writeFileSync(join(folder, name, path), content);
    }
    return join(folder, name);
  };
  const filled = (name: string, pixels: string, as: string): string => {
    mkdirSync(join(folder, name));
    symlinkSync(resolve(pixels), join(folder, name, as));
    cpSync(sharedFile('cases/poses', name), join(folder, name), { recursive: true });
    return join(folder, name);
  };
  const recompressed = (compression: string): string => {
    const path = join(folder, `${compression}.bag`);
    execute('/usr/bin/python3', [packageFile('tools/captures/recompress.py'), bag, path, compression]);
    return path;
  };
  const shots = await readShots();
  const pngs = join(folder, 'png');
  mkdirSync(pngs, { recursive: true });
  execute(findFfmpeg(), [
    '-v',
    'error',
    '-i',
    video,
    '-compression_level',
    '0',
    '-start_number',
    '0',
    join(pngs, '%05d.png'),
  ]);
  const jpegs = save('jpeg', Object.fromEntries(shots.map(({ frame, image }) => [`${frame}.jpg`, image])));
  const dated = shots.map((shot) => ({ ...shot, time: shot.time + 1.7e9 }));
  const robot = (topic: '/odom' | '/tf') => asRecorded(cameraMessages(dated), robotMessages(dated, topic));
  const groups = new Map<string, string[]>();
  groups.set(video, [
    ...['colmap', 'colmap-binary', 'nerfstudio'].map((name) => filled(name, pngs, 'images')),
    filled('stray-scanner', video, 'rgb.mp4'),
    filled('ios-logger', video, 'Frames.m4v'),
  ]);
  groups.set(jpegs, [
    filled('pose-per-frame', jpegs, 'color'),
    bag,
    ...['none', 'lz4', 'bz2'].map(recompressed),
    save('ros2-mcap', { 'drive_0.mcap': await mcapBag(robot('/tf'), 'zstd', 2 ** 20) }),
    save('ros2-sqlite', { 'drive_0.db3': await sqliteBag(robot('/odom')) }),
    join(save('record3d', { 'scan.r3d': zipArchive(record3dFiles(shots)) }), 'scan.r3d'),
  ]);

  const detector = remembering(await loadDetector({ model: flags.model, minScore: 0.03 }));
  const mapped = (options: RunOptions): Promise<RunResult> =>
    run({ ...options, detector, objectsOnly: true, out: join(folder, 'out'), force: true });
  for (const [pixels, captures] of groups) {
    const reference = await mapped({ input: pixels, ...plain });
    const expected = positionsOf(reference);
    const { scale } = evaluateTrajectory(
      reference.trajectory,
      await readTrajectory(scene('pc/01.pose')),
    ).truthFromEstimate;
    for (const input of captures) {
      const result = await mapped({ input, onNotice: console.log, onWarning: console.log });
      const found = positionsOf(result);
      const worst = scale * Math.max(...expected.map((point, at) => distance(point, found[at] ?? [Number.NaN, 0, 0])));
      console.log(
        `  ${result.map.objects.length} of ${reference.map.objects.length} objects; at most ${(1000 * worst).toFixed(4)} mm from the plain run`,
      );
      if (!(worst <= TOLERANCE && found.length === expected.length)) process.exitCode = 1;
    }
  }
  await detector.close();
}

await (flags.keep ? check(flags.keep) : inScratchFolder(check));
