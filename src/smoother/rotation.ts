/** Allocation-free SO(3) on row-major 3×3 matrices inside larger arrays. */

/** Writes R · Exp(x, y, z). `out` may be `rotation` itself. */
export function rotateBy(
  rotation: Float64Array,
  at: number,
  x: number,
  y: number,
  z: number,
  out: Float64Array,
  outAt: number,
): void {
  const angle2 = x * x + y * y + z * z;
  const angle = Math.sqrt(angle2);
  const small = angle2 < 1e-4;
  const sine = small ? 1 - (angle2 / 6) * (1 - angle2 / 20) : Math.sin(angle) / angle;
  const versine = small ? 0.5 - (angle2 / 24) * (1 - angle2 / 30) : (1 - Math.cos(angle)) / angle2;
  for (let row = 0; row < 9; row += 3) {
    const a = rotation[at + row];
    const b = rotation[at + row + 1];
    const c = rotation[at + row + 2];
    const u = b * z - c * y;
    const v = c * x - a * z;
    const w = a * y - b * x;
    out[outAt + row] = a + sine * u + versine * (v * z - w * y);
    out[outAt + row + 1] = b + sine * v + versine * (w * x - u * z);
    out[outAt + row + 2] = c + sine * w + versine * (u * y - v * x);
  }
}

/** Writes the rotation vector of the matrix `m` to the first three places of `out`. */
export function logRotation(m: Float64Array, out: Float64Array): void {
  const x = (m[7] - m[5]) / 2;
  const y = (m[2] - m[6]) / 2;
  const z = (m[3] - m[1]) / 2;
  const sine = Math.sqrt(x * x + y * y + z * z);
  const cosine = (m[0] + m[4] + m[8] - 1) / 2;
  if (cosine > -0.99) {
    const factor = sine < 1e-4 ? 1 + (sine * sine) / 6 : Math.atan2(sine, cosine) / sine;
    out[0] = factor * x;
    out[1] = factor * y;
    out[2] = factor * z;
    return;
  }
  // Near a half turn the skew part vanishes, and the axis comes from the symmetric part.
  const k = m[0] >= m[4] && m[0] >= m[8] ? 0 : m[4] >= m[8] ? 1 : 2;
  for (let row = 0; row < 3; row++) out[row] = (m[3 * row + k] + m[3 * k + row]) / 2 - (row === k ? cosine : 0);
  const sign = out[0] * x + out[1] * y + out[2] * z < 0 ? -1 : 1;
  const factor = (sign * Math.atan2(sine, cosine)) / Math.hypot(out[0], out[1], out[2]);
  for (let row = 0; row < 3; row++) out[row] *= factor;
}

/** Writes the derivative of Log(Exp(φ) Exp(δ)) by δ: the inverse right Jacobian at the rotation vector `phi`. */
export function logDerivative(phi: Float64Array, out: Float64Array): void {
  const x = phi[0];
  const y = phi[1];
  const z = phi[2];
  const angle2 = x * x + y * y + z * z;
  const half = Math.sqrt(angle2) / 2;
  const c = angle2 < 1e-4 ? 1 / 12 + angle2 / 720 : (1 - half / Math.tan(half)) / angle2;
  out[0] = 1 - c * (y * y + z * z);
  out[1] = c * x * y - z / 2;
  out[2] = c * x * z + y / 2;
  out[3] = c * x * y + z / 2;
  out[4] = 1 - c * (x * x + z * z);
  out[5] = c * y * z - x / 2;
  out[6] = c * x * z - y / 2;
  out[7] = c * y * z + x / 2;
  out[8] = 1 - c * (x * x + y * y);
}
