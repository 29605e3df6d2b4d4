// SIMD kernels on columns of doubles. plain.ts has a counterpart of each.
import { Numbers, TILE } from './memory';

function total(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

/** The sum of `a[i] · b[i]` for `i` from `first` to before `end`. */
export function dot(a: Numbers, b: Numbers, first: i32, end: i32): f64 {
  let sum = f64x2.splat(0);
  let index = first;
  for (; index + 1 < end; index += 2) sum = addProduct(sum, a.pair(index), b.pair(index));
  return index < end ? total(sum) + a[index] * b[index] : total(sum);
}

/** Adds `factor · source[i]` to `target[i]`, over the same range as {@link dot}. */
export function addScaled(target: Numbers, factor: f64, source: Numbers, first: i32, end: i32): void {
  const both = f64x2.splat(factor);
  let index = first;
  for (; index + 1 < end; index += 2) target.setPair(index, addProduct(target.pair(index), both, source.pair(index)));
  if (index < end) target[index] += factor * source[index];
}

/** `out[i]` becomes the {@link dot} of `vector` with line `i` of the square matrix, for each `i` in that range too. */
export function multiplyCorner(matrix: Numbers, size: i32, first: i32, vector: Numbers, out: Numbers): void {
  const start = first + ((size - first) & 1);
  let line = first;
  for (; line + TILE <= size; line += TILE) {
    const lines = matrix.from(line * size);
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let k = start; k < size; k += 2) {
      const pair = vector.pair(k);
      a = addProduct(a, pair, lines.pair(k));
      b = addProduct(b, pair, lines.pair(size + k));
      c = addProduct(c, pair, lines.pair(2 * size + k));
      d = addProduct(d, pair, lines.pair(3 * size + k));
    }
    const odd = start > first ? vector[first] : 0;
    out[line] = total(a) + odd * lines[first];
    out[line + 1] = total(b) + odd * lines[size + first];
    out[line + 2] = total(c) + odd * lines[2 * size + first];
    out[line + 3] = total(d) + odd * lines[3 * size + first];
  }
  for (; line < size; line++) out[line] = dot(matrix.from(line * size), vector, first, size);
}

function subtractFour(target: Numbers, upper: v128, lower: v128): void {
  target.setPair(0, f64x2.sub(target.pair(0), upper));
  target.setPair(2, f64x2.sub(target.pair(2), lower));
}

/**
 * With P the first `rows` rows of the `depth` columns of `panel`, subtracts the first `width` columns of P Pᵀ from
 * `target`. `width` is at most a tile. Rows are read and written up to the end of their tile.
 */
export function subtractProducts(
  target: Numbers,
  targetStride: i32,
  width: i32,
  rows: i32,
  panel: Numbers,
  panelStride: i32,
  depth: i32,
): void {
  const step = usize(panelStride) << 3;
  for (let row = 0; row < rows; row += TILE) {
    // The sixteen sums of a tile stay in eight registers.
    let upperA = f64x2.splat(0);
    let lowerA = upperA;
    let upperB = upperA;
    let lowerB = upperA;
    let upperC = upperA;
    let lowerC = upperA;
    let upperD = upperA;
    let lowerD = upperA;
    let top = changetype<usize>(panel);
    let own = changetype<usize>(panel.from(row));
    for (let left = depth; left > 0; left--, top += step, own += step) {
      const upper = v128.load(own);
      const lower = v128.load(own, 16);
      const a = v128.load64_splat(top);
      upperA = addProduct(upperA, a, upper);
      lowerA = addProduct(lowerA, a, lower);
      const b = v128.load64_splat(top, 8);
      upperB = addProduct(upperB, b, upper);
      lowerB = addProduct(lowerB, b, lower);
      const c = v128.load64_splat(top, 16);
      upperC = addProduct(upperC, c, upper);
      lowerC = addProduct(lowerC, c, lower);
      const d = v128.load64_splat(top, 24);
      upperD = addProduct(upperD, d, upper);
      lowerD = addProduct(lowerD, d, lower);
    }
    subtractFour(target.from(row), upperA, lowerA);
    if (width > 1) subtractFour(target.from(targetStride + row), upperB, lowerB);
    if (width > 2) subtractFour(target.from(2 * targetStride + row), upperC, lowerC);
    if (width > 3) subtractFour(target.from(3 * targetStride + row), upperD, lowerD);
  }
}

/** Adds `weight · Aᵀ B` to `height` rows of six. A and B have two rows, `stride` apart, and B has six columns. */
export function addProducts(target: Numbers, height: i32, a: Numbers, b: Numbers, stride: i32, weight: f64): void {
  for (let row = 0; row < height; row++) {
    const upper = f64x2.splat(weight * a[row]);
    const lower = f64x2.splat(weight * a[stride + row]);
    const out = target.from(6 * row);
    out.setPair(0, addProduct(addProduct(out.pair(0), upper, b.pair(0)), lower, b.pair(stride)));
    out.setPair(2, addProduct(addProduct(out.pair(2), upper, b.pair(2)), lower, b.pair(stride + 2)));
    out.setPair(4, addProduct(addProduct(out.pair(4), upper, b.pair(4)), lower, b.pair(stride + 4)));
  }
}

/** Subtracts Aᵀ B from a 6×6 block, where A and B have three rows of six. */
export function subtractTies(target: Numbers, a: Numbers, b: Numbers): void {
  const leftX = b.pair(0);
  const middleX = b.pair(2);
  const rightX = b.pair(4);
  const leftY = b.pair(6);
  const middleY = b.pair(8);
  const rightY = b.pair(10);
  const leftZ = b.pair(12);
  const middleZ = b.pair(14);
  const rightZ = b.pair(16);
  for (let row = 0; row < 6; row++) {
    const x = f64x2.splat(a[row]);
    const y = f64x2.splat(a[6 + row]);
    const z = f64x2.splat(a[12 + row]);
    const out = target.from(6 * row);
    subtractFour(
      out,
      addProduct(addProduct(f64x2.mul(x, leftX), y, leftY), z, leftZ),
      addProduct(addProduct(f64x2.mul(x, middleX), y, middleY), z, middleZ),
    );
    out.setPair(4, f64x2.sub(out.pair(4), addProduct(addProduct(f64x2.mul(x, rightX), y, rightY), z, rightZ)));
  }
}
