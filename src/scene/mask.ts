import type { Vec2 } from '../geometry/vector.js';

/** x1, y1, x2, y2 along pixel edges: the whole of a 640×480 image is [0, 0, 640, 480]. */
export type Box = readonly [number, number, number, number];

/** A mask in COCO's run-length form: lengths down each column in turn, starting with a run of background. */
export interface Mask {
  /** The size of the whole image. */
  readonly width: number;
  readonly height: number;
  readonly counts: ArrayLike<number>;
}

export interface MaskMoments {
  /** Pixels. */
  readonly area: number;
  /** With the centre of the top-left pixel at (0, 0). */
  readonly centre: Vec2;
  /** xx, xy and yy, in pixels². */
  readonly covariance: readonly [number, number, number];
}

/** Calls `visit` for each stretch of foreground: rows `top` to `bottom − 1` of column `x`. */
export function forEachSpan(mask: Mask, visit: (x: number, top: number, bottom: number) => void): void {
  const { counts, height } = mask;
  let position = 0;
  for (let run = 1; run < counts.length; run += 2) {
    position += counts[run - 1];
    const end = position + counts[run];
    while (position < end) {
      const x = Math.floor(position / height);
      const top = position - x * height;
      const length = Math.min(end - position, height - top);
      visit(x, top, top + length);
      position += length;
    }
  }
}

/** Encodes the pixels of `region` (whole numbers, inside the image) for which `inside` holds. */
export function encodeMask(
  width: number,
  height: number,
  region: Box,
  inside: (x: number, y: number) => boolean,
): Mask {
  const counts: number[] = [];
  let written = 0;
  for (let x = region[0]; x < region[2]; x++) {
    for (let y = region[1]; y < region[3]; y++) {
      if (!inside(x, y)) continue;
      const position = x * height + y;
      if (position === written && counts.length > 0) counts[counts.length - 1]++;
      else counts.push(position - written, 1);
      written = position + 1;
    }
  }
  if (written < width * height) counts.push(width * height - written);
  return { width, height, counts: Uint32Array.from(counts) };
}

/** One byte per pixel of the whole image, row-major: 1 inside, 0 outside. */
export function decodeMask(mask: Mask): Uint8Array {
  const bitmap = new Uint8Array(mask.width * mask.height);
  forEachSpan(mask, (x, top, bottom) => {
    for (let y = top; y < bottom; y++) bitmap[y * mask.width + x] = 1;
  });
  return bitmap;
}

/** Undefined for an empty mask. */
export function maskMoments(mask: Mask): MaskMoments | undefined {
  const sums = new Float64Array(6);
  forEachSpan(mask, (x, top, bottom) => {
    const count = bottom - top;
    const y = (top + bottom - 1) / 2;
    sums[0] += count;
    sums[1] += count * x;
    sums[2] += count * y;
    sums[3] += count * x * x;
    sums[4] += count * x * y;
    sums[5] += count * (y * y + (count * count - 1) / 12);
  });
  const area = sums[0];
  if (area === 0) return undefined;
  const x = sums[1] / area;
  const y = sums[2] / area;
  return { area, centre: [x, y], covariance: [sums[3] / area - x * x, sums[4] / area - x * y, sums[5] / area - y * y] };
}

/** How much of the mask lies inside the box, in pixels. */
export function maskAreaInBox(mask: Mask, box: Box): number {
  let area = 0;
  forEachSpan(mask, (x, top, bottom) => {
    if (x + 0.5 >= box[0] && x + 0.5 <= box[2]) area += Math.max(0, Math.min(bottom, box[3]) - Math.max(top, box[1]));
  });
  return area;
}
