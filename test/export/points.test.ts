import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { evaluateTrajectory, exportRun, run } from '../../src/index.js';
import { readRunPoints } from '../../src/io/run/run-points.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import { adjustWithColmap } from '../../tools/bench/colmap-adjust.js';
import { camera, furnishedRoom, RATE, stroll } from '../odometry/scenes.js';
import { ballDetector } from '../pipeline/scene.js';
import { collectWarnings, ffmpeg, range, refusal, scratchFiles } from '../support/input-files.js';
import { describeWithProgram } from '../support/programs.js';

// A tracked run of a rendered room: of a part of its video, and scaled and turned as it was saved.

const { folder, file } = scratchFiles();
const truth = range(2 * RATE + 1).map((frame) => ({ time: frame / RATE, worldFromCamera: stroll(frame / RATE) }));
const [input, out] = [join(folder(), 'room.mov'), folder()];
const FIRST = 6;

beforeAll(async () => {
  const room = furnishedRoom();
  const pixels = Buffer.concat(truth.map(({ worldFromCamera }) => room.render(worldFromCamera).data));
  const raw = `-f rawvideo -pix_fmt gray -s ${camera.width}x${camera.height} -r ${RATE} -i - -c:v png`;
  ffmpeg([...raw.split(' '), input], pixels);
  const detector = { ...ballDetector(), detect: async () => [] };
  await run({ input, camera, out, detector, start: FIRST / RATE, scaleFactor: 3, up: 'x' });
});

describeWithProgram('colmap', "a run's points", (colmap) => {
  test('leave COLMAP little to improve, after another change of frame', async () => {
    const model = folder();
    await exportRun({ run: out, format: 'colmap', out: model, scaleReference: file('truth.txt', formatTum(truth)) });
    const { costBefore, costAfter, observations, before, after } = adjustWithColmap(colmap, model, folder());
    expect(observations).toBeGreaterThan(500);
    expect(costBefore).toBeLessThan(0.2);
    expect(costAfter).toBeGreaterThan(0.75 * costBefore);
    expect(evaluateTrajectory(before, after).ape.rmse).toBeLessThan(0.005);
  });
});

test("the images are numbered from the video's start, and other ones draw a warning", async () => {
  const { warnings, warn } = collectWarnings();
  const [right, flipped] = [folder(), join(folder(), 'flipped.mov')];
  const aboutImages = () => warnings.filter((warning) => warning.includes('colours'));
  await exportRun({ run: out, format: 'colmap', images: true, out: right, onWarning: warn });
  expect([readdirSync(join(right, 'images'))[0], aboutImages()]).toEqual([`00000${FIRST}.jpg`, []]);
  ffmpeg(['-i', input, '-vf', 'hflip,vflip', '-c:v', 'png', flipped]);
  await exportRun({ run: out, format: 'colmap', images: flipped, out: folder(), onWarning: warn });
  expect(aboutImages()).toHaveLength(1);
});

test('every point reaches the PLY, and a damaged scene stops only the formats that need it', async () => {
  const { content } = await exportRun({ run: out, format: 'ply' });
  expect(String(content).match(/ 6 -1$/gm)).toHaveLength((await readRunPoints(out)).length);
  const damaged = folder();
  cpSync(out, damaged, { recursive: true });
  writeFileSync(join(damaged, 'scene.bin.gz'), readFileSync(join(out, 'scene.bin.gz')).subarray(0, 999));
  expect(await refusal(exportRun({ run: damaged, format: 'ply' }))).toContain('scene.bin.gz');
  expect((await exportRun({ run: damaged, format: 'tum' })).content).toBe(
    readFileSync(join(out, 'trajectory.txt'), 'utf8'),
  );
});
