import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openFrames } from '../../src/io/frames/frames.js';
import { formatTum, readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { findFfmpeg } from '../../src/io/video/ffmpeg.js';
import { execute } from '../processes.js';

const FRAME_RATE = 30;

export interface Sequence {
  readonly video: string;
  readonly trajectory: string;
}

/**
 * The sequence once, and `laps` times forwards and backwards in turn, so that the camera never jumps.
 * Both are encoded alike.
 */
export async function lengthen(source: Sequence, laps: number, folder: string): Promise<[Sequence, Sequence]> {
  const ffmpeg = (...args: string[]): unknown => execute(findFfmpeg(), ['-v', 'error', ...args], { cwd: folder });
  const encoding = ['-c:v', 'libx264', '-preset', 'veryfast', '-crf', '20'];
  ffmpeg('-i', source.video, ...encoding, 'lap-0.mp4');
  ffmpeg('-i', source.video, '-vf', 'reverse', ...encoding, 'lap-1.mp4');
  const order = Array.from({ length: laps }, (_, lap) => lap);
  writeFileSync(join(folder, 'laps.txt'), order.map((lap) => `file lap-${lap % 2}.mp4\n`).join(''));
  ffmpeg('-f', 'concat', '-i', 'laps.txt', '-c', 'copy', 'long.mp4');

  const frameCount = (await openFrames(source.video)).times.length;
  const poses = await readTrajectory(source.trajectory);
  const repeated = order.flatMap((lap) =>
    (lap % 2 === 0 ? poses : poses.toReversed()).map(({ time, worldFromCamera }) => {
      const frame = Math.round(time * FRAME_RATE);
      return {
        time: (lap * frameCount + (lap % 2 === 0 ? frame : frameCount - 1 - frame)) / FRAME_RATE,
        worldFromCamera,
      };
    }),
  );
  writeFileSync(join(folder, 'long.txt'), formatTum(repeated));
  return [
    { video: join(folder, 'lap-0.mp4'), trajectory: source.trajectory },
    { video: join(folder, 'long.mp4'), trajectory: join(folder, 'long.txt') },
  ];
}
