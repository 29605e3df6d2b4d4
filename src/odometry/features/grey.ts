import type { Image } from '../../support/image.js';

/** Luma, as video has it, in 256ths. */
const [RED, GREEN, BLUE] = [77, 150, 29];

function toGrey({ data, channels }: Image, grey: Uint8Array): void {
  if (channels === 1) grey.set(data);
  else {
    for (let pixel = 0, at = 0; pixel < grey.length; pixel++, at += 3)
      grey[pixel] = (RED * data[at] + GREEN * data[at + 1] + BLUE * data[at + 2] + 128) >> 8;
  }
}

/** Each of `count` entries is the mean of the stretch of the source that it covers, fractions included. */
function shrinkLine(source: Float32Array, ratio: number, count: number, target: Float32Array): void {
  let at = 0;
  let left = 1;
  for (let index = 0; index < count; index++) {
    let total = 0;
    let wanted = ratio;
    for (; wanted > left + 1e-6; wanted -= left, left = 1) total += left * source[at++];
    target[index] = (total + wanted * source[at]) / ratio;
    left -= wanted;
  }
}

/**
 * Makes the tracker's images of a caller's: grey, and no larger than it wants.
 *
 * @example
 * const reducer = new GreyReducer({ width: 640, height: 360 });
 * tracker.addFrame({ image: reducer.reduce(frame), index, time, keyframe });
 */
export class GreyReducer {
  readonly #reduced: Image;
  #full = new Uint8Array(0);

  constructor({ width, height }: Pick<Image, 'width' | 'height'>) {
    this.#reduced = { width, height, channels: 1, data: new Uint8Array(width * height) };
  }

  /** Valid until the next call. */
  reduce(image: Image): Image {
    const { width, height, data } = this.#reduced;
    if (image.width === width && image.height === height) {
      toGrey(image, data);
      return this.#reduced;
    }
    if (this.#full.length !== image.width * image.height) this.#full = new Uint8Array(image.width * image.height);
    const full = this.#full;
    toGrey(image, full);
    const down = image.height / height;
    const [rows, line] = [new Float32Array(image.width), new Float32Array(width)];
    for (let y = 0; y < height; y++) {
      const [top, bottom] = [y * down, Math.min(image.height, (y + 1) * down)];
      rows.fill(0);
      for (let row = Math.floor(top); row < bottom; row++) {
        const weight = (Math.min(bottom, row + 1) - Math.max(top, row)) / down;
        for (let x = 0, at = row * image.width; x < rows.length; x++) rows[x] += weight * full[at++];
      }
      shrinkLine(rows, image.width / width, width, line);
      for (let x = 0; x < width; x++) data[y * width + x] = line[x] + 0.5;
    }
    return this.#reduced;
  }
}
