import { describe, expect, it } from 'vitest';
import { type DetectorOptions, loadDetector } from '../../src/detection/load-detector.js';
import type { Detection } from '../../src/scene/detection.js';
import { maskMoments } from '../../src/scene/mask.js';
import { InputError } from '../../src/support/errors.js';
import type { Image } from '../../src/support/image.js';
import {
  BOOL,
  constant,
  discImage,
  endToEndYolo,
  INT64,
  node,
  quarterSize,
  RED,
  scratchFile,
  value,
  writeModel,
} from './onnx-graphs.js';

async function detect(model: string, images: Image[], options: DetectorOptions = {}) {
  const notices: string[] = [];
  const detector = await loadDetector({ model, threads: 1, notify: (notice) => notices.push(notice), ...options });
  try {
    const results = await Promise.all(images.map((image) => detector.detect(image)));
    return { results, found: results[0], notices, info: detector.info };
  } finally {
    await detector.close();
  }
}

function expectDisc({ mask }: Detection, [x, y]: number[], radius: number, tolerance = 0.25) {
  const { centre, area } = maskMoments(mask as NonNullable<typeof mask>) ?? { centre: [], area: 0 };
  expect(Math.hypot(centre[0] - x, centre[1] - y)).toBeLessThan(tolerance);
  expect(area / (Math.PI * radius ** 2)).toBeCloseTo(1, 1);
}

const summary = (found: Detection[]) => found.map(({ label, score }) => [label, score]);
const names = `{0: 'person', 1: 'cup', 2: "chef's bowl"}`;

describe('YOLO', () => {
  it('puts masks where the pixels are, whether the image is enlarged, reduced, wide or tall', async () => {
    const model = endToEndYolo('whole.onnx', [[0, 0, 320, 256, 0.9, 1]], { names }, [256, 320]);
    const sizes = [
      [320, 200],
      [200, 120],
      [1003, 431],
      [301, 640],
    ];
    const images = sizes.map(([width, height]) => discImage(width, height, [0.6 * width, 0.4 * height], height / 7));
    const { results, info } = await detect(model, images);
    expect(info.layout).toBe('yolo-seg-end-to-end');
    sizes.forEach(([width, height], index) => {
      expect(results[index][0].box).toEqual([0, 0, width, height]);
      expectDisc(results[index][0], [0.6 * width, 0.4 * height], height / 7);
    });
  });

  it('keeps both labels of one object, crops to the box, and drops people, low scores and empty masks', async () => {
    const rows = [
      [0, 16, 32, 48, 0.5, 2],
      [0, 16, 64, 48, 0.8, 1],
      [0, 16, 64, 48, 0.9, 0],
      [0, 16, 64, 48, 0.2, 1],
      [0, 16, 8, 24, 0.7, 1],
      [0, 0, 0, 0, 0, 0],
    ];
    const { found } = await detect(endToEndYolo('rows.onnx', rows, { names }), [discImage(128, 64, [63.5, 31.5], 24)]);
    expect(summary(found)).toEqual([
      ['cup', 0.8],
      ["chef's bowl", 0.5],
    ]);
    expect(found[1].box).toEqual([0, 0, 64, 64]);
    const [whole, half] = found.map(({ mask }) => (mask && maskMoments(mask)?.area) ?? 0);
    expect(half).toBe(whole / 2);
  });

  const anchors = [
    [32, 32, 40, 40, 0.1, 0.6, 0.3],
    [33, 32, 40, 40, 0.0, 0.9, 0.0],
    [32, 33, 40, 40, 0.0, 0.3, 0.4],
    [32, 32, 20, 20, 0.0, 0.5, 0.0],
    [32, 32, 40, 40, 0.7, 0.0, 0.0],
    ...Array(16).fill([5, 5, 4, 4, 0.01, 0.01, 0.01]),
  ];
  const transposed = (rows: number[][]) => rows[0].flatMap((_, column) => rows.map((row) => row[column]));

  it('suppresses overlaps within a class only, and pads a free input just to the stride', async () => {
    const model = writeModel('anchors.onnx', {
      inputs: [value('images', ['batch', 3, 'height', 'width'])],
      outputs: [value('output0', ['batch', 10, 'anchors']), value('output1', ['batch', 3, 'rows', 'columns'])],
      nodes: [
        constant('output0', [1, 10, 21], transposed(anchors.map((row) => [...row, ...RED]))),
        quarterSize('images', 'output1'),
      ],
      metadata: { names, imgsz: '[128, 128]', stride: '32' },
    });
    // 128×60 pads to 128×64, so y shifts by 2; a square input would shift it by 34.
    const { found, info } = await detect(model, [discImage(128, 60, [32, 30], 14)], {
      classes: ['cup', "Chef's_Bowl"],
    });
    expect(info.layout).toBe('yolo-seg');
    expect(summary(found)).toEqual([
      ['cup', 0.9],
      ['cup', 0.5],
      ["chef's bowl", 0.4],
    ]);
    expect(found[0].box).toEqual([13, 10, 53, 50]);
    expectDisc(found[0], [32, 30], 14);
  });

  it('gives boxes alone for a model without masks, named by --labels, also for a grey image', async () => {
    const model = writeModel('boxes.onnx', {
      inputs: [value('images', [1, 3, 64, 64])],
      outputs: [value('output0', [1, 7, 21])],
      nodes: [constant('output0', [1, 7, 21], transposed(anchors))],
    });
    const grey = { width: 32, height: 32, channels: 1 as const, data: new Uint8Array(1024) };
    const { found } = await detect(model, [grey], {
      labels: scratchFile('three.txt', 'nut\nbolt\nwasher\n'),
      minScore: 0.65,
    });
    expect(found).toEqual([
      { label: 'bolt', score: 0.9, box: [6.5, 6, 26.5, 26] },
      { label: 'nut', score: 0.7, box: [6, 6, 26, 26] },
    ]);
    await expect(loadDetector({ model })).rejects.toThrow(/boxes\.onnx: .*no class names.*--labels/);
    await expect(loadDetector({ model, labels: 'coco' })).rejects.toThrow(/has 3 classes, but coco names 80/);
  });
});

