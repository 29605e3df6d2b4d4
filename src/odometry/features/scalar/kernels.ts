import type { Kernels } from '../kernels.js';
import { alignWindow } from './flow.js';
import { differenceVariance, halve, smooth, weakestGradients } from './planes.js';
import { Template } from './template.js';

/** The kernels in plain code: what the SIMD ones are tested against, and what runs where WebAssembly is refused. */
export const scalarKernels: Kernels = {
  newPlane: (width, height) => ({ width, height, data: new Float32Array(width * height), kernels: scalarKernels }),
  smooth,
  halve,
  differenceVariance,
  weakestGradients,
  alignWindow,
  search: (patch, ...rest) => new Template(patch).search(...rest),
  align: (patch, ...rest) => new Template(patch).align(...rest),
};
