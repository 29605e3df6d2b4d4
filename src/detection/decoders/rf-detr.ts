import { IMAGENET, imageTensor, stretchTo } from '../image-tensor.js';
import { gridOverInput, traceMask } from '../mask-tracing.js';
import type { Signature } from '../signature.js';
import { boxFromCentre, type Candidate, type Decoder, type Family, numbersOf, planeOf, takesImage } from './decoder.js';

export const rfDetr: Family = {
  description: 'RF-DETR-seg (dets [1,Q,4], labels [1,Q,classes], masks [1,Q,R/4,R/4]); the same without masks',

  recognize(signature: Signature): Decoder | undefined {
    const { inputs, outputs } = signature;
    // By name: with three classes, the logits have the shape of the boxes.
    const [dets, labels] = ['dets', 'labels'].map((wanted) => outputs.find(({ name }) => name === wanted));
    const masks = outputs.find(({ shape }) => shape.length === 4);
    if (inputs.length !== 1 || !takesImage(signature) || outputs.length !== (masks ? 3 : 2)) return;
    if (dets?.shape.length !== 3 || (dets.shape[2] ?? 4) !== 4 || labels?.shape.length !== 3) return;
    const [, , height, width] = inputs[0].shape;
    if (!height || !width || outputs.some(({ type }) => type !== 'float32')) return;

    const slots = labels.shape[2];
    return {
      layout: masks ? 'rf-detr-seg' : 'rf-detr',
      // A model trained on one's own classes ends with a slot for the background, which has no name.
      classCounts: slots === undefined ? undefined : [slots, slots - 1],
      usualLabels: slots === 91 ? 'coco91' : undefined,
      async find(image, minScore, run) {
        const placement = stretchTo(image, { width, height });
        const results = await run(0, { [inputs[0].name]: await imageTensor(image, placement, IMAGENET) });
        const [boxes, logits] = [numbersOf(results.dets), numbersOf(results.labels)];
        const stack = masks && results[masks.name];
        const classCount = results.labels.dims[2];
        const minLogit = Math.log(minScore / (1 - minScore));
        const candidates: Candidate[] = [];
        for (let index = 0; index < logits.length; index++) {
          if (!(logits[index] >= minLogit)) continue;
          const query = Math.floor(index / classCount);
          const [x, y, w, h] = boxes.subarray(4 * query, 4 * query + 4);
          candidates.push({
            classId: index % classCount,
            score: 1 / (1 + Math.exp(-logits[index])),
            box: boxFromCentre(x * image.width, y * image.height, w * image.width, h * image.height),
            mask:
              stack && ((box) => traceMask(planeOf(stack, query), gridOverInput(placement, stack.dims), 0, box, image)),
          });
        }
        return candidates;
      },
    };
  },
};
