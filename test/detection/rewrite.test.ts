import { describe, expect, it } from 'vitest';
import { weighPlanes } from '../../src/detection/decoders/yolo-masks.js';
import { fillPlanes } from '../../src/detection/image-planes.js';
import { loadDetector } from '../../src/detection/load-detector.js';
import { inspectModel } from '../../src/detection/model.js';
import { OnnxDetector } from '../../src/detection/onnx-detector.js';
import { decodeModel } from '../../src/detection/onnx-file.js';
import { SessionPool } from '../../src/detection/session.js';
import { openFrames } from '../../src/io/frames/frames.js';
import { decodeMask, maskMoments } from '../../src/scene/mask.js';
import { packageFile } from '../../src/support/package-files.js';
import { Random } from '../../src/support/random.js';
import { expectClose } from '../support/numeric.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';
import { constant, INT64, node, value, writeModel } from './onnx-graphs.js';

const OPTIONS = { threads: 1, classes: ['all'] };

/** The file as it is, with no rewriting. */
async function loadAsExported(file: string) {
  const pool = await SessionPool.open({ device: 'cpu', threads: 1 }, 1, () => [file]);
  return new OnnxDetector(await inspectModel([file], {}), pool, { minScore: 0.25, isWanted: () => true });
}

async function detectAll(opening, images) {
  const detector = await opening;
  const found = [];
  for (const image of images) found.push(await detector.detect(image));
  await detector.close();
  return found;
}

function expectSame(actual, expected) {
  expect(actual.map((found) => found.length)).toEqual(expected.map((found) => found.length));
  expect(expected.every((found) => found.length > 0)).toBe(true);
  expected.flat().forEach(({ label, score, box, mask }, index) => {
    const other = actual.flat()[index];
    expect(other.label).toBe(label);
    expectClose([other.score, ...other.box], [score, ...box], 0.011);
    const pixels = decodeMask(other.mask);
    expect(decodeMask(mask).filter((inside, pixel) => inside !== pixels[pixel]).length).toBeLessThanOrEqual(1);
  });
}

function noise(width: number, height: number) {
  const random = new Random(width);
  return {
    width,
    height,
    channels: 3,
    data: Uint8Array.from({ length: 3 * width * height }, () => random.integer(256)),
  };
}

/** A 128 × 128 model with random weights and Ultralytics' mask head, which always finds one object all over. */
function randomYolo(name: string, { fine = {}, split = [4, 4], fixed = true } = {}) {
  const random = new Random(1);
  const nodes = [];
  const weights = (output, dims, sigma = 0.4) => {
    nodes.push(
      constant(
        output,
        dims,
        Array.from({ length: dims.reduce((a, b) => a * b) }, () => sigma * random.normal()),
      ),
    );
    return output;
  };
  const layer = (input, output, [to, from, side], attributes = {}) => {
    const inputs = [
      input,
      weights(`${output}.w`, [to, from, side, side], 1.5 / side / from ** 0.5),
      weights(`${output}.b`, [to]),
    ];
    nodes.push(node('Conv', inputs, `${output}.x`, { pads: new Array(4).fill(side >> 1), ...attributes }));
    nodes.push(node('Sigmoid', [`${output}.x`], `${output}.s`), node('Mul', [`${output}.x`, `${output}.s`], output));
  };
  nodes.push(node('Conv', ['images', weights('stem.w', [6, 3, 8, 8])], 'stem', { strides: [8, 8] }));
  layer('stem', 'both', [8, 6, 1]);
  nodes.push(node('Split', ['both'], ['left', 'right'], { axis: 1, split }));
  nodes.push(node('Concat', ['right', 'left'], 'features', { axis: 1 }));
  layer('features', 'fused', [8, 8, 3]);
  layer('fused', 'coarse', [5, 8, 3]);
  const enlargement = ['coarse', weights('up.w', [5, 7, 2, 2]), weights('up.b', [7], 2)];
  nodes.push(node('ConvTranspose', enlargement, 'up', { strides: [2, 2], auto_pad: 'NOTSET', output_padding: [0, 0] }));
  layer('up', 'fine', [6, 7, 3], fine);
  layer('fine', 'output1', [3, 6, 1]);
  nodes.push(constant('output0', [1, 2, 9], [0, 0, 128, 128, 0.9, 0, 1, -1, 0.2, 0, 0, 128, 128, 0.8, 0, -1, 1, -0.2]));
  return writeModel(name, {
    inputs: [value('images', fixed ? [1, 3, 128, 128] : [1, 3, 'height', 'width'])],
    outputs: [value('output0', [1, 2, 9]), value('output1', fixed ? [1, 3, 32, 32] : [1, 3, 'rows', 'columns'])],
    nodes,
    metadata: { stride: '32', imgsz: '[128, 128]', names: "{0: 'cup'}" },
  });
}

