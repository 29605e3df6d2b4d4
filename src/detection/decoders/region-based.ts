import type { Box, Mask } from '../../scene/mask.js';
import { fitInside, imageBoxFromInput, imageTensor, type Placement, UNIT_RANGE } from '../image-tensor.js';
import { gridOverInput, traceMask } from '../mask-tracing.js';
import type { Tensor } from '../session-worker.js';
import type { Signature, TensorSignature } from '../signature.js';
import {
  type Candidate,
  type Decoder,
  type Family,
  LayoutMismatch,
  numbersOf,
  planeOf,
  takesImage,
} from './decoder.js';

/** Probabilities of 0.5 and above are foreground. */
const LEVEL = 0.5 - 1e-8;

interface Instances {
  readonly boxes: Tensor;
  readonly scores: Tensor;
  readonly classes: Tensor;
  readonly masks: Tensor;
}

export const maskRcnn: Family = {
  description: 'torchvision Mask R-CNN (boxes [N,4], labels [N], scores [N], masks [N,1,H,W])',

  recognize(signature: Signature): Decoder | undefined {
    const { inputs, outputs } = signature;
    if (inputs.length !== 1 || !takesImage(signature, [3, 4]) || outputs.length !== 4) return;
    const [boxes, classes, scores, masks] = outputs;
    if (!listsInstances(boxes, scores, classes) || classes.type !== 'int64') return;
    // The ONNX model zoo's Mask R-CNN has these outputs with 28×28 masks, but other colours and class ids.
    if (masks.shape.at(-1) !== undefined && masks.shape.at(-1) !== inputs[0].shape.at(-1)) return;
    return {
      layout: 'mask-rcnn',
      usualLabels: 'coco91',
      async find(image, minScore, run) {
        // The model scales its input itself, to 1333 pixels at most: more would only make its masks larger.
        const longSide = Math.min(1333, Math.max(image.width, image.height));
        const placement = fitInside(image, { shape: inputs[0].shape, longSide });
        const tensor = await imageTensor(image, placement, UNIT_RANGE);
        const results = await run(0, {
          [inputs[0].name]: { ...tensor, dims: tensor.dims.slice(-inputs[0].shape.length) },
        });
        const [boxes, classes, scores, masks] = outputs.map(({ name }) => results[name]);
        return readInstances({ boxes, scores, classes, masks }, placement, minScore, 'input');
      },
    };
  },
};

export const detic: Family = {
  description: 'Detic as ailia exports it (img and perhaps im_hw in; boxes [N,4], scores [N], classes [N], masks out)',

  recognize(signature: Signature): Decoder | undefined {
    const { inputs, outputs } = signature;
    const names = inputs.map(({ name }) => name).join();
    if (!['img', 'img,im_hw'].includes(names) || !takesImage(signature) || outputs.length !== 4) return;
    if (!listsInstances(outputs[0], outputs[1], outputs[2])) return;
    const pastesMasks = inputs.length === 2;
    return {
      layout: pastesMasks ? 'detic-op16' : 'detic',
      usualLabels: 'lvis',
      async find(image, minScore, run) {
        const placement = fitInside(image, { shape: inputs[0].shape, longSide: 800 });
        const img = await imageTensor(image, placement, { ...UNIT_RANGE, deviation: [1, 1, 1] });
        // im_hw is the size that results are scaled to. The input's own keeps a 4K image's masks small.
        const size: Tensor = { type: 'int64', dims: [2], data: BigInt64Array.from(img.dims.slice(2), BigInt) };
        const results = await run(0, pastesMasks ? { img, im_hw: size } : { img });
        const [boxes, scores, classes, masks] = outputs.map(({ name }) => results[name]);
        return readInstances({ boxes, scores, classes, masks }, placement, minScore, pastesMasks ? 'input' : 'box');
      },
    };
  },
};

/** Exports of these models often declare no shapes at all. */
function listsInstances(boxes: TensorSignature, scores: TensorSignature, classes: TensorSignature): boolean {
  const areBoxes = boxes.type === 'float32' && boxes.shape.length <= 2 && (boxes.shape[1] ?? 4) === 4;
  return areBoxes && scores.type === 'float32' && scores.shape.length <= 1 && classes.shape.length <= 1;
}

function readInstances(
  instances: Instances,
  placement: Placement,
  minScore: number,
  span: 'input' | 'box',
): Candidate[] {
  const { masks } = instances;
  const [boxes, scores, classes] = [instances.boxes, instances.scores, instances.classes].map(numbersOf);
  const [rows, columns] = masks.dims.slice(-2);
  const spansInput = columns === placement.input.width && rows === placement.input.height;
  if (
    scores.length > 0 &&
    (masks.data.length !== scores.length * rows * columns || (span === 'input' && !spansInput))
  ) {
    throw new LayoutMismatch(`masks of shape [${masks.dims}] for ${scores.length} boxes`);
  }
  const candidates: Candidate[] = [];
  scores.forEach((score: number, index: number) => {
    if (!(score >= minScore)) return;
    const extent = imageBoxFromInput(placement, boxes.subarray(4 * index, 4 * index + 4));
    const mask = (box: Box): Mask => {
      const grid = span === 'box' ? { width: columns, height: rows, extent } : gridOverInput(placement, masks.dims);
      return traceMask(planeOf(masks, index), grid, LEVEL, box, placement.image);
    };
    candidates.push({ classId: classes[index], score, box: extent, mask });
  });
  return candidates;
}
