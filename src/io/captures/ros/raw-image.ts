import { InputError } from '../../../support/errors.js';
import type { Image } from '../../../support/image.js';
import { clamp } from '../../../support/statistics.js';
import { quote } from '../../../support/text.js';
import { checkSize } from '../../image-size.js';
import type { RawImage } from './messages.js';

/** A sample of a row by its index, scaled to 8 bits. */
type Sampler = (row: number, index: number) => number;

interface Encoding {
  readonly channels: 1 | 3;
  /** Samples for each pixel of a row. */
  readonly samples: number;
  /** Rows of data for each row of pixels. */
  readonly rows?: number;
  readonly write: (
    sample: Sampler,
    x: number,
    y: number,
    pixels: Uint8ClampedArray,
    at: number,
    image: RawImage,
  ) => void;
}

/** `order` names the samples of a pixel, as in `bgra`. */
function interleaved(order: string): Encoding {
  const [samples, red, green, blue] = [order.length, ...[...'rgb'].map((colour) => order.indexOf(colour))];
  return {
    channels: 3,
    samples,
    write(sample, x, y, pixels, at) {
      pixels[at] = sample(y, samples * x + red);
      pixels[at + 1] = sample(y, samples * x + green);
      pixels[at + 2] = sample(y, samples * x + blue);
    },
  };
}

/** `tile` names the filters of the top-left four pixels, as in `rggb`. Each colour is the mean of its nearest samples. */
function bayer(tile: string): Encoding {
  const neighbours = [0, 1, 2, 3].flatMap((cell) =>
    [...'rgb'].map((colour) => {
      if (tile[cell] === colour) return [[0, 0]];
      const around = [-1, 0, 1].flatMap((dy) => [-1, 0, 1].map((dx) => [dx, dy]));
      return around.filter(([dx, dy]) => tile[(((cell >> 1) + dy) & 1) * 2 + ((cell + dx) & 1)] === colour);
    }),
  );
  // Mirrored at the edge, a neighbour keeps its colour.
  const mirror = (at: number, size: number): number => clamp(at < 0 ? -at : at >= size ? at - 2 : at, 0, size - 1);
  return {
    channels: 3,
    samples: 1,
    write(sample, x, y, pixels, at, { width, height }) {
      for (let colour = 0; colour < 3; colour++) {
        const offsets = neighbours[3 * (2 * (y & 1) + (x & 1)) + colour];
        let sum = 0;
        for (const offset of offsets) sum += sample(mirror(y + offset[1], height), mirror(x + offset[0], width));
        pixels[at + colour] = sum / offsets.length;
      }
    },
  };
}

/** BT.601 with the range of video, as OpenCV converts it. */
function writeYuv(y: number, u: number, v: number, pixels: Uint8ClampedArray, at: number): void {
  const luma = 1.164 * (y - 16);
  pixels[at] = luma + 1.596 * (v - 128);
  pixels[at + 1] = luma - 0.813 * (v - 128) - 0.391 * (u - 128);
  pixels[at + 2] = luma + 2.018 * (u - 128);
}

/** Two pixels share four samples. `luma` is where the first pixel's brightness stands among them. */
const packedYuv = (luma: 0 | 1): Encoding => ({
  channels: 3,
  samples: 2,
  write(sample, x, y, pixels, at) {
    const u = 2 * (x & ~1) + 1 - luma;
    writeYuv(sample(y, 2 * x + luma), sample(y, u), sample(y, u + 2), pixels, at);
  },
});

/** The brightness, and below it pairs of u and v for each four pixels. `u` is its place in a pair. */
const planarYuv = (u: 0 | 1): Encoding => ({
  channels: 3,
  samples: 1,
  rows: 1.5,
  write(sample, x, y, pixels, at, { height }) {
    const row = height + (y >> 1);
    writeYuv(sample(y, x), sample(row, (x & ~1) + u), sample(row, (x & ~1) + 1 - u), pixels, at);
  },
});

const GREY: Encoding = {
  channels: 1,
  samples: 1,
  write(sample, x, y, pixels, at) {
    pixels[at] = sample(y, x);
  },
};

function encodingNamed(name: string): Encoding | undefined {
  const [, order, tile] = /^(?:(rgba?|bgra?)|bayer_(rggb|bggr|gbrg|grbg))(?:8|16)$/.exec(name) ?? [];
  if (order) return interleaved(order);
  if (tile) return bayer(tile);
  if (/^(mono8|mono16|8uc1|16uc1)$/.test(name)) return GREY;
  // OpenCV's own order.
  if (/^8uc[34]$/.test(name)) return interleaved(name === '8uc3' ? 'bgr' : 'bgra');
  if (/^(yuv422|uyvy)$/.test(name)) return packedYuv(1);
  if (/^(yuv422_yuy2|yuyv)$/.test(name)) return packedYuv(0);
  return /^nv(12|21)$/.test(name) ? planarYuv(name === 'nv12' ? 0 : 1) : undefined;
}

const isWide = ({ encoding }: RawImage): boolean => encoding.includes('16');

function wideSample({ data, step, is_bigendian: big }: RawImage, row: number, index: number): number {
  const at = row * step + 2 * index;
  return big ? 256 * data[at] + data[at + 1] : data[at] + 256 * data[at + 1];
}

/** How many bits the sensor fills: 10, 12 or 14 are often sent unscaled in 16. */
export function bitsOf(image: RawImage): number {
  if (!isWide(image)) return 8;
  let most = 0;
  for (let index = 0; 2 * index + 1 < image.data.length; index++) most = Math.max(most, wideSample(image, 0, index));
  return [8, 10, 12, 14].find((bits) => most < 2 ** bits) ?? 16;
}

/** The pixels of a `sensor_msgs/Image`, in grey or RGB. Undefined if it holds fewer than it says. */
export function decodeRawImage(image: RawImage, bits: number, file: string): Image | undefined {
  const { width, height, step, data } = image;
  const encoding = encodingNamed(image.encoding.toLowerCase());
  if (!encoding) {
    const known = 'rgb, bgr, rgba, bgra, mono and Bayer images of 8 or 16 bits, yuv422, yuyv, nv12 and nv21';
    throw new InputError(
      `the encoding ${quote(image.encoding)} can't be read, only ${known}. Choose another --image-topic.`,
      { file },
    );
  }
  checkSize({ width, height }, { file });
  const { channels, samples, rows = 1, write } = encoding;
  if (step < width * samples * (isWide(image) ? 2 : 1) || data.length < step * height * rows) return undefined;
  const gain = 2 ** (8 - bits);
  const sample: Sampler = isWide(image)
    ? (row, index) => gain * wideSample(image, row, index)
    : (row, index) => data[row * step + index];
  const pixels = new Uint8ClampedArray(width * height * channels);
  for (let y = 0, at = 0; y < height; y++)
    for (let x = 0; x < width; x++, at += channels) write(sample, x, y, pixels, at, image);
  return { width, height, channels, data: new Uint8Array(pixels.buffer) };
}
