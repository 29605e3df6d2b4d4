import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Detection, Detector, Image } from '../../src/index.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import { SCENES_CAMERA } from '../../src/io/truth/rgbd-scenes.js';
import { evaluateScenes } from '../../src/pipeline/rgbd-scenes/rgbd-scenes.js';
import { outlineOf } from '../../tools/simulator/outline.js';
import { block, moved, scan } from '../evaluation/samples.js';
import { range, refusal, scratchFiles } from '../support/input-files.js';
import { truth as arc, balls } from './scene.js';

const { folder } = scratchFiles();
const truth = arc.filter((_, index) => index % 2 === 0);
const [mug, bowl] = balls;
/** The camera moves once in this many frames, and the trajectory has a keyframe each time. */
const STRIDE = 10;

/** Each frame is one shade of grey, which tells the detector where the camera is. */
const frame = (index: number) =>
  sharp({ create: { width: 640, height: 480, channels: 3, background: { r: index, g: index, b: index } } })
    .png()
    .toBuffer();

function shadeDetector() {
  const seen: number[] = [];
  const detect = async ({ data }: Image) => {
    seen.push(data[0]);
    return [mug, bowl].map(({ label, position }): Detection => {
      const cameraFromWorld = se3.inverse(truth[data[0]].worldFromCamera);
      const ball = { semiAxes: [0.03, 0.03, 0.03], rotation: so3.identity } as const;
      const {
        x = 0,
        y = 0,
        halfWidth = 0,
        halfHeight = 0,
      } = outlineOf(SCENES_CAMERA, cameraFromWorld, position, ball) ?? {};
      return { label, score: 0.9, box: [x - halfWidth, y - halfHeight, x + halfWidth, y + halfHeight] };
    });
  };
  const detector: Detector = {
    info: { name: 'shades', sha256: '0' },
    labels: ['cup', 'bowl'],
    detect,
    close: async () => {},
  };
  return { detector, seen };
}

async function dataSet() {
  const { ply, label } = scan([
    [4, block(mug.position)],
    [1, block(bowl.position)],
    [2, block([0, 1, 0])],
    [7, block([0, -1, 0])],
  ]);
  const poses = truth
    .map(({ worldFromCamera: { rotation: q, translation } }) =>
      `${[q[3], q[0], q[1], q[2], ...translation].join(' ')} \n`.repeat(STRIDE),
    )
    .join('');
  const files: Record<string, string | Buffer> = {
    'pc/01.pose': poses,
    'pc/01.ply': ply,
    'pc/01.label': label,
    'pc/02.pose': poses,
    'pc/03.pose': poses,
  };
  const images = await Promise.all(truth.map((_, index) => frame(index)));
  for (const index of range(STRIDE * truth.length)) {
    const stem = `imgs/scene_01/${String(index).padStart(5, '0')}`;
    files[`${stem}-color.png`] = images[Math.floor(index / STRIDE)];
    files[`${stem}-depth.png`] = images[0];
  }
  const byFrameNumber = formatTum(moved(truth).map((pose, index) => ({ ...pose, time: STRIDE * index })));
  return folder({
    ...files,
    'imgs/scene_02/00000-color.png': images[0],
    'imgs/scene_03/00000-color.png': images[0],
    'orb/scene_01.txt': byFrameNumber,
    'orb/02.txt': 'broken',
  });
}

test('the scenes that are present are run and tabulated, detecting once; the others are named', async () => {
  const [root, out] = [await dataSet(), folder()];
  const { detector, seen } = shadeDetector();
  const options = { root, out, detector, trajectories: join(root, 'orb'), ablations: true };
  const { sequences, skipped } = await evaluateScenes(options);
  expect(sequences).toMatchObject([
    { name: 'scene_01', model: 'shades', unknownClasses: ['cap'], maps: { default: { precision: 1, recall: 2 / 3 } } },
  ]);
  const [{ accuracy, runtime }] = sequences;
  expect(Object.values(accuracy).map(({ paperScaleCm }) => paperScaleCm)).toEqual([
    1.9,
    0.9,
    undefined,
    undefined,
    1,
    0.9,
    0.9,
    1,
  ]);
  for (const { pairs, sim3Cm, scaleCm } of Object.values(accuracy)) {
    expect(pairs).toBe(20);
    expect(Math.max(sim3Cm, scaleCm)).toBeLessThan(0.1);
  }
  expect(runtime.paper).toMatchObject({ detections: 2, objects: 2, keyframes: seen.length });
  expect(skipped.map(({ name, failed }) => `${name} ${failed}`)).toEqual([
    'scene_03 false',
    'scene_04 false',
    'scene_09 false',
    'scene_10 false',
    'scene_02 true',
  ]);
  expect(skipped[0].reason).toMatch(/a trajectory such as .*scene_03\.txt/);

  const saved = (name: string) => readFileSync(join(out, name), 'utf8');
  expect(saved('results.md')).toMatch(
    /\| scene_01 \| The paper's scene 1 \|.*\| GAPSLAM, paper preset +\| 0\.0\d +\| 0\.9 /s,
  );
  expect(saved('accuracy.csv').trim().split('\n')).toHaveLength(9);
  expect(saved('results.md')).toMatch(/\| soda_can +\| 0 of 1, .*no such class: cap\./s);
  const usesPoints = (method: string) => JSON.parse(saved(`scene_01/${method}/run.json`)).config.adjustment.points;
  expect(['paper', 'objects-only', 'default'].map(usesPoints)).toEqual([false, false, true]);
  expect(JSON.parse(saved('results.json')).sequences[0].odometry.file).toMatch(/scene_01\.txt$/);

  const calls = seen.length;
  await evaluateScenes({ ...options, scenes: [1] });
  expect(seen).toHaveLength(calls);
});

test('with nothing to run, it says what is missing', async () => {
  const root = folder({ 'pc/01.pose': '' });
  await expect(evaluateScenes({ root, out: folder(), scenes: [1] })).rejects.toThrow(
    /scene_01: missing .*imgs.scene_01/,
  );
  expect(await refusal(evaluateScenes({ root, out: folder(), scenes: [15] }))).toMatch(/no scene 15/);
});
