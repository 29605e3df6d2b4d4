// Whole-image kernels. src/odometry/features/ has the scalar form of each, with its explanation.
import { addProduct, evens, odds, total } from './lanes';

function widen(bytes: usize): v128 {
  return i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_zero(bytes)));
}

/** `line` is workspace for a row and a few floats more. */
export function smooth(image: usize, width: i32, height: i32, target: usize, line: usize): void {
  for (let y = 0; y < height; y++) {
    const row = image + y * width;
    const above = y > 0 ? row - width : row;
    const below = y < height - 1 ? row + width : row;
    for (let x = 0; x < width; x += 4) {
      const sum = i32x4.add(i32x4.add(widen(above + x), widen(below + x)), i32x4.shl(widen(row + x), 1));
      v128.store(line + (x << 2), f32x4.convert_i32x4_s(sum), 4);
    }
    repeatEnds(line, width);
    for (let at = 0, out = target + ((y * width) << 2); at < width << 2; at += 16) {
      const sides = f32x4.add(v128.load(line + at), v128.load(line + at, 8));
      v128.store(out + at, f32x4.mul(addProduct(sides, f32x4.splat(2), v128.load(line + at, 4)), f32x4.splat(0.0625)));
    }
  }
}

function repeatEnds(line: usize, width: i32): void {
  store<f32>(line, load<f32>(line, 4));
  store<f32>(line + (width << 2), load<f32>(line + (width << 2)), 4);
}

export function halve(source: usize, width: i32, height: i32, target: usize, line: usize): void {
  const stride = width << 2;
  const three = f32x4.splat(3);
  for (let y = 0; y < height >> 1; y++) {
    const row = source + 2 * y * stride;
    const above = y > 0 ? row - stride : row;
    const below = source + min(2 * y + 2, height - 1) * stride;
    for (let at = 0; at < stride; at += 16) {
      const inner = f32x4.add(v128.load(row + at), v128.load(row + stride + at));
      v128.store(line + at, addProduct(f32x4.add(v128.load(above + at), v128.load(below + at)), three, inner), 4);
    }
    repeatEnds(line, width);
    for (let x = 0, out = target + ((y * (width >> 1)) << 2); x < width >> 1; x += 4, out += 16) {
      const at = line + (x << 3);
      const outer = f32x4.add(evens(v128.load(at), v128.load(at, 16)), odds(v128.load(at, 8), v128.load(at, 24)));
      const inner = f32x4.add(odds(v128.load(at), v128.load(at, 16)), evens(v128.load(at, 8), v128.load(at, 24)));
      v128.store(out, f32x4.mul(addProduct(outer, three, inner), f32x4.splat(0.015625)));
    }
  }
}

export function differenceVariance(plane: usize, moved: usize, width: i32, height: i32, dx: i32, dy: i32): f64 {
  const first = max(0, -dx);
  const end = min(width, width - dx);
  let sum = f32x4.splat(0);
  let squares = sum;
  let count = 0;
  for (let y = max(0, -dy); y < min(height, height - dy); y += 2, count += end - first) {
    for (let x = first; x < end; x += 4) {
      const inside = i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(end - x));
      const there = v128.load(moved + (((y + dy) * width + x + dx) << 2));
      const difference = v128.and(inside, f32x4.sub(there, v128.load(plane + ((y * width + x) << 2))));
      sum = f32x4.add(sum, difference);
      squares = addProduct(squares, difference, difference);
    }
  }
  const mean = total(sum) / count;
  return total(squares) / count - mean * mean;
}

/** Sums xx, xy and yy down the two rows of pixels at `top`, into three lines. */
function columnTensors(top: usize, stride: i32, lines: usize, pitch: i32): void {
  for (let at = 0; at < stride; at += 16) {
    const upper = top + at;
    const lower = upper + stride;
    const upperX = f32x4.sub(v128.load(upper, 4), v128.load(upper - 4));
    const lowerX = f32x4.sub(v128.load(lower, 4), v128.load(lower - 4));
    const upperY = f32x4.sub(v128.load(lower), v128.load(upper - stride));
    const lowerY = f32x4.sub(v128.load(lower + stride), v128.load(upper));
    v128.store(lines + at, addProduct(f32x4.mul(upperX, upperX), lowerX, lowerX));
    v128.store(lines + pitch + at, addProduct(f32x4.mul(upperX, upperY), lowerX, lowerY));
    v128.store(lines + 2 * pitch + at, addProduct(f32x4.mul(upperY, upperY), lowerY, lowerY));
  }
}

/** For four blocks from the one at `at`: the sum over the six columns about each. */
function sixColumns(at: usize): v128 {
  const low = f32x4.add(f32x4.add(v128.load(at - 8), v128.load(at)), v128.load(at, 8));
  const high = f32x4.add(f32x4.add(v128.load(at, 8), v128.load(at, 16)), v128.load(at, 24));
  return f32x4.add(evens(low, high), odds(low, high));
}

function sixRows(at: usize, pitch: i32): v128 {
  return f32x4.add(f32x4.add(sixColumns(at), sixColumns(at + 3 * pitch)), sixColumns(at + 6 * pitch));
}

/** `lines` is workspace for nine rows of `pitch` bytes. The outermost two blocks of `response` mean nothing. */
export function weakestGradients(
  plane: usize,
  width: i32,
  height: i32,
  response: usize,
  lines: usize,
  pitch: i32,
): void {
  const stride = width << 2;
  const columns = width >> 1;
  for (let row = 1; row < (height >> 1) - 1; row++) {
    columnTensors(plane + 2 * row * stride, stride, lines + (row % 3) * 3 * pitch, pitch);
    for (let column = 1; column < columns; column += 4) {
      const at = lines + (column << 3);
      const xx = sixRows(at, pitch);
      const xy = sixRows(at + pitch, pitch);
      const yy = sixRows(at + 2 * pitch, pitch);
      const gap = f32x4.sub(xx, yy);
      const root = f32x4.sqrt(addProduct(f32x4.mul(gap, gap), f32x4.mul(xy, f32x4.splat(4)), xy));
      v128.store(
        response + (((row - 1) * columns + column) << 2),
        f32x4.div(f32x4.sub(f32x4.add(xx, yy), root), f32x4.splat(288)),
      );
    }
  }
}
