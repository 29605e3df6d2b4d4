/**
 * A rendered walk round a block, back to its start, through the whole pipeline: does the loop close, and in what memory?
 *
 *   npm run bench:walk [-- --keyframes 3000 --keep DIR]
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import type { Camera } from '../../src/geometry/camera.js';
import type { TimedPose } from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { evaluateTrajectory, run } from '../../src/index.js';
import { Room } from '../films/room.js';

const { values: flags } = parseArgs({
  options: { keyframes: { type: 'string', default: '3000' }, keep: { type: 'string' } },
});
const count = Number(flags.keyframes);
const RATE = 5;
/** Metres for each keyframe, and the share of the round that is walked a second time. */
const STRIDE = 0.04;
const OVERLAP = 0.02;
const camera: Camera = {
  width: 320,
  height: 240,
  fx: 260,
  fy: 260,
  cx: 159.5,
  cy: 119.5,
  model: 'pinhole',
  distortion: [],
};
/** The path is the curve x⁴ + z⁴ = half⁴, which is about 7 halves long. */
const half = (count * STRIDE) / 7 / (1 + OVERLAP);

function poseAt(index: number): TimedPose {
  const placeAt = (angle: number): [number, number] => {
    const radius = half / (Math.cos(angle) ** 4 + Math.sin(angle) ** 4) ** 0.25;
    return [radius * Math.cos(angle), radius * Math.sin(angle)];
  };
  const angle = (2 * Math.PI * (1 + OVERLAP) * index) / count;
  const [[x, z], [aheadX, aheadZ]] = [placeAt(angle), placeAt(angle + 0.01)];
  const yaw = Math.atan2(aheadX - x, aheadZ - z) + 0.5 + 0.15 * Math.sin(index / 17);
  const rotation = so3.compose(so3.exp([0, yaw, 0]), so3.exp([-0.1 - 0.05 * Math.sin(index / 11), 0, 0]));
  return { time: index / RATE, worldFromCamera: { rotation, translation: [x, 0.03 * Math.sin(index / 3), z] } };
}

async function film(file: string, path: readonly TimedPose[]): Promise<void> {
  const [outer, inner] = [half + 2, 0.6 * half];
  const room = new Room(
    camera,
    [
      [-outer, -1.5, -outer],
      [outer, 1.3, outer],
    ],
    [
      [
        [-inner, -1.5, -inner],
        [inner, 1.3, inner],
      ],
    ],
    0,
    4096,
  );
  const raw = `-v error -f rawvideo -pix_fmt gray -s ${camera.width}x${camera.height} -r ${RATE} -i -`.split(' ');
  const ffmpeg = spawn('ffmpeg', [...raw, '-crf', '18', '-preset', 'ultrafast', '-pix_fmt', 'yuv420p', file], {
    stdio: ['pipe', 2, 2],
  });
  for (const { worldFromCamera } of path)
    if (!ffmpeg.stdin?.write(room.render(worldFromCamera).data))
      await once(ffmpeg.stdin as NodeJS.WritableStream, 'drain');
  ffmpeg.stdin?.end();
  await once(ffmpeg, 'close');
}

const folder = flags.keep ?? (await mkdtemp(join(tmpdir(), 'gapslam-walk-')));
try {
  const truth = Array.from({ length: count }, (_, index) => poseAt(index));
  const input = join(folder, `walk-${count}.mp4`);
  if (!existsSync(input)) await film(input, truth);
  const start = process.cpuUsage();
  const detector = {
    info: { name: 'none', sha256: 'none' },
    labels: [],
    detect: async () => [],
    close: async () => {},
  };
  const result = await run({ input, camera, detector, out: join(folder, 'run'), force: true });
  const { user, system } = process.cpuUsage(start);
  const ends = result.trajectory.filter(
    ({ time }) => time * RATE < OVERLAP * count || time * RATE > (1 - OVERLAP) * count,
  );
  const [whole, seam] = [result.trajectory, ends].map((poses) => 100 * evaluateTrajectory(poses, truth).ape.rmse);
  console.log(
    `${result.run.keyframes} keyframes over ${(count * STRIDE).toFixed(0)} m; loops closed: ${result.run.odometry?.summary?.loops}`,
  );
  console.log(
    `Path error ${whole.toFixed(1)} cm; across the loop ${seam.toFixed(2)} cm; verdict ${result.run.quality?.verdict}`,
  );
  console.log(
    `${((user + system) / 1e6).toFixed(0)} CPU-s; peak memory ${(process.resourceUsage().maxRSS / 2 ** 20).toFixed(2)} GB`,
  );
} finally {
  if (!flags.keep) await rm(folder, { recursive: true, force: true });
}
