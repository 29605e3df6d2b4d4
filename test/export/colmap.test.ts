import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { Camera } from '../../src/geometry/camera.js';
import { formatJson } from '../../src/io/run/run-files.js';
import { exportRun } from '../../src/pipeline/export/export.js';
import { collectWarnings, refusal, scratchFiles } from '../support/input-files.js';
import { describeWithProgram } from '../support/programs.js';
import { camera, knownRunFiles, run } from './known-run.js';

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
    // Newer releases report on standard error.
    const call = (...args: string[]) =>
      execFileSync('sh', ['-c', '"$0" "$@" 2>&1', colmap, ...args], { encoding: 'utf8' });
    call('point_filtering', '--input_path', out, '--output_path', filtered, '--max_reproj_error', '0.001');
    expect(call('model_analyzer', '--path', filtered)).toMatch(
      /Registered images: 24\n.*Points: 4\n.*Observations: 96\n/,
    );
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
