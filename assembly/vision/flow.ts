// One level of Lucas-Kanade: `alignWindow` of src/odometry/features/optical-flow.ts.
import { addProduct, blend, firstLane, results, setResult, total } from './lanes';

const RADIUS = 4;
const SIDE = 2 * RADIUS + 1;
const AREA: f64 = SIDE * SIDE;
const MAX_ITERATIONS = 8;
const DAMPING = 0.02 * AREA;
/** Bytes in a row of a window: three vectors. */
const PITCH = 48;

const bordered = memory.data((SIDE + 3) * PITCH, 16);
const window = memory.data(SIDE * PITCH, 16);
const template = memory.data(SIDE * PITCH, 16);
const gradientX = memory.data(SIDE * PITCH, 16);
const gradientY = memory.data(SIDE * PITCH, 16);
/** A copy of the pixels about a window that crosses the border, in rows of 16. */
const padded = memory.data((SIDE + 3) * 64, 16);

/** `level` is subtracted, which keeps the sums of squares precise. */
function readWindow(plane: usize, width: i32, height: i32, x: f64, y: f64, radius: i32, level: v128, out: usize): void {
  const left = i32(floor(min(max(x, -99), width + 99))) - radius;
  const top = i32(floor(min(max(y, -99), height + 99))) - radius;
  const side = 2 * radius + 1;
  let corner = plane + ((top * width + left) << 2);
  let stride = width << 2;
  if (left < 0 || top < 0 || left + side >= width || top + side >= height) {
    for (let row = 0; row <= side; row++) {
      const source = plane + ((min(max(top + row, 0), height - 1) * width) << 2);
      for (let column = 0; column <= side; column++) {
        store<f32>(
          padded + (row << 6) + (column << 2),
          load<f32>(source + (min(max(left + column, 0), width - 1) << 2)),
        );
      }
    }
    corner = padded;
    stride = 64;
  }
  const right = f32x4.splat(f32(x - floor(x)));
  const down = f32x4.splat(f32(y - floor(y)));
  for (let column = 0; column < PITCH; column += 16) {
    let at = corner + column;
    let upper = blend(v128.load(at), v128.load(at, 4), right);
    for (let row = 0; row < side; row++) {
      at += stride;
      const lower = blend(v128.load(at), v128.load(at, 4), right);
      v128.store(out + row * PITCH + column, f32x4.sub(blend(upper, lower, down), level));
      upper = lower;
    }
  }
}

function trimmed(lanes: v128, column: i32): v128 {
  return column === PITCH - 16 ? firstLane(lanes) : lanes;
}

/** Improves the motion in the first two results, and gives the correlation. */
export function alignWindow(
  previous: usize,
  current: usize,
  width: i32,
  height: i32,
  x: f64,
  y: f64,
  tolerance: f64,
): f64 {
  const level = v128.load32_splat(
    previous + ((min(max(i32(y), 0), height - 1) * width + min(max(i32(x), 0), width - 1)) << 2),
  );
  readWindow(previous, width, height, x, y, RADIUS + 1, level, bordered);
  const zero = f32x4.splat(0);
  const half = f32x4.splat(0.5);
  let sums = zero;
  let sumsSquared = zero;
  let sumsX = zero;
  let sumsY = zero;
  let sumsXX = zero;
  let sumsXY = zero;
  let sumsYY = zero;
  let alongX = zero;
  let alongY = zero;
  for (let row = 0; row < SIDE * PITCH; row += PITCH) {
    for (let column = 0; column < PITCH; column += 16) {
      const at = bordered + row + column;
      const value = trimmed(v128.load(at, PITCH + 4), column);
      const dx = trimmed(f32x4.mul(half, f32x4.sub(v128.load(at, PITCH + 8), v128.load(at, PITCH))), column);
      const dy = trimmed(f32x4.mul(half, f32x4.sub(v128.load(at, 2 * PITCH + 4), v128.load(at, 4))), column);
      v128.store(template + row + column, value);
      v128.store(gradientX + row + column, dx);
      v128.store(gradientY + row + column, dy);
      sums = f32x4.add(sums, value);
      sumsSquared = addProduct(sumsSquared, value, value);
      sumsX = f32x4.add(sumsX, dx);
      sumsY = f32x4.add(sumsY, dy);
      sumsXX = addProduct(sumsXX, dx, dx);
      sumsXY = addProduct(sumsXY, dx, dy);
      sumsYY = addProduct(sumsYY, dy, dy);
      alongX = addProduct(alongX, value, dx);
      alongY = addProduct(alongY, value, dy);
    }
  }
  const sum = total(sums);
  const sumX = total(sumsX);
  const sumY = total(sumsY);
  const spread = max(total(sumsSquared) - (sum * sum) / AREA, 0) + 1e-3;
  const templateX = total(alongX) - (sum * sumX) / AREA;
  const templateY = total(alongY) - (sum * sumY) / AREA;
  const xx = DAMPING + total(sumsXX) - (sumX * sumX) / AREA - (templateX * templateX) / spread;
  const xy = total(sumsXY) - (sumX * sumY) / AREA - (templateX * templateY) / spread;
  const yy = DAMPING + total(sumsYY) - (sumY * sumY) / AREA - (templateY * templateY) / spread;
  const determinant = xx * yy - xy * xy;
  let motionX = load<f64>(results);
  let motionY = load<f64>(results, 8);
  let correlation: f64 = 0;
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    readWindow(current, width, height, x + motionX, y + motionY, RADIUS, level, window);
    sums = sumsSquared = sumsXY = sumsX = sumsY = zero;
    for (let row = 0; row < SIDE * PITCH; row += PITCH) {
      for (let column = 0; column < PITCH; column += 16) {
        const value = trimmed(v128.load(window + row + column), column);
        sums = f32x4.add(sums, value);
        sumsSquared = addProduct(sumsSquared, value, value);
        sumsXY = addProduct(sumsXY, value, v128.load(template + row + column));
        sumsX = addProduct(sumsX, value, v128.load(gradientX + row + column));
        sumsY = addProduct(sumsY, value, v128.load(gradientY + row + column));
      }
    }
    const seen = total(sums);
    const seenSpread = max(total(sumsSquared) - (seen * seen) / AREA, 0) + 1e-3;
    const cross = total(sumsXY) - (seen * sum) / AREA;
    correlation = cross / sqrt(spread * seenSpread);
    const gain = sqrt(spread / seenSpread);
    const errorX = gain * (total(sumsX) - (seen * sumX) / AREA - (cross * templateX) / spread);
    const errorY = gain * (total(sumsY) - (seen * sumY) / AREA - (cross * templateY) / spread);
    const stepX = (yy * errorX - xy * errorY) / determinant;
    const stepY = (xx * errorY - xy * errorX) / determinant;
    motionX -= stepX;
    motionY -= stepY;
    if (!(abs(stepX) + abs(stepY) >= tolerance)) break;
  }
  setResult(0, motionX);
  setResult(1, motionY);
  return correlation;
}
