import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { readRunFolder, readTrajectory } from '../../src/index.js';
import { live } from '../../src/pipeline/live/live.js';
import type { Line } from '../../src/pipeline/live/options.js';
import { endToEndYolo } from '../detection/onnx-graphs.js';
import { camera, furnishedRoom, pathError, RATE, stroll } from '../odometry/scenes.js';
import { ffmpeg, range, refusal, scratchFiles } from '../support/input-files.js';
import { gapslam } from './gapslam.js';

const folder = scratchFiles().folder();
const path = (...names: string[]) => join(folder, ...names);
const model = endToEndYolo('live.onnx', [[4, 12, 60, 52, 0.9, 0]], { names: "{0: 'cup'}" });
const FOV = (360 / Math.PI) * Math.atan(camera.width / 2 / camera.fx);
const room = furnishedRoom();
const pictures = range(3 * RATE).map((frame) => room.render(stroll(frame / RATE)).data);
/** To and fro, for as long as it is asked. */
const stepOf = (frame: number) =>
  pictures.length - 1 - Math.abs((frame % (2 * pictures.length - 2)) - pictures.length + 1);
const truth = (time: number) => stroll(stepOf(Math.round(time * RATE)) / RATE);

beforeAll(() => {
  const raw = `-f rawvideo -pix_fmt gray -s ${camera.width}x${camera.height} -r ${RATE} -i - -c:v png`;
  ffmpeg([...raw.split(' '), path('room.mov')], Buffer.concat(pictures));
});

/** Pipes frames in until a second's worth has had poses, however slow the host is. Standard input stays open. */
async function pipeUntilPlaced(out: string) {
  const running = gapslam([
    'live',
    '-',
    '--out',
    out,
    '--fov',
    `${FOV}`,
    '--model',
    model,
    '--set',
    'tracker.features=150',
  ]);
  const { stdin, stdout, stderr } = running.child;
  let printed = '';
  stdout.on('data', (text) => (printed += text));
  const lines = (): Line[] =>
    printed
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const poses = () => lines().filter(({ type }) => type === 'pose');
  const send = (frame: number) => stdin.write(Buffer.concat([Buffer.from('FRAME\n'), pictures[stepOf(frame)]]));
  stdin.on('error', () => {}).write(`YUV4MPEG2 W${camera.width} H${camera.height} F${RATE}:1 Ip A1:1 Cmono\n`);
  let sent = 0;
  while (sent < 4) send(sent++);
  for (let said = ''; !said.includes('Following'); ) said += (await once(stderr, 'data'))[0];
  while (poses().length < 2 * RATE && running.child.exitCode === null) {
    send(sent++);
    await new Promise((done) => setTimeout(done, 1000 / RATE));
  }
  return { running, lines, poses };
}

test('frames from standard input get pose lines, and Ctrl-C writes a run folder', async () => {
  const { running, lines, poses } = await pipeUntilPlaced(path('piped'));
  running.child.kill('SIGINT');
  expect(await running).toMatchObject({ status: 0, stderr: expect.stringContaining('gapslam view') });
  expect(lines().every(({ type, time }) => typeof type === 'string' && time >= 0)).toBe(true);
  expect(lines().at(-1)).toMatchObject({ type: 'end', out: path('piped'), frames: expect.any(Number) });
  expect(pathError({ poses: poses().map((line) => ({ time: line.time, worldFromCamera: line })) }, truth)).toBeLessThan(
    0.05,
  );
  expect((await readRunFolder(path('piped'))).run).toMatchObject({
    command: 'live',
    model: { name: expect.stringContaining('live') },
  });
  expect(existsSync(path('piped', 'report.html'))).toBe(true);
});

test('after a kill, the folder says how to finish it, and the same command does', async () => {
  const out = path('killed');
  const { running, poses } = await pipeUntilPlaced(out);
  running.child.kill('SIGKILL');
  running.child.stdin.end();
  await running;
  expect(readFileSync(join(out, 'UNFINISHED.txt'), 'utf8')).toContain('gapslam live --out');
  const warnings: string[] = [];
  await live({ source: '-', out, onLine: () => {}, onWarning: (message) => warnings.push(message) });
  expect(warnings.at(-1)).toMatch(/cut off, which is now saved/);
  const frames = await readTrajectory(join(out, 'frames.txt'));
  expect(frames.at(-1)?.time).toBeGreaterThanOrEqual(poses().at(-1)?.time as number);
  expect(readdirSync(out).filter((name) => /unfinished/i.test(name))).toEqual([]);
});

test('a file is played no faster than it was filmed', async () => {
  let start = 0;
  let played = 0;
  const { run } = await live({
    ...{ source: path('room.mov'), out: path('played'), fov: FOV, model, end: 2.5, onLine: () => {} },
    onNotice: () => (start ||= performance.now()),
    onProgress: () => (played ||= performance.now() - start),
  });
  expect(played).toBeGreaterThan(2400);
  expect(run).toMatchObject({ inputs: { input: path('room.mov') }, live: { frames: 38 } });
});

test.each([
  [{ source: path('none.mp4') }, /none\.mp4: no such file/],
  [{ source: path('room.mov'), size: { width: 640, height: 480 } }, /--size is what to ask of a webcam/],
  [{ source: path('room.mov'), classes: ['unicorn'] }, /unicorn/],
  [{}, /no live session/],
])('wrong input is refused, and leaves no folder: %j', async (options, message) => {
  expect(await refusal(live({ out: path('refused'), model, onLine: () => {}, ...options }))).toMatch(message);
  expect(existsSync(path('refused'))).toBe(false);
});
