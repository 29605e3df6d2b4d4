import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import { formatColmap } from '../../src/export/formats/colmap.js';
import type { Camera } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import { formatJson } from '../../src/io/run/run-files.js';
import { type ExportOptions, exportRun } from '../../src/pipeline/export/export.js';
import { Random } from '../../src/support/random.js';
import { adjustWithColmap, callColmap } from '../../tools/bench/colmap-adjust.js';
import { collectWarnings, range, refusal, scratchFiles } from '../support/input-files.js';
import { describeWithProgram } from '../support/programs.js';
import { camera, knownPoints, knownRunFiles, run, trajectory } from './known-run.js';

const { folder } = scratchFiles();

const lenses: [string, Camera][] = [
  ['PINHOLE', { ...camera, distortion: [] }],
  ['OPENCV', camera],
  ['FULL_OPENCV', { ...camera, distortion: [0.2, -0.9, -0.005, 0.002, 1.1] }],
  ['OPENCV_FISHEYE', { ...camera, model: 'fisheye', distortion: [0.03, -0.01, 0.02, 0.004] }],
];

describeWithProgram('colmap', 'COLMAP itself', (colmap) => {
  test.each(lenses)('reprojects every observation of a %s model to within 0.001 px', async (model, lens) => {
    const [out, filtered] = [folder(), folder()];
    await exportRun({ run: folder(knownRunFiles(lens)), format: 'colmap', out, scaleFactor: 0.4, up: 'cameras' });
    expect(readFileSync(join(out, 'cameras.txt'), 'utf8')).toContain(`1 ${model} 640 480`);
    const call = (...words: string[]) => callColmap(colmap, ...words);
    call('point_filtering', '--input_path', out, '--output_path', filtered, '--max_reproj_error', '0.001');
    expect(call('model_analyzer', '--path', filtered)).toMatch(
      /Registered images: 24\n.*Points: 4\n.*Observations: 96\n/,
    );
  });

  test('adjusts a model of points down to their noise and no further, whatever odd tracks it was given', () => {
    const random = new Random(4);
    const points = knownPoints().map((point, id) => ({
      ...{ ...point, id },
      sightings: point.sightings
        .filter(({ keyframe }) => keyframe !== 7)
        .map(({ keyframe, pixel: [x, y] }) => ({
          keyframe,
          pixel: [x + 0.3 * random.normal(), y + 0.3 * random.normal()] as const,
        })),
    }));
    const [once] = points[0].sightings;
    const behind = se3.apply(trajectory[once.keyframe].worldFromCamera, [0, 0, -9]);
    const odd = [
      { ...points[0], id: 400, sightings: [] },
      { ...points[0], id: 401, sightings: [once, once] },
      { ...points[0], id: 402, sightings: [once, { ...once, keyframe: 99 }] },
      { ...points[0], id: 403, sightings: points[0].sightings.slice(0, 2), position: behind },
    ];
    const images = new Map(trajectory.map((pose, keyframe) => [keyframe, { ...pose, name: `${keyframe}.png` }]));
    const files = formatColmap({ units: 'input', camera, images, points: [...points, ...odd] });
    expect(files['points3D.txt']).toMatch(/\n399( \S+){3} 200 120 40 .*\n$/);
    const { costBefore, costAfter, observations, before, after } = adjustWithColmap(colmap, folder(files), folder());
    expect(observations).toBe(2300);
    expect(costBefore).toBeCloseTo(0.3 * Math.SQRT1_2, 2);
    // 1,340 unknowns take up their share of 4,600 residuals.
    expect(costAfter / costBefore).toBeCloseTo(Math.sqrt(1 - 1340 / 4600), 1);
    const seen = (poses: typeof before) => poses.filter(({ time }) => time !== 8);
    expect(evaluateTrajectory(seen(after), seen(before)).ape.rmse).toBeLessThan(0.01);
  });
});

test("images are named by their files, or by a video's frame numbers", async () => {
  const names = async (files: Record<string, string>, onWarning?: (message: string) => void) => {
    const out = folder();
    await exportRun({ run: folder(files), format: 'colmap', out, onWarning });
    return readFileSync(join(out, 'images.txt'), 'utf8')
      .match(/\S+\.(png|jpg)$/gm)
      ?.slice(0, 2);
  };
  expect(await names(knownRunFiles())).toEqual(['000000.png', '000003.png']);
  const keyframeSources = run.keyframeSources?.map(({ pose }) => ({ pose, name: `my shot ${pose}.jpg` }));
  const { warnings, warn } = collectWarnings();
  const renamed = await names({ ...knownRunFiles(), 'run.json': formatJson({ ...run, keyframeSources }) }, warn);
  expect(renamed).toEqual(['my_shot_0.jpg', 'my_shot_1.jpg']);
  expect(warnings).toEqual([expect.stringContaining('first space')]);
});

describe('with the images', () => {
  const shade = (frame: number) => 3 * frame;
  let frames: string;
  const runFrom = (input?: string) =>
    folder({ ...knownRunFiles(), 'run.json': formatJson({ ...run, inputs: input ? { input } : {} }) });
  const attempt = (options: Partial<ExportOptions>) =>
    refusal(exportRun({ run: runFrom(frames), format: 'colmap', images: true, out: folder(), ...options }));
  const picture = (value: number) =>
    sharp({ create: { ...camera, channels: 3, background: { r: value, g: value, b: value } } })
      .png()
      .toBuffer();

  beforeAll(async () => {
    const files = range(70).map(async (frame) => [`shot ${frame}.png`, await picture(frame % 3 ? 0 : shade(frame))]);
    frames = folder(Object.fromEntries(await Promise.all(files)));
  });

  test('each name of the model is the right frame, in the layout that trainers read', async () => {
    const out = folder();
    await exportRun({ run: runFrom(join(frames, 'gone')), format: 'colmap', images: frames, out });
    const names = readFileSync(join(out, 'sparse/0/images.txt'), 'utf8').match(/\S+\.jpg$/gm) ?? [];
    expect([names.length, names]).toEqual([24, readdirSync(join(out, 'images'))]);
    const pixels = await sharp(join(out, 'images', names[20]))
      .raw()
      .toBuffer();
    expect([pixels.length, pixels[0]]).toEqual([640 * 480 * 3, shade(60)]);
  });

  test('refuses frames that are gone or of another run, and to write among them', async () => {
    expect(await attempt({ run: runFrom(join(frames, 'gone')) })).toMatch(/gone: .*--images PATH/);
    expect(await attempt({ run: runFrom() })).toContain('has no frames');
    expect(await attempt({ images: folder({ '0.png': await picture(0) }) })).toContain('not those of this run');
    expect(await attempt({ out: frames })).toContain("among the run's own images");
    expect(readdirSync(frames)).toHaveLength(70);
    expect(await attempt({ format: 'ply' })).toContain('colmap only');
  });
});

test('refuses a run with no camera, a damaged one, and no folder to write to', async () => {
  const attempt = (changes: Record<string, string>, out = folder()) =>
    refusal(exportRun({ run: folder({ ...knownRunFiles(), ...changes }), format: 'colmap', out }));
  expect(await attempt({ 'run.json': formatJson({ ...run, camera: undefined }) })).toContain('has no camera');
  expect(await attempt({ 'detections.jsonl': '{"detections": []}\n' })).toContain(
    'disagree on the number of keyframes',
  );
  expect(await attempt({ 'detections.jsonl': '{"detections": []}\n{"det' })).toMatch(/detections.jsonl:2: /);
  expect(await attempt({}, '')).toContain('Name a folder');
});
