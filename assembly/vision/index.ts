// The tracker's image kernels, in SIMD. `npm run assemble` compiles them into src/odometry/features/generated/, and
// src/odometry/features/simd-kernels.ts declares what is exported here.
export { alignWindow } from './flow';
export { results } from './lanes';
export { align, patch, search } from './patch';
export { differenceVariance, halve, smooth, weakestGradients } from './planes';

/** The host lays out its planes from here on. */
export function firstFree(): usize {
  return __heap_base;
}
