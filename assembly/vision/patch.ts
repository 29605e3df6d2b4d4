// Matching a patch: the class `Template` of src/odometry/features/template.ts.
import { addProduct, blend, evens, firstLane, odds, setResult, total } from './lanes';

const STRIDE = 15;
const SIDE = STRIDE - 2;
const RADIUS = SIDE >> 1;
const AREA: f64 = SIDE * SIDE;
/** Bytes in a row of 13 pixels, padded with zeros, and in all rows. */
const PITCH = 64;
const SQUARE = SIDE * PITCH;
const UNKNOWNS = 8;
/** The widest search, in pixels to either side, and the bytes in a row of its region. */
const MAX_REACH = 9;
const REGION_PITCH = 144;

/** The host leaves the patch's bytes here. */
export const patch: usize = memory.data(STRIDE * STRIDE + 16, 16);
/** A square for each unknown: shift (2), warp (4), brightness, and contrast, which is the patch less its mean. */
const derivatives = memory.data(UNKNOWNS * SQUARE, 16);
const template = derivatives + 7 * SQUARE;
const seen = memory.data((SIDE + 2 * MAX_REACH) * REGION_PITCH, 16);
const factor = memory.data(UNKNOWNS * UNKNOWNS * 8, 16);
const step = memory.data(UNKNOWNS * 8, 16);
const drift = memory.data(4 * 8, 16);
let variance: f64 = 0;

function get(vector: usize, index: i32): f64 {
  return load<f64>(vector + (index << 3));
}

function set(vector: usize, index: i32, value: f64): void {
  store<f64>(vector + (index << 3), value);
}

function trimmed(lanes: v128, at: i32): v128 {
  return (at & (PITCH - 1)) === PITCH - 16 ? firstLane(lanes) : lanes;
}

function greys(at: usize): v128 {
  return f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_zero(at))));
}

function patchAt(at: i32): usize {
  return patch + ((at >> 6) + 1) * STRIDE + 1 + ((at & (PITCH - 1)) >> 2);
}

function dot(a: usize, b: usize): f64 {
  let even = f32x4.splat(0);
  let odd = even;
  for (let at = 0; at < SQUARE; at += 32) {
    even = addProduct(even, v128.load(a + at), v128.load(b + at));
    odd = addProduct(odd, v128.load(a + at, 16), v128.load(b + at, 16));
  }
  return total(f32x4.add(even, odd));
}

function loadTemplate(): void {
  let sum = f32x4.splat(0);
  for (let at = 0; at < SQUARE; at += 16) sum = f32x4.add(sum, trimmed(greys(patchAt(at)), at));
  const mean = f32x4.splat(f32(total(sum) / AREA));
  for (let at = 0; at < SQUARE; at += 16) v128.store(template + at, trimmed(f32x4.sub(greys(patchAt(at)), mean), at));
  variance = max(dot(template, template) / AREA, 1e-3);
}

function factorize(stiffness: f64): void {
  const half = f32x4.splat(0.5);
  for (let at = 0; at < SQUARE; at += 16) {
    const source = patchAt(at);
    const dx = trimmed(f32x4.mul(half, f32x4.sub(greys(source + 1), greys(source - 1))), at);
    const dy = trimmed(f32x4.mul(half, f32x4.sub(greys(source + STRIDE), greys(source - STRIDE))), at);
    const x = f32x4.add(f32x4(0, 1, 2, 3), f32x4.splat(f32(((at & (PITCH - 1)) >> 2) - RADIUS)));
    const y = f32x4.splat(f32((at >> 6) - RADIUS));
    const out = derivatives + at;
    v128.store(out, dx);
    v128.store(out, dy, SQUARE);
    v128.store(out, f32x4.mul(dx, x), 2 * SQUARE);
    v128.store(out, f32x4.mul(dx, y), 3 * SQUARE);
    v128.store(out, f32x4.mul(dy, x), 4 * SQUARE);
    v128.store(out, f32x4.mul(dy, y), 5 * SQUARE);
    v128.store(out, trimmed(f32x4.splat(1), at), 6 * SQUARE);
  }
  for (let i = 0; i < UNKNOWNS; i++) {
    for (let j = 0; j <= i; j++) {
      let value = dot(derivatives + i * SQUARE, derivatives + j * SQUARE);
      if (i === j) value = (value + (i >= 2 && i < 6 ? stiffness : 0)) * (1 + 1e-6) + 1e-6;
      for (let k = 0; k < j; k++) value -= get(factor, i * UNKNOWNS + k) * get(factor, j * UNKNOWNS + k);
      // The diagonal is kept inverted.
      set(factor, i * UNKNOWNS + j, i === j ? 1 / sqrt(max(value, 1e-6)) : value * get(factor, j * UNKNOWNS + j));
    }
  }
}

