import { spawnSync } from 'node:child_process';
import { appendFileSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { deviceAdvice, nativeAdvice } from '../../src/detection/native-runtime.js';
import { readDetections } from '../../src/io/detections/detections.js';
import { detectFrames } from '../../src/pipeline/detect/detect.js';
import { maskMoments } from '../../src/scene/mask.js';
import { packageFile } from '../../src/support/package-files.js';
import {
  constant,
  discImage,
  endToEndYolo,
  INT64,
  node,
  scratch,
  scratchFile,
  value,
  writeModel,
} from './onnx-graphs.js';

const model = endToEndYolo('cup.onnx', [[0, 0, 64, 64, 0.9, 0]], { names: "{0: 'cup'}" });
const folder = join(scratch, 'pictures');

function runNode(script: string, ...words: string[]) {
  const env = { ...process.env, GAPSLAM_CACHE: join(scratch, 'cache') };
  return spawnSync(process.execPath, ['--import', 'tsx', script, ...words], {
    cwd: packageFile('.'),
    encoding: 'utf8',
    env,
  });
}

beforeAll(async () => {
  mkdirSync(folder);
  for (const index of [0, 1, 2, 3, 4]) {
    const { data, ...raw } = discImage(64, 48, [12 + 10 * index, 24], 8);
    await sharp(data, { raw }).toFile(join(folder, `${index}.png`));
  }
});

describe('gapslam detect', () => {
  it('writes frames in order, in a form that --detections reads, and overwrites nothing unasked', async () => {
    const out = join(scratch, 'every.jsonl');
    const summary = await detectFrames(folder, { model, out, every: 2, fps: 10, threads: 2 });
    expect(summary).toEqual({ model: 'cup.onnx', frames: 3, counts: new Map([['cup', 3]]) });
    const saved = await readDetections(out, { width: 64, height: 48 });
    expect(saved.times).toEqual([0, 0.2, 0.4]);
    const [{ mask }] = await saved.read(2);
    expect(mask && maskMoments(mask)?.centre[0]).toBeCloseTo(52, 0);

    await expect(detectFrames(folder, { model, out })).rejects.toThrow('--force');
    const picture = join(folder, '0.png');
    await expect(detectFrames(picture, { model, out: picture, force: true })).rejects.toThrow('the input itself');
  });

  it('keeps the earlier file when it is cancelled', async () => {
    const out = scratchFile('earlier.jsonl', 'earlier');
    const controller = new AbortController();
    const options = {
      model,
      out,
      force: true,
      threads: 1,
      signal: controller.signal,
      onProgress: () => controller.abort(),
    };
    await expect(detectFrames(folder, options)).rejects.toThrow(/abort/);
    expect(readFileSync(out, 'utf8')).toBe('earlier');
    expect(readdirSync(scratch).filter((name) => name.endsWith('.tmp'))).toEqual([]);
  });

  it('goes on where it was interrupted, even in the middle of a line, but not with other settings', async () => {
    const [out, unbroken] = ['resumed.jsonl', 'unbroken.jsonl'].map((name) => join(scratch, name));
    const work = join(scratch, '.resumed.jsonl.unfinished');
    const interrupt = (options = {}) => {
      const controller = new AbortController();
      const onProgress = ({ done }) => done === 2 && controller.abort();
      return expect(
        detectFrames(folder, { model, out, threads: 1, signal: controller.signal, onProgress, ...options }),
      ).rejects.toThrow(/abort/);
    };
    await interrupt();
    appendFileSync(join(work, readdirSync(work)[0]), '{"formatVersion":1,"ti');
    await interrupt({ minScore: 0.95 });
    const steps: number[] = [];
    const summary = await detectFrames(folder, { model, out, threads: 1, onProgress: ({ done }) => steps.push(done) });
    expect(steps).toEqual([3, 4, 5]);
    expect(summary).toEqual(await detectFrames(folder, { model, out: unbroken, threads: 1 }));
    expect(readFileSync(out, 'utf8')).toBe(readFileSync(unbroken, 'utf8'));
    expect(existsSync(work)).toBe(false);
  });

  it('falls back to WebAssembly where onnxruntime-node is not installed, and says how to get it', () => {
    const copy = join(scratch, 'install');
    for (const part of ['src', 'package.json']) cpSync(packageFile(part), join(copy, part), { recursive: true });
    mkdirSync(join(copy, 'node_modules'));
    for (const name of readdirSync(packageFile('node_modules')).filter((name) => name !== 'onnxruntime-node')) {
      symlinkSync(packageFile(`node_modules/${name}`), join(copy, 'node_modules', name), 'junction');
    }
    const out = join(scratch, 'web.jsonl');
    const words = ['detect', join(folder, '1.png'), '--model', model, '--out', out, '--threads', '1'];
    const { status, stdout, stderr } = runNode(join(copy, 'src/cli/main.ts'), ...words);
    expect(stderr).toMatch(/runs on WebAssembly.*npm install onnxruntime-node/);
    expect(stdout).toMatch(/^1 detection in 1 frame.*cup +1/s);
    expect([status, existsSync(out)]).toEqual([0, true]);
  });
});

it('lists the models with their state, and marks the default', () => {
  const { stdout } = runNode('src/cli/main.ts', 'models', 'list');
  expect(stdout).toMatch(/^\* yolo26n-seg +absent .*^ {2}yolov8n-mobilesam +absent .*AGPL/ms);
});

it('lets a program exit with its own status while the network is running', () => {
  const squarings = [0, 1, 2, 3].map((step) => node('MatMul', [`m${step}`, `m${step}`], `m${step + 1}`));
  const slow = writeModel('slow.onnx', {
    inputs: [value('images', [1, 3, 1024, 1024])],
    outputs: [value('output0', [1, 84, 'anchors'])],
    nodes: [
      node('Identity', ['images'], 'm0'),
      ...squarings,
      constant('ends', [2], [84, 100], INT64),
      constant('starts', [2], [0, 0], INT64),
      constant('axes', [2], [1, 2], INT64),
      node('ReduceMin', ['m4'], 'plane', { axes: [1], keepdims: 0 }),
      node('Slice', ['plane', 'starts', 'ends', 'axes'], 'output0'),
    ],
  });
  const script = `
    import { loadDetector } from ${JSON.stringify(import.meta.resolve('../../src/detection/load-detector.ts'))};
    const detector = await loadDetector({ model: process.argv[2], threads: 1 });
    const image = { width: 1024, height: 1024, channels: 1, data: new Uint8Array(1024 * 1024) };
    detector.detect(image).then(() => setTimeout(() => process.exit(7), 30));
    detector.detect(image);`;
  expect(runNode(scratchFile('exit.mjs', script), slow).status).toBe(7);
});

it('advises commands that any shell takes, and a release that has a binary for the machine', () => {
  expect(nativeAdvice('win32', 'x64')).toContain('`npm install onnxruntime-node --ignore-scripts`');
  expect(nativeAdvice('darwin', 'x64')).toContain('onnxruntime-node@1.23.2');
  expect(nativeAdvice('linux', 'arm')).not.toContain('npm');
  const [, script] = /`node (\S+)/.exec(deviceAdvice('cuda'));
  expect(readFileSync(packageFile(script), 'utf8')).toContain('--onnxruntime-node-install');
});
