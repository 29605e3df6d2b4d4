import { reducedTo } from '../../io/image-size.js';
import type { Image } from '../../support/image.js';
import { loadSharp } from '../../support/load-sharp.js';

/** The report shows no more. */
const LONGEST_SIDE = 720;
/** About 2,000 pictures. */
const MOST_BYTES = 128 * 2 ** 20;

function compress({ data, ...raw }: Image): Promise<Buffer> {
  const { width, height } = reducedTo(raw, LONGEST_SIDE);
  return loadSharp()(data, { raw })
    .resize(width, height, { fit: 'fill', kernel: 'linear' })
    .jpeg({ quality: 90, optimiseCoding: false })
    .toBuffer();
}

async function expand(jpeg: Buffer): Promise<Image> {
  const { data, info } = await loadSharp()(jpeg).toColourspace('srgb').raw().toBuffer({ resolveWithObject: true });
  return { width: info.width, height: info.height, channels: 3, data };
}

/** What `KeptPictures` would give back for this image, so that results don't depend on which pictures were kept. */
export const asIfKept = async (image: Image): Promise<Image> => expand(await compress(image));

/**
 * Small copies of frames, for the report and the points' colours, so that these need no video. Once its memory is
 * full it keeps no more.
 *
 * @example
 * const pictures = new KeptPictures();
 * await pictures.add(7, image);
 * const small = await pictures.get(7);
 */
export class KeptPictures {
  readonly #jpegs = new Map<number, Buffer>();
  #bytes = 0;

  /** The pixels must stay as they are until the promise settles. */
  async add(frame: number, image: Image): Promise<void> {
    if (this.#bytes > MOST_BYTES || this.has(frame)) return;
    const jpeg = await compress(image);
    this.#jpegs.set(frame, jpeg);
    this.#bytes += jpeg.length;
  }

  has(frame: number): boolean {
    return this.#jpegs.has(frame);
  }

  async get(frame: number): Promise<Image | undefined> {
    const jpeg = this.#jpegs.get(frame);
    return jpeg && expand(jpeg);
  }
}