function substitute(): void {
  for (let i = 0; i < UNKNOWNS; i++) {
    let value = get(step, i);
    for (let k = 0; k < i; k++) value -= get(factor, i * UNKNOWNS + k) * get(step, k);
    set(step, i, value * get(factor, i * UNKNOWNS + i));
  }
  for (let i = UNKNOWNS - 1; i >= 0; i--) {
    let value = get(step, i);
    for (let k = i + 1; k < UNKNOWNS; k++) value -= get(factor, k * UNKNOWNS + i) * get(step, k);
    set(step, i, value * get(factor, i * UNKNOWNS + i));
  }
}

/** The pixel at each of two lanes' addresses, each with the one to its right. */
function pairs(first: usize, second: usize): v128 {
  return v128.load64_lane(second, v128.load64_zero(first), 1);
}

/** Fills `seen` with the warped square about (x, y), less the grey level at its centre. */
function readWarped(
  plane: usize,
  width: i32,
  height: i32,
  x: f64,
  y: f64,
  a: f64,
  b: f64,
  c: f64,
  d: f64,
  radius: i32,
  pitch: i32,
): void {
  const zero = f32x4.splat(0);
  const lastX = f32x4.splat(f32(width - 1.001));
  const lastY = f32x4.splat(f32(height - 1.001));
  const stride = width << 2;
  const level = v128.load32_splat(
    plane + min(max(i32(y), 0), height - 1) * stride + (min(max(i32(x), 0), width - 1) << 2),
  );
  for (let row = -radius; row <= radius; row++) {
    const rowX = f32x4.splat(f32(x + b * row));
    const rowY = f32x4.splat(f32(y + d * row));
    for (let column = -radius; column <= radius; column += 4) {
      const columns = f32x4.add(f32x4(0, 1, 2, 3), f32x4.splat(f32(column)));
      // With zero first, a lane that is no number becomes zero.
      const atX = f32x4.pmin(lastX, f32x4.pmax(zero, addProduct(rowX, f32x4.splat(f32(a)), columns)));
      const atY = f32x4.pmin(lastY, f32x4.pmax(zero, addProduct(rowY, f32x4.splat(f32(c)), columns)));
      const left = f32x4.floor(atX);
      const top = f32x4.floor(atY);
      const index = i32x4.add(
        i32x4.mul(i32x4.trunc_sat_f32x4_s(top), i32x4.splat(width)),
        i32x4.trunc_sat_f32x4_s(left),
      );
      const first = plane + (i32x4.extract_lane(index, 0) << 2);
      const second = plane + (i32x4.extract_lane(index, 1) << 2);
      const third = plane + (i32x4.extract_lane(index, 2) << 2);
      const fourth = plane + (i32x4.extract_lane(index, 3) << 2);
      const right = f32x4.sub(atX, left);
      let low = pairs(first, second);
      let high = pairs(third, fourth);
      const upper = blend(evens(low, high), odds(low, high), right);
      low = pairs(first + stride, second + stride);
      high = pairs(third + stride, fourth + stride);
      const value = blend(upper, blend(evens(low, high), odds(low, high), right), f32x4.sub(atY, top));
      v128.store(seen + (row + radius) * pitch + ((column + radius) << 2), f32x4.sub(value, level));
    }
  }
}