describe('RF-DETR', () => {
  // Query q's mask is colour q of the normalised input, and its logits are `bias` plus that colour's maximum.
  const model = (name: string, slots: number, bias: Record<number, number>[]) =>
    writeModel(name, {
      inputs: [value('input', [1, 3, 192, 192])],
      outputs: [value('labels', [1, 3, slots]), value('dets', [1, 3, 4]), value('masks', [1, 3, 48, 48])],
      nodes: [
        constant('dets', [1, 3, 4], [0.5, 0.5, 0.8, 0.6, 0.5, 0.5, 1, 1, 0.5, 0.5, 1, 1]),
        constant(
          'bias',
          [1, 3, slots],
          bias.flatMap((row) => Array.from({ length: slots }, (_, slot) => row[slot] ?? -20)),
        ),
        node('ReduceMax', ['input'], 'rows', { axes: [3], keepdims: 0 }),
        node('ReduceMax', ['rows'], 'peaks', { axes: [2] }),
        node('Add', ['bias', 'peaks'], 'labels'),
        quarterSize('input', 'masks'),
      ],
    });
  const image = discImage(192, 100, [110, 45], 22);

  it("stretches, normalises as ImageNet, and reads COCO's 91 ids", async () => {
    const { found, notices } = await detect(model('detr.onnx', 91, [{ 47: -1, 0: 5, 12: 5 }, {}, {}]), [image]);
    expect(found.map(({ label, box }) => [label, box])).toEqual([['cup', [19.2, 20, 172.8, 80]]]);
    expect(found[0].score).toBeCloseTo(1 / (1 + Math.exp(1 - (1 - 0.485) / 0.229)), 3);
    expectDisc(found[0], [110, 45], 22);
    expect(notices).toEqual([expect.stringContaining('assuming --labels coco91')]);
  });

  it("tells logits from boxes by name, and skips a custom model's background slot", async () => {
    const labels = scratchFile('parts.txt', 'nut\nbolt\nwasher');
    const { found } = await detect(model('custom.onnx', 4, [{ 1: 0, 3: 5 }, {}, {}]), [image], { labels });
    expect(found.map(({ label }) => label)).toEqual(['bolt']);
  });
});

