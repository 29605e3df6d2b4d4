import { norm, scale, type Vec3 } from './vector.js';

/** A unit quaternion in the order x, y, z, w. */
export type Quaternion = readonly [number, number, number, number];

export const identity: Quaternion = [0, 0, 0, 1];

export function normalize(q: Quaternion): Quaternion {
  const length = Math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
  return [q[0] / length, q[1] / length, q[2] / length, q[3] / length];
}

export function compose(a: Quaternion, b: Quaternion): Quaternion {
  return [
    a[3] * b[0] + a[0] * b[3] + a[1] * b[2] - a[2] * b[1],
    a[3] * b[1] + a[1] * b[3] + a[2] * b[0] - a[0] * b[2],
    a[3] * b[2] + a[2] * b[3] + a[0] * b[1] - a[1] * b[0],
    a[3] * b[3] - a[0] * b[0] - a[1] * b[1] - a[2] * b[2],
  ];
}

export const inverse = (q: Quaternion): Quaternion => [-q[0], -q[1], -q[2], q[3]];

export function apply(q: Quaternion, point: Vec3): Vec3 {
  const x = 2 * (q[1] * point[2] - q[2] * point[1]);
  const y = 2 * (q[2] * point[0] - q[0] * point[2]);
  const z = 2 * (q[0] * point[1] - q[1] * point[0]);
  return [
    point[0] + q[3] * x + (q[1] * z - q[2] * y),
    point[1] + q[3] * y + (q[2] * x - q[0] * z),
    point[2] + q[3] * z + (q[0] * y - q[1] * x),
  ];
}

export function exp(rotationVector: Vec3): Quaternion {
  const turn = norm(rotationVector);
  const factor = turn < 1e-8 ? 0.5 : Math.sin(turn / 2) / turn;
  return [rotationVector[0] * factor, rotationVector[1] * factor, rotationVector[2] * factor, Math.cos(turn / 2)];
}

/** The rotation vector, of length at most π. */
export function log(q: Quaternion): Vec3 {
  const axis: Vec3 = [q[0], q[1], q[2]];
  const sine = norm(axis);
  const factor = sine < 1e-10 ? 2 : (2 * Math.atan2(sine, Math.abs(q[3]))) / sine;
  return scale(axis, q[3] < 0 ? -factor : factor);
}

/** The angle of the rotation that takes `a` to `b`, in radians. */
export const angleBetween = (a: Quaternion, b: Quaternion): number => norm(log(compose(inverse(a), b)));

/** The rotation matrix, row-major. */
export function toMatrix([x, y, z, w]: Quaternion): number[] {
  // biome-ignore format: one matrix row per line
  return [
    1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w),
    2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w),
    2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y),
  ];
}

/** From the first nine entries of `m`, a row-major rotation matrix. Pivots on the largest component. */
export function fromMatrix(m: ArrayLike<number>): Quaternion {
  const trace = m[0] + m[4] + m[8];
  if (trace > 0) return normalize([m[7] - m[5], m[2] - m[6], m[3] - m[1], 1 + trace]);
  if (m[0] >= m[4] && m[0] >= m[8]) return normalize([1 + 2 * m[0] - trace, m[1] + m[3], m[2] + m[6], m[7] - m[5]]);
  if (m[4] >= m[8]) return normalize([m[1] + m[3], 1 + 2 * m[4] - trace, m[5] + m[7], m[2] - m[6]]);
  return normalize([m[2] + m[6], m[5] + m[7], 1 + 2 * m[8] - trace, m[3] - m[1]]);
}

export function interpolate(a: Quaternion, b: Quaternion, fraction: number): Quaternion {
  return compose(a, exp(scale(log(compose(inverse(a), b)), fraction)));
}