async function operatorsOfStreamlined(file: string) {
  const { decoder, bytes } = await inspectModel([file], {});
  const graph = decodeModel(decoder.streamline(bytes, false)?.bytes ?? bytes).graph;
  return ['ConvTranspose', 'Split'].filter((kind) => graph.nodes.some(({ operator }) => operator === kind));
}

describe('a streamlined network', () => {
  const images = [noise(128, 128), noise(128, 37), noise(50, 128), noise(200, 32)];

  it.each(['cpu', 'wasm'])('finds the same masks on %s, up to every border and with any padding', async (device) => {
    const model = randomYolo('random.onnx');
    expect(await operatorsOfStreamlined(model)).toEqual([]);
    const expected = await detectAll(loadAsExported(model), images);
    expect(Math.min(...expected.flat().map(({ mask }) => mask.counts.length))).toBeGreaterThan(20);
    expectSame(await detectAll(loadDetector({ ...OPTIONS, model, device }), images), expected);
  });

  it.each([
    ['a dilated layer', { fine: { dilations: [2, 2], pads: [2, 2, 2, 2] } }, ['ConvTranspose']],
    ['a shifted layer', { fine: { pads: [2, 2, 0, 0] } }, ['ConvTranspose']],
    ['free sizes', { fixed: false }, []],
    ['an unequal split', { split: [3, 5] }, ['Split']],
  ])('finds the same with %s, and rewrites only what it knows', async (name, changes, kept) => {
    const model = randomYolo(`${name}.onnx`, changes);
    expect(await operatorsOfStreamlined(model)).toEqual(kept);
    expectSame(
      await detectAll(loadDetector({ ...OPTIONS, model }), images),
      await detectAll(loadAsExported(model), images),
    );
  });
});

describe('the least padding', () => {
  /** One class on 64 × 64. Each box is 8 pixels wide about its anchor, and scores the mean of its cell's red. */
  function anchorYolo(name: string, rigid = false) {
    const levels = [8, 16, 32];
    const anchors = levels.flatMap((stride) =>
      Array.from({ length: (64 / stride) ** 2 }, (_, cell) => {
        const [x, y] = [cell % (64 / stride), Math.floor(cell / (64 / stride))];
        return [(x + 0.5) * stride, (y + 0.5) * stride, 8, 8];
      }),
    );
    const nodes = levels.flatMap((stride) => [
      constant(
        `w${stride}`,
        [1, 3, stride, stride],
        Array.from({ length: 3 * stride ** 2 }, (_, k) => (k < stride ** 2 ? stride ** -2 : 0)),
      ),
      node('Conv', ['images', `w${stride}`], `grid${stride}`, { strides: [stride, stride] }),
      constant(`shape${stride}`, [3], rigid ? [1, (64 / stride) ** 2, 1] : [1, 1, (64 / stride) ** 2], INT64),
      node('Reshape', [`grid${stride}`, `shape${stride}`], `listed${stride}`),
      node('Transpose', [`listed${stride}`], `row${stride}`, { perm: rigid ? [0, 2, 1] : [0, 1, 2] }),
    ]);
    nodes.push(
      constant(
        'boxes',
        [1, 4, 84],
        [0, 1, 2, 3].flatMap((row) => anchors.map((anchor) => anchor[row])),
      ),
    );
    nodes.push(
      node(
        'Concat',
        levels.map((stride) => `row${stride}`),
        'scores',
        { axis: 2 },
      ),
    );
    nodes.push(node('Concat', ['boxes', 'scores'], 'output0', { axis: 1 }));
    const metadata = { stride: '32', names: "{0: 'cup'}" };
    return writeModel(name, {
      inputs: [value('images', [1, 3, 64, 64])],
      outputs: [value('output0', [1, 5, 84])],
      nodes,
      metadata,
    });
  }

  function redCell(width: number, height: number, [x, y]: number[]) {
    const isRed = (at) => at % 3 === 0 && ((at / 3) % width) >> 3 === x && Math.floor(at / 3 / width) >> 3 === y;
    return {
      width,
      height,
      channels: 3,
      data: Uint8Array.from({ length: 3 * width * height }, (_, at) => 255 * isRed(at)),
    };
  }

  // The padding is grey, so it scores 0.45 wherever there is any.
  const images = [redCell(64, 32, [6, 1]), redCell(32, 64, [2, 5])];
  const boxes = [
    [48, 8, 56, 16],
    [16, 40, 24, 48],
  ];

  it('gives the network fewer pixels, and keeps each box at its anchor', async () => {
    const { decoder, bytes } = await inspectModel([anchorYolo('anchors.onnx')], {});
    const lean = decoder.streamline(bytes, true);
    const pool = await SessionPool.open({ device: 'cpu', threads: 1 }, 1, () => [lean.bytes]);
    for (const [index, image] of images.entries()) {
      const sizes = [];
      const run = (network, inputs) => sizes.push(inputs.images.dims.slice(2)) && pool.run(network, inputs);
      expect((await lean.decoder.find(image, 0.9, run)).map(({ box }) => box)).toEqual([boxes[index]]);
      expect(sizes).toEqual([[image.height, image.width]]);
    }
    await pool.close();
  });

  it('falls back on the exported size where the graph holds it in an unknown way', async () => {
    const model = anchorYolo('rigid.onnx', true);
    const found = await detectAll(loadDetector({ ...OPTIONS, model, minScore: 0.9, leastPadding: true }), images);
    expect(found.flat().map(({ box }) => box)).toEqual(boxes);
  });
});