describe('Mask R-CNN', () => {
  const model = (name: string, masks: Uint8Array[]) =>
    writeModel(name, {
      inputs: [value('image', [3, 'height', 'width'])],
      outputs: [
        value('boxes', ['n', 4]),
        value('labels', ['n'], INT64),
        value('scores', ['n']),
        value('masks', ['n', 1, 'h', 'w']),
      ],
      nodes: [
        constant('boxes', [3, 4], Array(3).fill([10, 20, 150, 100]).flat()),
        constant('labels', [3], [51, 47, 1], INT64),
        constant('scores', [3], [0.9, 0.1, 0.8]),
        ...masks,
      ],
    });
  const image = discImage(200, 120, [70.3, 55], 25);

  it('takes an image without a batch axis, in 0 to 1, and gives full-size masks', async () => {
    const { found, info } = await detect(model('rcnn.onnx', [node('Unsqueeze', ['image'], 'masks', { axes: [1] })]), [
      image,
    ]);
    expect(info.layout).toBe('mask-rcnn');
    expect(found.map(({ label, box }) => [label, box])).toEqual([['bowl', [10, 20, 150, 100]]]);
    expectDisc(found[0], [70.3, 55], 25, 0.1);
  });

  it('refuses a look-alike whose masks turn out to have another size', async () => {
    const masks = [node('Unsqueeze', ['image'], 'full', { axes: [1] }), quarterSize('full', 'masks')];
    await expect(detect(model('zoo.onnx', masks), [image])).rejects.toThrow(
      /zoo\.onnx: .*masks of shape \[3,1,30,50\]/,
    );
  });
});

describe('Detic', () => {
  // The scores are the brightest red, green and blue over 300: they show the input's range and order.
  const scores = [
    node('ReduceMax', ['img'], 'peaks', { axes: [0, 2, 3], keepdims: 0 }),
    constant('range', [3], [300, 300, 3000]),
    node('Div', ['peaks', 'range'], 'scores'),
  ];
  const img = value('img', [1, 3, 'h', 'w']);
  const lists = [value('boxes', ['n', 4]), value('scores', ['n']), value('classes', ['n'], INT64)];
  const image = discImage(400, 300, [150, 120], 50);
  const boxRelative = (name: string, classId: number) =>
    writeModel(name, {
      inputs: [img],
      outputs: [...lists, value('masks', ['n', 1, 4, 4])],
      nodes: [
        ...scores,
        constant('boxes', [3, 4], Array(3).fill([200, 100, 360, 260]).flat()),
        constant('classes', [3], [classId, 0, 0], INT64),
        constant('masks', [3, 1, 4, 4], Array(12).fill([1, 0, 0, 0]).flat()),
      ],
    });

  it('scales to 800 pixels, pastes masks into their boxes, and names LVIS classes', async () => {
    const { found } = await detect(boxRelative('detic.onnx', 343), [image]);
    expect(found.map(({ label, score, box }) => [label, score, box])).toEqual([['cup', 0.85, [100, 50, 180, 130]]]);
    expect(found[0].mask && maskMoments(found[0].mask)).toMatchObject({ area: 20 * 80, centre: [109.5, 89.5] });
  });

  it('asks for names when a class lies past the list', async () => {
    const failure = await detect(boxRelative('in21k.onnx', 5000), [image]).catch((error) => error);
    expect(failure).toBeInstanceOf(InputError);
    expect(failure.message).toMatch(/class 5000.*--labels/);
  });

  it('gives the opset 16 export its size, and reads its boolean masks', async () => {
    const model = writeModel('detic_op16.onnx', {
      inputs: [img, value('im_hw', [2], INT64)],
      outputs: [...lists, value('masks', ['n', 'h', 'w'], BOOL)],
      nodes: [
        ...scores,
        node('Cast', ['im_hw'], 'size', { to: 1 }),
        constant('corners', [3, 2, 4], Array(3).fill([0, 0.1, 0, 0.9, 0.1, 0, 0.7, 0]).flat()),
        node('MatMul', ['size', 'corners'], 'boxes'),
        constant('classes', [3], [138, 0, 0], INT64),
        node('Squeeze', ['img'], 'planes', { axes: [0] }),
        constant('half', [], [127.5]),
        node('Greater', ['planes', 'half'], 'masks'),
      ],
    });
    const { found, info } = await detect(model, [image]);
    expect(info.layout).toBe('detic-op16');
    expect(found.map(({ label, box }) => [label, box])).toEqual([['bowl', [40, 30, 280, 270]]]);
    expectDisc(found[0], [150, 120], 50);
  });
});
