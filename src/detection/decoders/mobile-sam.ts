import type { Box, Mask } from '../../scene/mask.js';
import type { Image } from '../../support/image.js';
import { fitInside, IMAGENET, imageTensor, type Placement } from '../image-tensor.js';
import { gridOverInput, traceMask } from '../mask-tracing.js';
import { EMBEDDING_STRIDE, EXPORTED_SIDE, freeDecoderSize, freeEncoderSize } from '../rewrite/mobile-sam.js';
import type { Tensor } from '../session-worker.js';
import { type Decoder, numbersOf, type RunNetwork } from './decoder.js';

const [ENCODER, DECODER] = [1, 2];
const EXPORTED = { shape: [EXPORTED_SIDE, EXPORTED_SIDE], longSide: EXPORTED_SIDE };
/** A fifth of the work at 4:3, for masks about as fine as a single-stage model's. */
const REDUCED = { shape: [], longSide: 512, stride: EMBEDDING_STRIDE };
const ZOOM = EXPORTED_SIDE / REDUCED.longSide;

const floats = (dims: number[], values: ArrayLike<number>): Tensor => ({
  type: 'float32',
  dims,
  data: Float32Array.from(values),
});

/**
 * Gives each box of `boxes` (network 0) a mask from MobileSAM's encoder and decoder (networks 1 and 2).
 * `rewritten` says that those two take any size.
 */
export function withMobileSam(boxes: Decoder, rewritten = false): Decoder {
  return {
    ...boxes,
    layout: `${boxes.layout}+mobile-sam`,
    streamline(bytes, leastPadding, [encoder, decoder] = []) {
      const lean = boxes.streamline?.(bytes, leastPadding) ?? { bytes, decoder: boxes };
      const [first, second] = decoder ? [freeEncoderSize(encoder), freeDecoderSize(decoder, ZOOM)] : [];
      const others = first && second && [first, second];
      return { bytes: lean.bytes, others, decoder: withMobileSam(lean.decoder, others !== undefined) };
    },
    async find(image, minScore, run) {
      const placement = fitInside(image, rewritten ? REDUCED : EXPORTED);
      // The encoder takes most of the time, and an image with nothing wanted in it never needs it.
      let embedding: Promise<Tensor> | undefined;
      const mask = async (box: Box): Promise<Mask> => {
        embedding ??= embed(image, placement, run);
        return segment(await embedding, placement, box, run, rewritten);
      };
      return (await boxes.find(image, minScore, run)).map((candidate) => ({ ...candidate, mask }));
    },
  };
}

async function embed(image: Image, placement: Placement, run: RunNetwork): Promise<Tensor> {
  const { output } = await run(ENCODER, { input: await imageTensor(image, placement, IMAGENET) });
  return output;
}

async function segment(
  embedding: Tensor,
  placement: Placement,
  box: Box,
  run: RunNetwork,
  rewritten: boolean,
): Promise<Mask> {
  const scales = [placement.width / placement.image.width, placement.height / placement.image.height];
  const corners = box.map((value, index) => value * scales[index % 2] * (rewritten ? ZOOM : 1));
  const { low_res_masks: logits } = await run(DECODER, {
    image_embeddings: embedding,
    point_coords: floats([1, 2, 2], corners),
    // 2 and 3 mark the points as a box's top-left and bottom-right corners.
    point_labels: floats([1, 2], [2, 3]),
    ...(!rewritten && {
      mask_input: { type: 'float32', dims: [1, 1, 256, 256], data: new Float32Array(256 * 256) },
      has_mask_input: floats([1], [0]),
      // The coarse logits are traced inside the box alone, so the full-size mask is asked to be as small as can be.
      orig_im_size: floats([2], [1, EXPORTED_SIDE]),
    }),
  });
  return traceMask(numbersOf(logits), gridOverInput(placement, logits.dims), 0, box, placement.image);
}
