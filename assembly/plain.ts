// The counterparts of the kernels in simd.ts, one number at a time. They test those, and stand in for them where the
// core has to run as JavaScript.
import { Numbers } from './memory';

export function dot(a: Numbers, b: Numbers, first: i32, end: i32): f64 {
  let total: f64 = 0;
  for (let index = first; index < end; index++) total += a[index] * b[index];
  return total;
}

export function addScaled(target: Numbers, factor: f64, source: Numbers, first: i32, end: i32): void {
  for (let index = first; index < end; index++) target[index] += factor * source[index];
}

export function multiplyCorner(matrix: Numbers, size: i32, first: i32, vector: Numbers, out: Numbers): void {
  for (let line = first; line < size; line++) out[line] = dot(matrix.from(line * size), vector, first, size);
}

export function subtractProducts(
  target: Numbers,
  targetStride: i32,
  width: i32,
  rows: i32,
  panel: Numbers,
  panelStride: i32,
  depth: i32,
): void {
  for (let column = 0; column < width; column++) {
    for (let k = 0; k < depth; k++) {
      const source = panel.from(k * panelStride);
      addScaled(target.from(column * targetStride), -source[column], source, 0, rows);
    }
  }
}

export function addProducts(target: Numbers, height: i32, a: Numbers, b: Numbers, stride: i32, weight: f64): void {
  for (let row = 0; row < height; row++) {
    for (let k = 0; k < 6; k++) target[6 * row + k] += weight * (a[row] * b[k] + a[stride + row] * b[stride + k]);
  }
}

export function subtractTies(target: Numbers, a: Numbers, b: Numbers): void {
  for (let row = 0; row < 6; row++) {
    for (let k = 0; k < 6; k++) target[6 * row + k] -= a[row] * b[k] + a[6 + row] * b[6 + k] + a[12 + row] * b[12 + k];
  }
}
