import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadDetector } from '../../src/detection/load-detector.js';
import { refusal } from '../support/input-files.js';
import { constant, discImage, scratchFile, value, writeModel } from './onnx-graphs.js';

const NAMES = { names: "{0: 'cup', 1: 'bowl', 2: 'book'}", task: 'detect' };

async function detect(rows: number[][], metadata: Record<string, string>) {
  const dims = [1, rows.length, rows[0].length];
  const graph = {
    inputs: [value('images', [1, 3, 64, 64])],
    outputs: [value('output0', dims)],
    nodes: [constant('output0', dims, rows.flat())],
  };
  const detector = await loadDetector({
    model: writeModel('layout.onnx', { ...graph, metadata: { ...NAMES, ...metadata } }),
    threads: 1,
  });
  return detector.detect(discImage(200, 100, [0, 0], 1)).finally(() => detector.close());
}

test.each([
  [[0.5, 0.25, 0.2, 0.1, 0.75, 1], { head: 'RTDETRDecoder' }],
  [[0.5, 0.25, 0.2, 0.1, 0.1, 0.75, 0.3], { description: 'Ultralytics rtdetr-l model trained on coco.yaml' }],
])("RT-DETR's row %j is a centre and a size in the stretched image", async (row, metadata) => {
  expect(await detect([row], metadata)).toEqual([{ label: 'bowl', score: 0.75, box: [80, 20, 120, 30] }]);
});

const anchors = (...column: number[]) => column.map((number) => new Array(9).fill(number));

test.each([
  ['RT-DETR without its name', [[0.5, 0.25, 0.2, 0.1, 0.75, 1]], /from 0 to 1/],
  ['the same on an empty scene', [[0.5, 0.25, 0.2, 0.1, 0.01, 1]], /from 0 to 1/],
  ['centres and sizes', [[40, 30, 10, 10, 0.75, 1]], /not x1, y1, x2, y2/],
  ['the class before the score', [[10, 20, 30, 40, 0, 0.75]], /a score of 0 for class 0.75/],
  ['NaN', [new Array(6).fill(Number.NaN)], /NaN/],
  ['logits for each anchor', anchors(30, 30, 10, 10, -2, -5, -7), /a score of -2/],
  ['fractions for each anchor', anchors(0.5, 0.5, 0.1, 0.1, 0.9, 0, 0), /from 0 to 1/],
])('%s does not pass for an image with no objects', async (_, rows, message) => {
  expect(await refusal(detect(rows, {}))).toMatch(message);
});

test('one box that is inside out among good ones is only dropped', async () => {
  const rows = [
    [10, 20, 30, 40, 0.9, 0],
    [40, 30, 10, 10, 0.5, 1],
    [10, 20, 30, 40, 0.01, 2],
  ];
  expect(await detect(rows, {})).toMatchObject([{ label: 'cup' }]);
});

test('rows of padding are an image with no objects', async () => {
  expect(
    await detect(
      [
        [0, 0, 0, 0, 0, 0],
        [-1, -1, -1, -1, -1, -1],
      ],
      {},
    ),
  ).toEqual([]);
});

test('a file that declares millions of fields is refused before they fill the memory', async () => {
  const model = readFileSync(
    writeModel('small.onnx', { inputs: [value('images', [1, 3, 64, 64])], outputs: [value('output0', [1, 300, 6])] }),
  );
  const emptyOperatorSets = Buffer.alloc(2 ** 22, Buffer.of((8 << 3) | 2, 0));
  expect(
    await refusal(loadDetector({ model: scratchFile('vast.onnx', Buffer.concat([model, emptyOperatorSets])) })),
  ).toMatch(/not an ONNX model/);
});
