import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { identifyModel, loadDetector } from '../../src/detection/load-detector.js';
import { InputError } from '../../src/support/errors.js';
import { discImage, endToEndYolo, HALF, INT64, node, scratch, scratchFile, value, writeModel } from './onnx-graphs.js';

const model = endToEndYolo('cup.onnx', [[0, 0, 64, 64, 0.9, 0]], { names: "{0: 'cup'}" });
const images = [20, 30, 40, 50, 35].map((x) => discImage(64, 48, [x, 24], 10));

async function refusal(options: Parameters<typeof loadDetector>[0]) {
  const failure = await loadDetector({ threads: 1, ...options }).catch((error) => error);
  expect(failure).toBeInstanceOf(InputError);
  return failure.message;
}

describe('refusals', () => {
  const image = value('images', [1, 3, 640, 640]);

  it('shows an unknown layout its shapes and the supported ones', async () => {
    const file = writeModel('classifier.onnx', { inputs: [image], outputs: [value('logits', ['batch', 1000])] });
    const message = await refusal({ model: file });
    expect(message).toContain('images float32 [1,3,640,640]');
    expect(message).toContain('logits float32 [?,1000]');
    for (const family of ['YOLOv8/11-seg', 'YOLO26-seg', 'RF-DETR-seg', 'Mask R-CNN', 'Detic'])
      expect(message).toContain(family);
  });

  const lists = [value('boxes', ['n', 4]), value('labels', ['n'], INT64), value('scores', ['n'])];
  it.each([
    ['YOLOv5-seg', { inputs: [image], outputs: [value('a', [1, 25200, 117]), value('b', [1, 32, 160, 160])] }],
    ['a pose model', { inputs: [image], outputs: [value('a', [1, 56, 8400])], metadata: { task: 'pose' } }],
    ['half precision', { inputs: [value('images', [1, 3, 64, 64], HALF)], outputs: [value('a', [1, 84, 8400], HALF)] }],
    ['channels last', { inputs: [value('images', [1, 640, 640, 3])], outputs: [value('a', [1, 84, 8400])] }],
    ['a batch of 8', { inputs: [value('images', [8, 3, 640, 640])], outputs: [value('a', [8, 84, 8400])] }],
    [
      'the zoo Mask R-CNN',
      { inputs: [value('image', [3, 'h', 'w'])], outputs: [...lists, value('m', ['n', 1, 28, 28])] },
    ],
  ])('does not mistake %s for a layout that it knows', async (_, graph) => {
    expect(await refusal({ model: writeModel('other.onnx', graph) })).toContain('layout is unknown');
  });

  it('says what is wrong with a file that is no model', async () => {
    const pointer = scratchFile('lfs.onnx', 'version https://git-lfs.github.com/spec/v1\n');
    expect(await refusal({ model: pointer })).toContain('git lfs pull');
    expect(await refusal({ model: scratchFile('best.pt', 'PK\x03\x04') })).toContain('yolo export');
    expect(await refusal({ model: scratchFile('cut.onnx', readFileSync(model).subarray(0, 200)) })).toContain(
      'cut short',
    );
    expect(await refusal({ model: `${scratch}/absent.onnx` })).toContain('no such file');
    expect(await refusal({ model: 'yolo26n' })).toContain('Did you mean "yolo26n-seg"?');
  });

  it('passes on why the runtime rejects a graph or a device', async () => {
    const graph = { inputs: [image], outputs: [value('a', [1, 84, 8400])], nodes: [node('Unheard', ['images'], 'a')] };
    expect(await refusal({ model: writeModel('broken.onnx', graph) })).toMatch(/broken\.onnx: .*Unheard/);
    const foreign = process.platform === 'win32' ? 'coreml' : 'dml';
    expect(await refusal({ model, device: foreign })).toContain(`--device ${foreign} does not work here`);
  });

  it("checks the classes and labels against the model's", async () => {
    expect(await refusal({ model, labels: 'coco91' })).toContain('but coco91 names 91');
    expect(await refusal({ model, classes: ['cups'] })).toContain('Did you mean "cup"?');
  });
});

it('identifies a model by the hash of its file', async () => {
  const sha256 = createHash('sha256').update(readFileSync(model)).digest('hex');
  expect((await identifyModel({ model })).info).toEqual({ name: 'cup.onnx', sha256, layout: 'yolo-seg-end-to-end' });
});

it('gives each of many concurrent calls its own answer, the same on WebAssembly', async () => {
  const [native, web] = [
    await loadDetector({ model, threads: 2 }),
    await loadDetector({ model, threads: 1, device: 'wasm' }),
  ];
  expect([native.concurrency, web.concurrency]).toEqual([2, 1]);
  expect(web.info.runtime).toMatch(/^onnxruntime-web \d/);
  const oneByOne = [];
  for (const image of images) oneByOne.push(await web.detect(image));
  expect(await Promise.all(images.map((image) => native.detect(image)))).toEqual(oneByOne);
  expect(new Set(oneByOne.map(([{ mask }]) => mask?.counts[0])).size).toBe(images.length);
  await expect(native.detect({ ...images[0], width: 10 })).rejects.toThrow(InputError);
  await Promise.all([native.close(), web.close()]);
  await expect(native.detect(images[0])).rejects.toThrow('closed');
});
