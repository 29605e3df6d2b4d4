// Plays a video into a command as a camera would: raw frames, each at its moment, whether or not the command is ready.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { openFrames } from '../../src/io/frames/frames.js';
import { nearestIndex } from '../../src/io/time/time-search.js';
import { Blocks } from '../../src/io/video/blocks.js';
import { Ffmpeg } from '../../src/io/video/ffmpeg.js';
import type { Line } from '../../src/pipeline/live/options.js';
import type { Video } from './videos.js';

const RATE = 30;

export interface Heard extends Line {
  /** The frame that has its time. */
  readonly frame: number;
  /** Seconds from when that frame was due to be sent to when this line came. */
  readonly lag: number;
  /** How far the stream had got by then, in its own seconds. */
  readonly heardAt: number;
}

export interface Piped {
  readonly lines: readonly Heard[];
  readonly frames: number;
  /** The time of the video's first frame. */
  readonly origin: number;
  /** From the last frame to the command's end. */
  readonly closingSeconds: number;
}

/** The clock starts with the command, so its start-up counts. With `frames`, the video is looped to that length. */
export async function pipeIn(
  { input, timestamps }: Video,
  command: readonly string[],
  { speed = 1, frames }: { speed?: number; frames?: number },
): Promise<Piped> {
  const { width, height, times } = await openFrames(input, { timestamps });
  const count = frames ?? times.length;
  const moments = Array.from({ length: count }, (_, frame) => (timestamps ? times[frame] - times[0] : frame / RATE));
  const source = [...(frames ? ['-stream_loop', '-1'] : []), '-threads', '1', '-i', input, '-vsync', 'passthrough'];
  const decoder = new Ffmpeg([...source, '-pix_fmt', 'yuv420p', '-f', 'rawvideo', 'pipe:1'], () => {});
  const spare: Uint8Array[] = [];
  const blocks = new Blocks(decoder.output, 1.5 * width * height, spare);
  let pixels = await blocks.next();

  const child = spawn(process.execPath, command, { stdio: ['pipe', 'pipe', 'inherit'] });
  const start = performance.now();
  const secondsNow = (): number => (performance.now() - start) / 1000;
  const lines: Heard[] = [];
  createInterface({ input: child.stdout }).on('line', (text) => {
    const [now, line] = [secondsNow(), JSON.parse(text)];
    const frame = nearestIndex(moments, line.time);
    const heardAt = moments[Math.min(count - 1, Math.floor(now * speed * RATE))];
    lines.push({ ...line, frame, lag: now - frame / RATE / speed, heardAt });
  });
  const closed = once(child, 'close');
  // If the command fails, its status tells.
  child.stdin.on('error', () => {}).write(`YUV4MPEG2 W${width} H${height} F${RATE}:1 Ip A1:1 C420mpeg2\n`);
  let sent = 0;
  for (; pixels && sent < count && child.exitCode === null; sent++, pixels = await blocks.next()) {
    const [wait, data] = [1000 * (sent / RATE / speed - secondsNow()), pixels];
    if (wait >= 1) await delay(wait);
    child.stdin.write('FRAME\n');
    await new Promise((written) => child.stdin.write(data, written));
    spare.push(data);
  }
  const endedAt = secondsNow();
  child.stdin.end();
  await decoder.stop();
  const [status] = await closed;
  if (status !== 0) throw new Error(`gapslam live ended with status ${status}`);
  return { lines, frames: sent, origin: times[0], closingSeconds: secondsNow() - endedAt };
}
