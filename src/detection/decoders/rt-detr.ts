import { imageTensor, stretchTo, UNIT_RANGE } from '../image-tensor.js';
import type { Signature } from '../signature.js';
import {
  boxFromCentre,
  type Candidate,
  type Decoder,
  type Family,
  LayoutMismatch,
  numbersOf,
  takesImage,
} from './decoder.js';

/** Newer exports name their head. Older ones have the name of the weights in their description. */
const isRtDetr = ({ metadata }: Signature): boolean =>
  /rt-?detr/i.test(metadata.get('head') ?? /^Ultralytics (\S+)/.exec(metadata.get('description') ?? '')?.[1] ?? '');

/** Its outputs have the shapes of YOLO's, but the image is stretched and the boxes are centres and sizes from 0 to 1. */
export const rtDetr: Family = {
  description: "Ultralytics' RT-DETR, with its metadata ([1,300,6] or [1,300,4+classes])",

  recognize(signature: Signature): Decoder | undefined {
    const {
      inputs: [input],
      outputs: [output, ...more],
      metadata,
    } = signature;
    if (!isRtDetr(signature) || !takesImage(signature) || more.length > 0 || output.type !== 'float32') return;
    const [, , height = 640, width = 640] = input.shape;
    // With two classes, a row of scores is as long as one of a score and a class.
    const namesTwo = (metadata.get('names')?.match(/\d+: /g) ?? []).length === 2;
    return {
      layout: 'rt-detr',
      async find(image, minScore, run) {
        const pixels = await imageTensor(image, stretchTo(image, { width, height }), UNIT_RANGE);
        const result = (await run(0, { [input.name]: pixels }))[output.name];
        const [data, columns] = [numbersOf(result), result.dims[2]];
        if (!(columns > 4)) throw new LayoutMismatch(`an output of the shape [${result.dims}]`);
        const isRanked =
          columns === 6 && (!namesTwo || data.every((value, at) => at % 6 < 5 || Number.isInteger(value)));
        const candidates: Candidate[] = [];
        for (let start = 0; start < data.length; start += columns) {
          const [x, y, w, h, ...scores] = data.subarray(start, start + columns);
          if (Math.max(x, y) > 2) throw new LayoutMismatch('boxes in pixels, not from 0 to 1');
          const score = isRanked ? scores[0] : Math.max(...scores);
          const box = boxFromCentre(x * image.width, y * image.height, w * image.width, h * image.height);
          if (score >= minScore) candidates.push({ classId: isRanked ? scores[1] : scores.indexOf(score), score, box });
        }
        return candidates;
      },
    };
  },
};
