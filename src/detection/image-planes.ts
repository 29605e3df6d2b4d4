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
  if (image.width * image.height < area) planes.fill(normalization.padding);
  for (let colour = 0; colour < 3; colour++) {
    const [mean, deviation] = [normalization.mean[colour], normalization.deviation[colour]];
    const values = new Float32Array(256).map((_, byte) => (byte - mean) / deviation);
    for (let y = 0; y < image.height; y++) {
      const source = y * image.width * image.channels + (colour % image.channels);
      fillRow(planes, colour * area + (top + y) * columns + left, image, source, values);
    }
  }
  return planes;
}

function fillRow(planes: Float32Array, target: number, image: Image, source: number, values: Float32Array): void {
  const { data, width, channels } = image;
  for (let x = 0; x < width; x++) planes[target + x] = values[data[source + x * channels]];
}
