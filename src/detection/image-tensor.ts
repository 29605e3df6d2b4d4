import type { Box } from '../scene/mask.js';
import type { Image } from '../support/image.js';
import { loadSharp } from '../support/load-sharp.js';
import { clamp } from '../support/statistics.js';
import type { ImageTensor, Normalization } from './image-planes.js';

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** Where the resized image lies in a network's input, in whole input pixels. */
export interface Placement extends Size {
  readonly left: number;
  readonly top: number;
  readonly image: Size;
  readonly input: Size;
}

export const UNIT_RANGE: Normalization = { mean: [0, 0, 0], deviation: [255, 255, 255], padding: 0 };
export const IMAGENET: Normalization = {
  mean: [0.485, 0.456, 0.406].map((value) => 255 * value),
  deviation: [0.229, 0.224, 0.225].map((value) => 255 * value),
  padding: 0,
};

interface FitOptions {
  /** The model's declared input shape; its last two sizes, where fixed, bind. */
  readonly shape: readonly (number | undefined)[];
  /** What a free side is scaled to fit. */
  readonly longSide: number;
  /** A free side is padded up to a multiple of this, and no further. */
  readonly stride?: number;
  /** A fixed side still sets the scale, but is padded like a free one. */
  readonly leastPadding?: boolean;
  readonly centred?: boolean;
}

/** The largest copy of the image, of the same shape, that the input holds. */
export function fitInside(image: Size, options: FitOptions): Placement {
  const { shape, longSide, stride = 1, leastPadding = false, centred = false } = options;
  const [fixedHeight, fixedWidth] = shape.slice(-2);
  const scale = Math.min((fixedWidth ?? longSide) / image.width, (fixedHeight ?? longSide) / image.height);
  const width = Math.max(1, Math.round(image.width * scale));
  const height = Math.max(1, Math.round(image.height * scale));
  const padded = (side: number, fixed?: number): number =>
    fixed === undefined || leastPadding ? Math.ceil(side / stride) * stride : fixed;
  const input = { width: padded(width, fixedWidth), height: padded(height, fixedHeight) };
  const left = centred ? (input.width - width) >> 1 : 0;
  const top = centred ? (input.height - height) >> 1 : 0;
  return { left, top, width, height, input, image };
}

export const stretchTo = (image: Size, input: Size): Placement => ({ left: 0, top: 0, ...input, input, image });

export function imageBoxFromInput({ left, top, width, height, image }: Placement, box: ArrayLike<number>): Box {
  const [x, y] = [image.width / width, image.height / height];
  return [(box[0] - left) * x, (box[1] - top) * y, (box[2] - left) * x, (box[3] - top) * y];
}

/** A float tensor [1, 3, height, width] of the placed image. */
export async function imageTensor(
  original: Image,
  placement: Placement,
  normalization: Normalization,
): Promise<ImageTensor> {
  const { left, top, input } = placement;
  const { width, height, channels, data } = await resize(original, placement);
  // Posting a view to another thread would copy all of the buffer behind it.
  const image = { width, height, channels, data: data.length < data.buffer.byteLength ? new Uint8Array(data) : data };
  return { dims: [1, 3, input.height, input.width], image, left, top, normalization };
}

async function resize(image: Image, size: Size): Promise<Image> {
  const [width, height] = [Math.min(size.width, image.width), Math.min(size.height, image.height)];
  const reduced = width < image.width || height < image.height ? await reduce(image, { width, height }) : image;
  return size.width > width || size.height > height ? enlarge(reduced, size) : reduced;
}

async function reduce({ data, ...raw }: Image, { width, height }: Size): Promise<Image> {
  const reduced = loadSharp()(data, { raw }).resize(width, height, { fit: 'fill', kernel: 'linear' });
  return { width, height, channels: 3, data: await reduced.raw().toBuffer() };
}

/** Bilinear. sharp shifts what it enlarges by half a pixel, which would bias the centre of every mask. */
function enlarge(image: Image, { width, height }: Size): Image {
  const { channels, data: source } = image;
  const positions = (count: number, from: number): Float64Array =>
    new Float64Array(count).map((_, index) => clamp(((index + 0.5) * from) / count - 0.5, 0, from - 1));
  const columns = positions(width, image.width);
  const stride = image.width * channels;
  const row = new Float32Array(stride + channels);
  const data = new Uint8Array(width * height * channels);
  let target = 0;
  for (const y of positions(height, image.height)) {
    const [above, below, down] = [Math.floor(y) * stride, Math.ceil(y) * stride, y % 1];
    for (let at = 0; at < stride; at++) row[at] = source[above + at] + down * (source[below + at] - source[above + at]);
    for (let x = 0; x < width; x++) {
      const left = Math.floor(columns[x]);
      const across = columns[x] - left;
      for (let at = left * channels; at < (left + 1) * channels; at++) {
        data[target++] = row[at] + across * (row[at + channels] - row[at]) + 0.5;
      }
    }
  }
  return { width, height, channels, data };
}
