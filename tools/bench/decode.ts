// Times the video reader beside plain ffmpeg on scene 01: npm run bench:decode.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openFrames } from '../../src/io/frames/frames.js';
import { matchPosesToFrames } from '../../src/io/time/match-times.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { findFfmpeg } from '../../src/io/video/ffmpeg.js';
import { sharedFile } from '../shared-data.js';

const REPEATS = 3;

const video = sharedFile('data/rgbd-scenes-v2/scene_01.mp4');
const source = await openFrames(video);
const poses = await readTrajectory(sharedFile('data/rgbd-scenes-v2/trajectories/scene_01-orbslam3-a.txt'));
const keyframes = matchPosesToFrames(poses, source).frameOfPose.filter((frame) => frame !== undefined);

async function plainFfmpeg(...output: string[]): Promise<void> {
  const child = spawn(findFfmpeg(), ['-v', 'error', '-i', video, ...output, '-'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  child.stdout.resume();
  await once(child, 'close');
}

async function take(indices: readonly number[]): Promise<void> {
  for await (const _ of source.frames({ indices }));
}

const WORK: Record<string, () => Promise<unknown>> = {
  'ffmpeg, every frame as RGB': () => plainFfmpeg('-f', 'rawvideo', '-pix_fmt', 'rgb24'),
  'ffmpeg, decoding alone': () => plainFfmpeg('-f', 'null'),
  [`the times of ${source.times.length} frames`]: () => openFrames(video),
  [`${keyframes.length} keyframes`]: () => take(keyframes),
  'the keyframes of the last tenth': () => take(keyframes.filter((frame) => frame > 0.9 * source.times.length)),
};

const best = new Map<string, number>();
for (let repeat = 0; repeat < REPEATS; repeat++) {
  for (const [name, work] of Object.entries(WORK)) {
    const start = performance.now();
    await work();
    best.set(name, Math.min(best.get(name) ?? Number.POSITIVE_INFINITY, performance.now() - start));
  }
}
const [baseline] = best.values();
for (const [name, time] of best) console.log(`${name}: ${time.toFixed(0)} ms, ${(time / baseline).toFixed(2)} ×`);
