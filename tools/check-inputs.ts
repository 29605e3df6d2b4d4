// Scene 01 in other forms must give the same map through the command line: npm run check:inputs [-- --model FILE].
import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { evaluateTrajectory } from '../src/evaluation/trajectory-error.js';
import * as so3 from '../src/geometry/so3.js';
import { distance } from '../src/geometry/vector.js';
import { readRunFolder } from '../src/io/run/run-folder.js';
import { formatTum, readTrajectory } from '../src/io/trajectory/trajectory.js';
import { findFfmpeg, packagedFfmpeg } from '../src/io/video/ffmpeg.js';
import { buildCommandLine, execute, inScratchFolder } from './processes.js';
import { sharedFile } from './shared-data.js';

/** Metres. */
const TOLERANCE = 0.01;

const { values: flags } = parseArgs({
  options: { model: { type: 'string', default: sharedFile('models/yolo26n-seg.onnx') } },
});
const scene = (name: string): string => sharedFile('data/rgbd-scenes-v2', name);
const video = scene('scene_01.mp4');
const trajectory = scene('trajectories/scene_01-orbslam3-a.txt');
const poses = await readTrajectory(trajectory);
const { scale: metresPerUnit } = evaluateTrajectory(poses, await readTrajectory(scene('pc/01.pose'))).truthFromEstimate;
const script = buildCommandLine();

await inScratchFolder(async (folder) => {
  const saved = (name: string, text: string): string => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const converted = (from: string, options: string, name: string): string => {
    execute(findFfmpeg(), ['-v', 'error', '-i', from, ...options.split(' '), join(folder, name)]);
    return join(folder, name);
  };
  // ffmpeg 6 replaced the `rotate` tag, and the packaged one is older.
  const flagged = (from: string, name: string): string => {
    const old = packagedFfmpeg() ?? findFfmpeg();
    execute(old, ['-v', 'error', '-i', from, '-c', 'copy', '-metadata:s:v', 'rotate=270', join(folder, name)]);
    return join(folder, name);
  };
  const run = (name: string, input: string, path: string, ...more: string[]): string => {
    const shared = ['--camera', scene('camera.yaml'), '--model', flags.model, '--cache', join(folder, 'cache')];
    execute(process.execPath, [
      script,
      'run',
      input,
      '--trajectory',
      path,
      ...shared,
      ...more,
      '--out',
      join(folder, name),
    ]);
    return join(folder, name);
  };
  const retimed = (name: string, convert: (time: number) => number): string =>
    saved(name, formatTum(poses.map((pose) => ({ ...pose, time: convert(pose.time) }))));

  const inverted = saved(
    'inverted.txt',
    formatTum(
      poses.map(({ time, worldFromCamera: pose }) => ({
        time,
        worldFromCamera: { ...pose, rotation: so3.inverse(pose.rotation) },
      })),
    ),
  );
  mkdirSync(join(folder, 'frames'));
  converted(video, '-compression_level 1', 'frames/%d.png');
  // Lossless, since a lossy copy has other pixels and so other weak detections.
  const sideways = converted(video, '-vf transpose=cclock -qp 0 -preset ultrafast', 'sideways.mp4');
  const forms: Record<string, [string, string, ...string[]]> = {
    nanoseconds: [video, retimed('ns.txt', (time) => time * 1e9)],
    'frame numbers': [video, retimed('numbers.txt', (time) => Math.round(time * 30))],
    'a portrait flag on the same pixels': [flagged(video, 'portrait.mov'), trajectory],
    'stored sideways and flagged upright': [flagged(sideways, 'upright.mov'), trajectory],
    'a folder of frames': [join(folder, 'frames'), trajectory],
    'inverted rotations, with their flag': [video, inverted, '--inverted-rotations'],
  };

  const { objects } = (await readRunFolder(run('plain', video, trajectory))).map;
  for (const [name, [input, ...rest]] of Object.entries(forms)) {
    const others = (await readRunFolder(run(name, input, ...rest))).map.objects;
    const shifts = objects.map(({ position }) =>
      Math.min(...others.map((other) => distance(other.position, position))),
    );
    const worst = Math.max(...shifts) * metresPerUnit;
    const same = others.length === objects.length && worst <= TOLERANCE;
    console.log(`${name}: ${others.length} of ${objects.length} objects, moved at most ${(100 * worst).toFixed(3)} cm`);
    if (!same) process.exitCode = 1;
  }
  assert.throws(() => run('unflagged', video, inverted), /Run again with --inverted-rotations/);
  console.log('inverted rotations, with no flag: refused by name');
});
