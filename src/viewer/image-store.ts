import type { Region } from 'sharp';
import type { Detection } from '../scene/detection.js';
import { type Box, forEachSpan, type Mask } from '../scene/mask.js';
import type { Image } from '../support/image.js';
import { loadSharp } from '../support/load-sharp.js';
import { clamp, mean } from '../support/statistics.js';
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
const SPOTLIGHT = { surroundings: 0.4, brightness: 70, mostGain: 3 };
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

  /** A square about a detection, as a data URL. What lies outside its mask is dimmed, or a table would look like its cups. */
  async crop(keyframe: number, { box, mask }: Detection): Promise<string | undefined> {
    const held = this.#held.get(keyframe);
    if (!held) return undefined;
    const square = squareAbout(held, box);
    const sharp = loadSharp();
    const pixels = await sharp(held.jpeg)
      .extract(square)
      .resize(CROP_SIDE, CROP_SIDE)
      .toColourspace('srgb')
      .raw()
      .toBuffer();
    if (mask) spotlight(pixels, maskWithin(mask, held, square));
    const raw = { width: CROP_SIDE, height: CROP_SIDE, channels: 3 } as const;
    return dataUrl(await sharp(pixels, { raw }).jpeg({ quality: 75 }).toBuffer());
  }
}

/** Of what is too long for any square of the image, the middle. */
function squareAbout({ width, height, zoom }: HeldImage, [x1, y1, x2, y2]: Box): Region {
  const [short, long] = [Math.min, Math.max].map((end) => CROP_MARGIN * zoom * end(x2 - x1, y2 - y1));
  const most = Math.min(width, height);
  const side = clamp(Math.round(long > most ? Math.max(short, long / 3) : long), 1, most);
  const start = (centre: number, size: number): number => clamp(Math.round(zoom * centre - side / 2), 0, size - side);
  const [left, top] = [start((x1 + x2) / 2, width), start((y1 + y2) / 2, height)];
  return { left, top, width: side, height: side };
}

/** 1 for each pixel of the crop that the mask covers. */
function maskWithin(mask: Mask, held: HeldImage, { left, top, width: side }: Region): Uint8Array {
  const covered = new Uint8Array(CROP_SIDE ** 2);
  const inCrop = (inHeld: number): number => clamp(Math.round((inHeld * CROP_SIDE) / side), 0, CROP_SIDE);
  const column = (x: number): number => inCrop((x * held.width) / mask.width - left);
  const row = (y: number): number => inCrop((y * held.height) / mask.height - top);
  forEachSpan(mask, (x, from, to) => {
    if (column(x) === column(x + 1)) return;
    for (let y = row(from); y < row(to); y++) covered.fill(1, y * CROP_SIDE + column(x), y * CROP_SIDE + column(x + 1));
  });
  return covered;
}

/** Dims the surroundings, and brightens a dark object until it shows on a dark page. */
function spotlight(pixels: Uint8Array, covered: Uint8Array): void {
  const brightness = mean(pixels.filter((_, at) => covered[Math.floor(at / 3)]));
  if (Number.isNaN(brightness)) return;
  const gain = clamp(SPOTLIGHT.brightness / brightness, 1, SPOTLIGHT.mostGain);
  for (const [at, value] of pixels.entries()) {
    pixels[at] = Math.min(255, value * (covered[Math.floor(at / 3)] ? gain : SPOTLIGHT.surroundings));
  }
}