/** Gives the best correlation, and leaves its offset to the right and down in the results. */
export function search(
  plane: usize,
  width: i32,
  height: i32,
  x: f64,
  y: f64,
  a: f64,
  b: f64,
  c: f64,
  d: f64,
  wanted: i32,
): f64 {
  const reach = min(wanted, MAX_REACH);
  loadTemplate();
  readWarped(plane, width, height, x, y, a, b, c, d, RADIUS + reach, REGION_PITCH);
  let best: f64 = -2;
  for (let top = 0; top <= 2 * reach; top++) {
    for (let left = 0; left <= 2 * reach; left++) {
      let sums = f32x4.splat(0);
      let squares = sums;
      let cross = sums;
      for (let at = 0; at < SQUARE; at += 16) {
        const value = trimmed(
          v128.load(seen + (top + (at >> 6)) * REGION_PITCH + (left << 2) + (at & (PITCH - 1))),
          at,
        );
        sums = f32x4.add(sums, value);
        squares = addProduct(squares, value, value);
        cross = addProduct(cross, value, v128.load(template + at));
      }
      const sum = total(sums);
      const score = total(cross) / sqrt(AREA * variance * max(total(squares) - (sum * sum) / AREA, 1e-3));
      if (score <= best) continue;
      best = score;
      setResult(0, left - reach);
      setResult(1, top - reach);
    }
  }
  return best;
}

/** Leaves the gradient in `step`, and gives the correlation. */
function compare(): f64 {
  let sums = f32x4.splat(0);
  let squares = sums;
  for (let at = 0; at < SQUARE; at += 16) {
    const value = trimmed(v128.load(seen + at), at);
    sums = f32x4.add(sums, value);
    squares = addProduct(squares, value, value);
  }
  const average = total(sums) / AREA;
  const gain = f32x4.splat(f32(sqrt(variance / max(total(squares) / AREA - average * average, 1e-3))));
  for (let at = 0; at < SQUARE; at += 16) {
    const centred = f32x4.sub(v128.load(seen + at), f32x4.splat(f32(average)));
    v128.store(seen + at, f32x4.sub(f32x4.mul(gain, centred), v128.load(template + at)));
  }
  for (let k = 0; k < UNKNOWNS; k++) set(step, k, k === 6 ? 0 : dot(seen, derivatives + k * SQUARE));
  return 1 + get(step, 7) / (AREA * variance);
}

/** Leaves an `Alignment` in the results, in the order of its fields. */
export function align(
  plane: usize,
  width: i32,
  height: i32,
  x: f64,
  y: f64,
  a: f64,
  b: f64,
  c: f64,
  d: f64,
  iterations: i32,
  leastStiffness: f64,
  stiffnessPerVariance: f64,
): void {
  loadTemplate();
  const stiffness = leastStiffness + stiffnessPerVariance * variance;
  factorize(stiffness);
  memory.fill(drift, 0, 32);
  let correlation: f64 = 1;
  for (let iteration = 0; iteration < iterations; iteration++) {
    readWarped(plane, width, height, x, y, a, b, c, d, RADIUS, PITCH);
    correlation = compare();
    for (let k = 0; k < 4; k++) set(step, 2 + k, get(step, 2 + k) - stiffness * get(drift, k));
    substitute();
    for (let k = 0; k < 4; k++) set(drift, k, get(drift, k) + get(step, 2 + k));
    const nextA = a * (1 - get(step, 2)) - b * get(step, 4);
    const nextC = c * (1 - get(step, 2)) - d * get(step, 4);
    b = b * (1 - get(step, 5)) - a * get(step, 3);
    d = d * (1 - get(step, 5)) - c * get(step, 3);
    a = nextA;
    c = nextC;
    x -= a * get(step, 0) + b * get(step, 1);
    y -= c * get(step, 0) + d * get(step, 1);
    if (abs(get(step, 0)) + abs(get(step, 1)) < 0.03 && iteration > 0) break;
  }
  setResult(0, x);
  setResult(1, y);
  setResult(2, a);
  setResult(3, b);
  setResult(4, c);
  setResult(5, d);
  setResult(6, correlation);
  setResult(7, variance);
  for (let column = 0; column < 2; column++) {
    for (let k = 0; k < UNKNOWNS; k++) set(step, k, k === column ? 1 : 0);
    substitute();
    setResult(8 + column, get(step, 0));
  }
  setResult(10, get(step, 1));
}
