import type { Region } from 'sharp';
import type { Box } from '../scene/mask.js';
import type { Image } from '../support/image.js';
import { loadSharp } from '../support/load-sharp.js';
import { clamp } from '../support/statistics.js';
import { thin, thinIndices } from '../support/thin.js';
import { REPORT_LIMITS } from './limits.js';

interface HeldImage {
  readonly jpeg: Buffer;
  readonly width: number;
  readonly height: number;
  /** Pixels of the JPEG per pixel of the camera. */
  readonly zoom: number;
}

const CROP_SIDE = 112;
const CROP_MARGIN = 1.25;
const QUALITY = 62;
/** Bytes per pixel of an indoor photograph at that quality. */
const USUAL_DENSITY = 0.11;
const LONGEST_SIDE = 720;

const dataUrl = (jpeg: Buffer): string => `data:image/jpeg;base64,${jpeg.toString('base64')}`;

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
  readonly #held = new Map<number, HeldImage>();
  readonly #bytesEach: number;

  constructor(keyframeCount: number) {
    const wanted = thinIndices(keyframeCount, REPORT_LIMITS.heldImages);
    this.#wanted = new Set(wanted);
    this.stepKeyframes = thin(wanted, REPORT_LIMITS.steps);
    this.#bytesEach = REPORT_LIMITS.imageBytes / this.stepKeyframes.length;
  }

  /** The size at which images, and so masks, are shown. */
  displaySize(width: number, height: number): { width: number; height: number } {
    const affordable = Math.sqrt(this.#bytesEach / (USUAL_DENSITY * width * height));
    const zoom = Math.min(1, LONGEST_SIDE / Math.max(width, height), affordable);
    return { width: Math.max(1, Math.round(width * zoom)), height: Math.max(1, Math.round(height * zoom)) };
  }

  async add(keyframe: number, image: Image): Promise<void> {
    if (!this.#wanted.has(keyframe)) return;
    const raw = { width: image.width, height: image.height, channels: image.channels };
    let { width, height } = this.displaySize(image.width, image.height);
    for (;;) {
      const jpeg = await loadSharp()(image.data, { raw })
        .resize(width, height, { fit: 'fill', kernel: 'linear' })
        // Fitted Huffman tables would save 2% of the bytes and double the time.
        .jpeg({ quality: QUALITY, optimiseCoding: false })
        .toBuffer();
      if (jpeg.length <= this.#bytesEach) {
        this.#held.set(keyframe, { jpeg, width, height, zoom: width / image.width });
        return;
      }
      // Foliage or noise. Bytes go roughly with area, so one more try nearly always fits.
      const shrink = 0.95 * Math.sqrt(this.#bytesEach / jpeg.length);
      [width, height] = [Math.ceil(width * shrink), Math.ceil(height * shrink)];
    }
  }

  has(keyframe: number): boolean {
    return this.#held.has(keyframe);
  }

  url(keyframe: number): string | undefined {
    const held = this.#held.get(keyframe);
    return held && dataUrl(held.jpeg);
  }

  /** A square about a box in the camera's pixels, as a data URL. */
  async crop(keyframe: number, box: Box): Promise<string | undefined> {
    const held = this.#held.get(keyframe);
    if (!held) return undefined;
    const square = loadSharp()(held.jpeg).extract(squareAbout(held, box));
    return dataUrl(await square.resize(CROP_SIDE, CROP_SIDE).jpeg({ quality: 75 }).toBuffer());
  }
}

function squareAbout({ width, height, zoom }: HeldImage, [x1, y1, x2, y2]: Box): Region {
  const side = clamp(Math.round(CROP_MARGIN * zoom * Math.max(x2 - x1, y2 - y1)), 1, Math.min(width, height));
  const start = (centre: number, size: number): number => clamp(Math.round(zoom * centre - side / 2), 0, size - side);
  const [left, top] = [start((x1 + x2) / 2, width), start((y1 + y2) / 2, height)];
  return { left, top, width: side, height: side };
}
