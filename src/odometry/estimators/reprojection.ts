import { normalize } from '../../geometry/vector.js';
import type { ScenePoint, View } from '../../scene/elements.js';
import type { Lens, Measurement } from '../../scene/lens.js';
import { bulgeOf, slopeOf } from '../../scene/optics.js';

/** Where each part starts in a row of `reprojection`. */
export const POSE = 0;
export const LENS = 6;
export const POINT = 12;
export const RESIDUAL = 15;
export const ROW = 16;

/**
 * The last whitened residual and its derivatives, in two rows: by the step of `View.move`, by the lens's first six corrections,
 * and by the step of `movePoint`.
 */
export const reprojection = new Float64Array(2 * ROW);

/** The entries of a `Measurement`. */
const U = 0;
const V = 1;
const SPEED_U = 2;
const SPEED_V = 3;
const ROOT_UU = 4;
const ROOT_UV = 5;
const ROOT_VV = 6;

/** The squared error that stands for a point behind the camera. */
const BEHIND = 1e6;
/** The squared whitened error at which the Cauchy kernel halves a weight. */
export const KERNEL = 2;
/** The squared whitened error beyond which a measurement is a mismatch. */
export const OUTLIER = 16;

export const robustWeight = (squared: number): number => 1 / (1 + squared / KERNEL);

/** The point on the plane z = 1, its inverse depth and the residual, kept from `reproject` for `differentiate`. */
const last = new Float64Array(5);

/** The squared whitened error. */
export function reproject(lens: Lens, view: View, point: ScenePoint, seen: Measurement): number {
  project(lens.corrections, view.packed, point.packed, seen);
  return last[2] > 0 ? last[3] * last[3] + last[4] * last[4] : BEHIND;
}

function project(corrections: Float64Array, pose: Float64Array, point: Float64Array, seen: Measurement): void {
  const worldX = point[3] + point[6] * (point[0] - pose[9]);
  const worldY = point[4] + point[6] * (point[1] - pose[10]);
  const worldZ = point[5] + point[6] * (point[2] - pose[11]);
  const z = pose[2] * worldX + pose[5] * worldY + pose[8] * worldZ;
  const inverseZ = z > 1e-3 ? 1 / z : 0;
  const x = (pose[0] * worldX + pose[3] * worldY + pose[6] * worldZ) * inverseZ;
  const y = (pose[1] * worldX + pose[4] * worldY + pose[7] * worldZ) * inverseZ;
  const offU = seen[U] - corrections[4];
  const offV = seen[V] - corrections[5];
  const gain = (1 + corrections[0]) * bulgeOf(corrections, offU * offU + offV * offV);
  const delay = corrections[2] * seen[U] + corrections[3] * seen[V];
  const errorV = gain * y + corrections[5] + delay * seen[SPEED_V] - seen[V];
  last[0] = x;
  last[1] = y;
  last[2] = inverseZ;
  last[3] = seen[ROOT_UU] * (gain * x + corrections[4] + delay * seen[SPEED_U] - seen[U]) + seen[ROOT_UV] * errorV;
  last[4] = seen[ROOT_VV] * errorV;
}

/** Fills `reprojection` for the arguments that `reproject` was last given. It is all zero for a point behind. */
export function differentiate(lens: Lens, view: View, { packed: point }: ScenePoint, seen: Measurement): void {
  const pose = view.packed;
  const rows = reprojection;
  const x = last[0];
  const y = last[1];
  const inverseZ = last[2];
  if (inverseZ === 0) {
    rows.fill(0);
    return;
  }
  const zoom = 1 + lens.corrections[0];
  const offU = seen[U] - lens.corrections[4];
  const offV = seen[V] - lens.corrections[5];
  const radius2 = offU * offU + offV * offV;
  const bulge = bulgeOf(lens.corrections, radius2);
  const slope = slopeOf(lens.corrections, radius2);
  const sign = point[5] < 0 ? -1 : 1;
  const fromPole = 1 / (1 + sign * point[5]);
  for (let row = 0, at = 0; row < 2; row++, at += ROW) {
    const byU = row ? 0 : seen[ROOT_UU];
    const byV = row ? seen[ROOT_VV] : seen[ROOT_UV];
    const outward = byU * x + byV * y;
    const speed = byU * seen[SPEED_U] + byV * seen[SPEED_V];
    const byX = zoom * bulge * byU;
    const byY = zoom * bulge * byV;
    const byZ = -(byX * x + byY * y);
    rows[at] = byY - byZ * y;
    rows[at + 1] = byZ * x - byX;
    rows[at + 2] = byX * y - byY * x;
    rows[at + LENS] = bulge * outward;
    rows[at + LENS + 1] = zoom * radius2 * outward;
    rows[at + LENS + 2] = seen[U] * speed;
    rows[at + LENS + 3] = seen[V] * speed;
    rows[at + LENS + 4] = byU - 2 * zoom * slope * outward * offU;
    rows[at + LENS + 5] = byV - 2 * zoom * slope * outward * offV;
    const alongX = (pose[0] * byX + pose[1] * byY + pose[2] * byZ) * inverseZ;
    const alongY = (pose[3] * byX + pose[4] * byY + pose[5] * byZ) * inverseZ;
    const alongZ = (pose[6] * byX + pose[7] * byY + pose[8] * byZ) * inverseZ;
    rows[at + 3] = -point[6] * alongX;
    rows[at + 4] = -point[6] * alongY;
    rows[at + 5] = -point[6] * alongZ;
    const lean = (point[3] * alongX + point[4] * alongY) * fromPole + sign * alongZ;
    rows[at + POINT] = alongX - point[3] * lean;
    rows[at + POINT + 1] = alongY - point[4] * lean;
    rows[at + POINT + 2] =
      alongX * (point[0] - pose[9]) + alongY * (point[1] - pose[10]) + alongZ * (point[2] - pose[11]);
    rows[at + RESIDUAL] = last[3 + row];
  }
}

/** Turns the direction along two unit tangents (the x and y axes, carried there from the nearer pole). */
export function movePoint(point: ScenePoint, step: Float64Array): void {
  const [x, y, z] = point.direction;
  const sign = z < 0 ? -1 : 1;
  const lean = x * step[0] + y * step[1];
  const shrink = 1 - lean / (1 + sign * z);
  point.direction = normalize([x * shrink + step[0], y * shrink + step[1], z - sign * lean]);
  point.nearness += step[2];
}
