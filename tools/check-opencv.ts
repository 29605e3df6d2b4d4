// Tests `--decoder opencv` against ffmpeg: npm run check:opencv -- FOLDER. Needs Debian's libopencv-dev.
// The first run compiles the binding in FOLDER, for about 13 CPU-minutes; JOBS sets how many cores it takes.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type FrameSource, openFrames } from '../src/io/frames/frames.js';
import { findFfmpeg, packagedFfmpeg } from '../src/io/video/ffmpeg.js';
import { packageFile } from '../src/support/package-files.js';
import { mean } from '../src/support/statistics.js';
import { execute } from './processes.js';

function buildBinding(folder: string): void {
  if (existsSync(join(folder, 'node_modules/@u4/opencv4nodejs/build/Release/opencv4nodejs.node'))) return;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{"private": true}\n');
  const nodeRoot = dirname(dirname(process.execPath));
  const env = {
    OPENCV4NODEJS_DISABLE_AUTOBUILD: '1',
    OPENCV_INCLUDE_DIR: '/usr/include/opencv4',
    OPENCV_LIB_DIR: '/usr/lib/x86_64-linux-gnu',
    OPENCV_BIN_DIR: '/usr/bin',
    // Node's own headers spare node-gyp a download.
    ...(existsSync(join(nodeRoot, 'include/node')) && { npm_config_nodedir: nodeRoot }),
    ...process.env,
  };
  const run = (command: string, ...args: string[]): void =>
    void execFileSync(command, args, { cwd: folder, env, stdio: ['ignore', 2, 2] });
  run('npm', 'install', '--ignore-scripts', '@u4/opencv4nodejs@7', 'node-gyp@10');
  run(
    'npx',
    'node-gyp',
    'rebuild',
    '--directory',
    'node_modules/@u4/opencv4nodejs',
    '--jobs',
    process.env.JOBS ?? 'max',
  );
}

async function pixelsOf(source: FrameSource, indices: readonly number[]): Promise<Buffer> {
  const frames: Uint8Array[] = [];
  for await (const { image } of source.frames({ indices })) frames.push(image.data);
  assert.equal(frames.length, indices.length);
  return Buffer.concat(frames);
}

async function compare(path: string): Promise<void> {
  const [ours, theirs] = [await openFrames(path), await openFrames(path, { decoder: 'opencv' })];
  assert.deepEqual([theirs.width, theirs.height, theirs.times.length], [ours.width, ours.height, ours.times.length]);
  const lateness = Math.max(...ours.times.map((time, index) => Math.abs(time - theirs.times[index])));
  const indices = [0, 7, 8, ours.times.length - 1];
  const [expected, actual] = [await pixelsOf(ours, indices), await pixelsOf(theirs, indices)];
  const difference = mean(expected.map((value, index) => Math.abs(value - actual[index])));
  console.log(
    `${path}: times within ${(1000 * lateness).toFixed(1)} ms, pixels within ${difference.toFixed(2)} of 255`,
  );
  assert(lateness < 0.01 && difference < 2, 'The decoders disagree.');
}

assert(process.argv[2], 'Name a scratch folder: npm run check:opencv -- FOLDER');
const folder = resolve(process.argv[2]);
buildBinding(folder);
// The decoder looks for its package in the working folder.
process.chdir(folder);
const clip = packageFile('demo/clip.mp4');
const COPIES = {
  'hevc-10-bit.mov': '-frames:v 20 -c:v libx265 -preset ultrafast -pix_fmt yuv420p10le',
  'variable-rate.mp4': '-frames:v 20 -vf select=mod(n\\,3) -fps_mode passthrough -bf 0',
  'turned-90.mp4': '-c copy -metadata:s:v rotate=90',
  'turned-180.mp4': '-c copy -metadata:s:v rotate=180',
  'turned-270.mp4': '-c copy -metadata:s:v rotate=270',
};
await compare(clip);
for (const [name, options] of Object.entries(COPIES)) {
  // The packaged ffmpeg still knows the `rotate` tag.
  execute(packagedFfmpeg() ?? findFfmpeg(), ['-v', 'error', '-y', '-i', clip, ...options.split(' '), name]);
  await compare(name);
}
