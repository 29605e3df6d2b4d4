/**
 * A rendered walk round a block, back to its start, through the whole pipeline: does the loop close, and in what memory?
 *
 *   npm run bench:walk [-- --keyframes 3000 --keep DIR]
 */
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { evaluateTrajectory, run } from '../../src/index.js';
import { camera, filmWalk, OVERLAP, RATE, STRIDE, walkOf } from '../films/block-walk.js';

const { values: flags } = parseArgs({
  options: { keyframes: { type: 'string', default: '3000' }, keep: { type: 'string' } },
});
const count = Number(flags.keyframes);

const folder = flags.keep ?? (await mkdtemp(join(tmpdir(), 'gapslam-walk-')));
try {
  const truth = walkOf(count);
  const input = join(folder, `walk-${count}.mp4`);
  if (!existsSync(input)) await filmWalk(input, truth);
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
