import type { Image } from '../support/image.js';

/** The network sees `(byte − mean) / deviation` in each of R, G and B, and `padding` outside the image. */
export interface Normalization {
  readonly mean: readonly number[];
  readonly deviation: readonly number[];
  readonly padding: number;
}

/**
 * A float tensor yet to be made from an image. The worker makes it, in memory that it re-uses: megabytes of new
 * floats for each frame would keep the main thread's garbage collector busy.
 */
export interface ImageTensor {
  /** Ends with 3, height, width. */
  readonly dims: readonly number[];
  readonly image: Image;
  readonly left: number;
  readonly top: number;
  readonly normalization: Normalization;
}

/** The planes of red, green and blue, in `spare` if that has the right size. */
export function fillPlanes({ dims, image, left, top, normalization }: ImageTensor, spare?: Float32Array): Float32Array {
  const [rows, columns] = dims.slice(-2);
  const area = rows * columns;
  const planes = spare?.length === 3 * area ? spare : new Float32Array(3 * area);
  const [red, green, blue] = [0, 1, 2].map((colour) => {
    const [mean, deviation] = [normalization.mean[colour], normalization.deviation[colour]];
    return new Float32Array(256).map((_, byte) => (byte - mean) / deviation);
  });
  const pad = (start: number, end: number): void => {
    for (let plane = 0; start < end && plane < planes.length; plane += area) {
      planes.fill(normalization.padding, plane + start, plane + end);
    }
  };
  let written = 0;
  for (let y = 0; y < image.height; y++) {
    const target = (top + y) * columns + left;
    pad(written, target);
    fillRow(planes, target, image, y, red, green, blue);
    written = target + image.width;
  }
  pad(written, area);
  return planes;
}

/** Each colour's table holds the network's value for each byte. */
function fillRow(
  planes: Float32Array,
  target: number,
  { data, width, channels }: Image,
  y: number,
  red: Float32Array,
  green: Float32Array,
  blue: Float32Array,
): void {
  const area = (planes.length / 3) | 0;
  const step = channels === 3 ? 1 : 0;
  for (let at = target, end = target + width, source = y * width * channels; at < end; at++) {
    planes[at] = red[data[source]];
    planes[(at + area) | 0] = green[data[(source + step) | 0]];
    planes[(at + area + area) | 0] = blue[data[(source + step + step) | 0]];
    source = (source + channels) | 0;
  }
}
