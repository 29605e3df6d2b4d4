import * as so3 from '../geometry/so3.js';
import { cross, norm, normalize, type Vec3 } from '../geometry/vector.js';

/** The least rotation that takes `up` to +z. */
export function levelRotation(up: Vec3): so3.Quaternion {
  const direction = normalize(up);
  const axis = cross(direction, [0, 0, 1]);
  if (norm(axis) < 1e-12) return direction[2] > 0 ? so3.identity : [1, 0, 0, 0];
  return so3.normalize([...axis, 1 + direction[2]]);
}