describeWithData('real weights', () => {
  const model = sharedFile('models/yolo26n-seg.onnx');

  async function demoFrames() {
    const images = [];
    const source = await openFrames(packageFile('demo/clip.mp4'));
    for await (const { image } of source.frames({ indices: [0, 50] })) images.push(image);
    return images;
  }

  it('find the same when streamlined, and nearly so with the least padding', async () => {
    expect(await operatorsOfStreamlined(model)).not.toContain('ConvTranspose');
    const images = await demoFrames();
    const expected = await detectAll(loadAsExported(model), images);
    expectSame(await detectAll(loadDetector({ ...OPTIONS, model }), images), expected);

    const trimmed = await detectAll(loadDetector({ ...OPTIONS, model, leastPadding: true }), images);
    expect(trimmed).not.toEqual(expected);
    const sure = expected[1].filter(({ score, mask }) => score > 0.6 && maskMoments(mask).area < 10_000);
    expect(sure.length).toBeGreaterThan(3);
    const centres = trimmed[1].map((found) => maskMoments(found.mask).centre);
    const shifts = sure
      .map(({ mask }) => maskMoments(mask))
      .map(
        ({ area, centre }) =>
          Math.min(...centres.map(([x, y]) => Math.hypot(centre[0] - x, centre[1] - y))) / Math.sqrt(area),
      )
      .sort((a, b) => a - b);
    // As shares of the mask's size. A wrong anchor would move all; the network may outline one differently.
    expect(shifts.at(-2)).toBeLessThan(0.01);
    expect(shifts.at(-1)).toBeLessThan(0.1);
  });
});

it.each([1, 3, 4, 5, 32])('weighs %i planes as the plain loop does', (count) => {
  const random = new Random(count);
  const draw = (length) => Float32Array.from({ length }, () => random.normal());
  const [planes, weights, sums] = [draw(10 * count), draw(count), draw(10)];
  const expected = sums.map((old, cell) =>
    cell < 2 || cell >= 9 ? old : weights.reduce((total, weight, k) => total + weight * planes[10 * k + cell], 0),
  );
  weighPlanes(planes, 10, Float32Array.of(...weights, 0, 0, 0), 2, 9, sums);
  expectClose(sums, expected, 1e-5);
});

it.each([1, 3])('fills used planes from an image of %i channels as the plain loop does', (channels) => {
  const image = { width: 3, height: 2, channels, data: noise(3, 2).data.subarray(0, 6 * channels) };
  const normalization = { mean: [1, 2, 3], deviation: [4, 8, 16], padding: -7 };
  const expected = Array.from({ length: 3 * 5 * 6 }, (_, at) => {
    const [colour, y, x] = [Math.floor(at / 30), (Math.floor(at / 6) % 5) - 2, (at % 6) - 1];
    if (x < 0 || x >= 3 || y < 0 || y >= 2) return -7;
    return (image.data[(3 * y + x) * channels + (colour % channels)] - colour - 1) / (4 << colour);
  });
  const used = new Float32Array(90).fill(99);
  expect([...fillPlanes({ dims: [1, 3, 5, 6], image, left: 1, top: 2, normalization }, used)]).toEqual(expected);
});
