import { InputError, type Place } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';

export interface Size {
  readonly width: number;
  readonly height: number;
}

export const formatSize = ({ width, height }: Size): string => `${width}×${height}`;

export const sameSize = (a: Size, b: Size): boolean => a.width === b.width && a.height === b.height;

export const transposed = ({ width, height }: Size): Size => ({ width: height, height: width });

/** Whether one could be the other resized, allowing each side of the smaller to be rounded to an even number. */
export function sameShape(a: Size, b: Size): boolean {
  const [small, large] = a.width < b.width ? [a, b] : [b, a];
  const mismatch = Math.abs(small.width / large.width - small.height / large.height);
  return mismatch <= 1 / large.width + 1 / large.height;
}

export function checkSize(size: Size, place?: Place): void {
  const { width, height } = size;
  if (![width, height].every((side) => Number.isInteger(side) && side > 0)) {
    throw new InputError(`the image size ${formatSize(size)} must be two whole numbers above 0.`, place);
  }
  if (Math.max(width, height) > LIMITS.imageSide || width * height > LIMITS.imagePixels) {
    const limit = `${LIMITS.imageSide} pixels a side and ${Math.floor(LIMITS.imagePixels / 1e6)} megapixels`;
    throw new InputError(`the image size ${formatSize(size)} is past the limit of ${limit}.`, place);
  }
}

/** Of the same shape, with no side longer than this. A smaller size stays. */
export function reducedTo({ width, height }: Size, longestSide: number): Size {
  const factor = Math.min(1, longestSide / Math.max(width, height));
  return { width: Math.max(1, Math.round(width * factor)), height: Math.max(1, Math.round(height * factor)) };
}
