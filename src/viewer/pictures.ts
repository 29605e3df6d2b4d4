import type { Region } from 'sharp';
import type { Detection } from '../scene/detection.js';
import { type Box, forEachSpan, type Mask } from '../scene/mask.js';
import type { Image } from '../support/image.js';
import { loadSharp } from '../support/load-sharp.js';
import { clamp } from '../support/statistics.js';

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A frame as a page gets it. */
export interface Picture extends Size {
  readonly jpeg: Buffer;
}

const CROP_SIDE = 112;
const CROP_MARGIN = 1.25;
const SPOTLIGHT = { surroundings: 0.4, brightness: 70, mostGain: 3 };
const QUALITY = 62;
/** Bytes per pixel of an indoor photograph at that quality. */
const USUAL_DENSITY = 0.11;
const LONGEST_SIDE = 720;
/** Shrinking takes as long as compressing, and an image that is only a little too large mostly fits all the same. */
const WORTH_SHRINKING = 0.85;

export const dataUrl = (jpeg: Buffer): string => `data:image/jpeg;base64,${jpeg.toString('base64')}`;

/** The size at which an image, and so its masks, are shown if it may take so many bytes. */
export function displaySize({ width, height }: Size, bytes: number): Size {
  const affordable = Math.sqrt(bytes / (USUAL_DENSITY * width * height));
  const zoom = Math.min(1, LONGEST_SIDE / Math.max(width, height), affordable < WORTH_SHRINKING ? affordable : 1);
  return { width: Math.max(1, Math.round(width * zoom)), height: Math.max(1, Math.round(height * zoom)) };
}

/** Compresses off the main thread, to at most `bytes`. The pixels must stay as they are until the promise settles. */
export async function compress(image: Image, bytes: number, size = displaySize(image, bytes)): Promise<Picture> {
  const raw = { width: image.width, height: image.height, channels: image.channels };
  let { width, height } = size;
  for (;;) {
    const jpeg = await loadSharp()(image.data, { raw })
      .resize(width, height, { fit: 'fill', kernel: 'linear' })
      // Fitted Huffman tables would save 2% of the bytes and double the time.
      .jpeg({ quality: QUALITY, optimiseCoding: false })
      .toBuffer();
    if (jpeg.length <= bytes) return { jpeg, width, height };
    // Foliage or noise. Bytes go roughly with area, so one more try nearly always fits.
    const shrink = 0.95 * Math.sqrt(bytes / jpeg.length);
    [width, height] = [Math.ceil(width * shrink), Math.ceil(height * shrink)];
  }
}

/** A square about a detection, as a data URL. What lies outside its mask is dimmed, or a table would look like its cups. */
export async function cropOf(
  picture: Picture,
  camera: Size,
  { box, mask }: Pick<Detection, 'box' | 'mask'>,
): Promise<string> {
  const square = squareAbout(picture, picture.width / camera.width, box);
  const sharp = loadSharp();
  const pixels = await sharp(picture.jpeg)
    .extract(square)
    .resize(CROP_SIDE, CROP_SIDE)
    .toColourspace('srgb')
    .raw()
    .toBuffer();
  if (mask) spotlight(pixels, maskWithin(mask, picture, square));
  const raw = { width: CROP_SIDE, height: CROP_SIDE, channels: 3 } as const;
  return dataUrl(await sharp(pixels, { raw }).jpeg({ quality: 75 }).toBuffer());
}

/** Of what is too long for any square of the image, the middle. */
function squareAbout({ width, height }: Picture, zoom: number, [x1, y1, x2, y2]: Box): Region {
  const [short, long] = [Math.min, Math.max].map((end) => CROP_MARGIN * zoom * end(x2 - x1, y2 - y1));
  const most = Math.min(width, height);
  const side = clamp(Math.round(long > most ? Math.max(short, long / 3) : long), 1, most);
  const start = (centre: number, size: number): number => clamp(Math.round(zoom * centre - side / 2), 0, size - side);
  const [left, top] = [start((x1 + x2) / 2, width), start((y1 + y2) / 2, height)];
  return { left, top, width: side, height: side };
}

/** 1 for each pixel of the crop that the mask covers. */
function maskWithin(mask: Mask, held: Picture, { left, top, width: side }: Region): Uint8Array {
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
  let [total, count] = [0, 0];
  for (let at = 0; at < pixels.length; at++) {
    const inside = covered[(at / 3) | 0];
    total += inside * pixels[at];
    count += inside;
  }
  if (count === 0) return;
  const gain = clamp((SPOTLIGHT.brightness * count) / total, 1, SPOTLIGHT.mostGain);
  for (let at = 0; at < pixels.length; at++) {
    pixels[at] = Math.min(255, pixels[at] * (covered[(at / 3) | 0] ? gain : SPOTLIGHT.surroundings));
  }
}
