import { LEVELS } from '../../scene/patch.js';
import type { Image } from '../../support/image.js';
import type { Kernels, Plane } from './kernels.js';
import { scalarKernels } from './scalar/kernels.js';
import { SimdKernels } from './simd-kernels.js';

/** Level 0 is the lightly smoothed image, and each further level halves the one before. */
export type Pyramid = readonly Plane[];

/** A coordinate of the full image at a level, and back. Pixel centres are whole numbers at every level. */
export const toLevel = (coordinate: number, level: number): number => (coordinate + 0.5) / (1 << level) - 0.5;
export const fromLevel = (coordinate: number, level: number): number => (coordinate + 0.5) * (1 << level) - 0.5;

type Size = Pick<Plane, 'width' | 'height'>;

export const newPyramid = ({ width, height }: Size, kernels: Kernels): Pyramid =>
  Array.from({ length: LEVELS }, (_, level) => kernels.newPlane(width >> level, height >> level));

/** Blank pyramids that can be compared with each other, with the fastest kernels that the platform allows. */
export function newPyramids(size: Size, count: number): Pyramid[] {
  let kernels: Kernels;
  try {
    kernels = new SimdKernels(size, count);
  } catch {
    kernels = scalarKernels;
  }
  return Array.from({ length: count }, () => newPyramid(size, kernels));
}

/** Overwrites `pyramid`, which has the image's size. */
export function buildPyramid(image: Image, pyramid = newPyramid(image, scalarKernels)): Pyramid {
  const { kernels } = pyramid[0];
  kernels.smooth(image, pyramid[0]);
  for (let level = 1; level < LEVELS; level++) kernels.halve(pyramid[level - 1], pyramid[level]);
  return pyramid;
}
