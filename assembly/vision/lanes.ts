// Four floats at a time. Planes are row-major, and the host leaves room to read a few floats past their end.

/** Where numbers that don't fit a return value are left for the host, as doubles. */
export const results: usize = memory.data(16 * 8, 16);

export function setResult(index: i32, value: f64): void {
  store<f64>(results + (index << 3), value);
}

export function total(lanes: v128): f64 {
  return f64(
    f32x4.extract_lane(lanes, 0) +
      f32x4.extract_lane(lanes, 1) +
      (f32x4.extract_lane(lanes, 2) + f32x4.extract_lane(lanes, 3)),
  );
}

export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}

export function blend(from: v128, to: v128, share: v128): v128 {
  return addProduct(from, share, f32x4.sub(to, from));
}

export function evens(low: v128, high: v128): v128 {
  return v128.shuffle<f32>(low, high, 0, 2, 4, 6);
}

export function odds(low: v128, high: v128): v128 {
  return v128.shuffle<f32>(low, high, 1, 3, 5, 7);
}

/** Keeps the first lane: a row of 9 or 13 ends with it. */
export function firstLane(lanes: v128): v128 {
  return v128.and(lanes, i32x4(-1, 0, 0, 0));
}
