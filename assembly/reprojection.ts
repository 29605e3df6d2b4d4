// The error of one observation and its derivatives: src/odometry/estimators/reprojection.ts, which explains them.
import { Numbers } from './memory';

export const POSE = 0;
export const LENS = 6;
export const POINT = 12;
export const RESIDUAL = 15;
/** By the lens's second block, of which only the first two entries are used. */
export const PROFILE = 16;
/** By the view's framing: its zoom, its shift, and the speed of that shift. The last entry is unused. */
export const FRAMING = 22;
export const ROW = 28;
export const rows = changetype<Numbers>(memory.data(2 * ROW * 8, 16));

const BEHIND: f64 = 1e6;

/** Gives the squared whitened error. It fills `rows` up to `detail`: nothing, the point's part, or all. A `pose` is followed by a change of framing. */
export function reproject(lens: Numbers, pose: Numbers, point: Numbers, seen: Numbers, detail: i32): f64 {
  const baseX = point[0] - pose[9];
  const baseY = point[1] - pose[10];
  const baseZ = point[2] - pose[11];
  const worldX = point[3] + point[6] * baseX;
  const worldY = point[4] + point[6] * baseY;
  const worldZ = point[5] + point[6] * baseZ;
  const z = pose[2] * worldX + pose[5] * worldY + pose[8] * worldZ;
  if (!(z > 1e-3)) {
    rows.clear(2 * ROW);
    return BEHIND;
  }
  const inverseZ = 1 / z;
  const x = (pose[0] * worldX + pose[3] * worldY + pose[6] * worldZ) * inverseZ;
  const y = (pose[1] * worldX + pose[4] * worldY + pose[7] * worldZ) * inverseZ;
  const zoom = (1 + lens[0]) * (1 + pose[12]);
  const speedU = seen[2] + pose[15];
  const speedV = seen[3] + pose[16];
  const offU = seen[0] - lens[4];
  const offV = seen[1] - lens[5];
  const radius2 = offU * offU + offV * offV;
  const bulge = 1 + radius2 * (lens[1] + radius2 * (lens[6] + radius2 * lens[7]));
  const delay = lens[2] * seen[0] + lens[3] * seen[1];
  const errorV = zoom * bulge * y + lens[5] + pose[14] + delay * speedV - seen[1];
  const first = seen[4] * (zoom * bulge * x + lens[4] + pose[13] + delay * speedU - seen[0]) + seen[5] * errorV;
  const second = seen[6] * errorV;
  const sign: f64 = point[5] < 0 ? -1 : 1;
  for (let row = 0; row < 2 && detail > 0; row++) {
    const out = rows.from(row * ROW);
    const byU = row ? 0 : seen[4];
    const byV = row ? seen[6] : seen[5];
    const outward = byU * x + byV * y;
    const byX = zoom * bulge * byU;
    const byY = zoom * bulge * byV;
    const byZ = -(byX * x + byY * y);
    const alongX = (pose[0] * byX + pose[1] * byY + pose[2] * byZ) * inverseZ;
    const alongY = (pose[3] * byX + pose[4] * byY + pose[5] * byZ) * inverseZ;
    const alongZ = (pose[6] * byX + pose[7] * byY + pose[8] * byZ) * inverseZ;
    const lean = (point[3] * alongX + point[4] * alongY) / (1 + sign * point[5]) + sign * alongZ;
    out[POINT] = alongX - point[3] * lean;
    out[POINT + 1] = alongY - point[4] * lean;
    out[POINT + 2] = alongX * baseX + alongY * baseY + alongZ * baseZ;
    out[RESIDUAL] = row ? second : first;
    if (detail < 2) continue;
    const speed = byU * speedU + byV * speedV;
    out[0] = byY - byZ * y;
    out[1] = byZ * x - byX;
    out[2] = byX * y - byY * x;
    out[3] = -point[6] * alongX;
    out[4] = -point[6] * alongY;
    out[5] = -point[6] * alongZ;
    out[LENS] = (1 + pose[12]) * bulge * outward;
    out[LENS + 1] = zoom * radius2 * outward;
    out[LENS + 2] = seen[0] * speed;
    out[LENS + 3] = seen[1] * speed;
    const slope = lens[1] + radius2 * (2 * lens[6] + 3 * radius2 * lens[7]);
    out[LENS + 4] = byU - 2 * zoom * slope * outward * offU;
    out[LENS + 5] = byV - 2 * zoom * slope * outward * offV;
    out[FRAMING] = (1 + lens[0]) * bulge * outward;
    out[FRAMING + 1] = byU;
    out[FRAMING + 2] = byV;
    out[FRAMING + 3] = delay * byU;
    out[FRAMING + 4] = delay * byV;
    out[PROFILE] = out[LENS + 1] * radius2;
    out[PROFILE + 1] = out[PROFILE] * radius2;
  }
  return first * first + second * second;
}
