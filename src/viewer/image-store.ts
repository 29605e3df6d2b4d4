import type { Image } from '../support/image.js';
import { thin, thinIndices } from '../support/thin.js';
import { REPORT_LIMITS } from './limits.js';
import { compress, dataUrl, displaySize, type Picture, type Size } from './pictures.js';

/**
 * Chooses the timeline's keyframes, and holds a bounded number of images as small JPEGs.
 *
 * @example
 * const images = new ImageStore(keyframes.length);
 * await images.add(0, image);
 * const url = images.url(images.stepKeyframes[0]);
 */
export class ImageStore {
  readonly stepKeyframes: readonly number[];
  readonly #wanted: ReadonlySet<number>;
  readonly #held = new Map<number, Picture>();
  readonly #bytesEach: number;

  constructor(keyframeCount: number) {
    const wanted = thinIndices(keyframeCount, REPORT_LIMITS.heldImages);
    this.#wanted = new Set(wanted);
    this.stepKeyframes = thin(wanted, REPORT_LIMITS.steps);
    this.#bytesEach = REPORT_LIMITS.imageBytes / this.stepKeyframes.length;
  }

  /** The size at which images, and so masks, are shown. */
  readonly displaySize = (size: Size): Size => displaySize(size, this.#bytesEach);

  async add(keyframe: number, image: Image): Promise<void> {
    if (this.#wanted.has(keyframe)) this.#held.set(keyframe, await compress(image, this.#bytesEach));
  }

  picture(keyframe: number): Picture | undefined {
    return this.#held.get(keyframe);
  }

  url(keyframe: number): string | undefined {
    const held = this.#held.get(keyframe);
    return held && dataUrl(held.jpeg);
  }
}
