import type { OrientedBox } from '../geometry/box.js';
import * as so3 from '../geometry/so3.js';
import { cross, norm, normalize, type Vec3 } from '../geometry/vector.js';
import { sum } from '../support/statistics.js';

/** The least rotation that takes `up` to +z. */
export function levelRotation(up: Vec3): so3.Quaternion {
  const direction = normalize(up);
  const axis = cross(direction, [0, 0, 1]);
  if (norm(axis) < 1e-12) return direction[2] > 0 ? so3.identity : [1, 0, 0, 0];
  return so3.normalize([...axis, 1 + direction[2]]);
}

interface Furnished {
  readonly frame?: { readonly up?: unknown };
  readonly objects: readonly { readonly box?: OrientedBox }[];
}

/**
 * Takes `up` to +z, and then turns the largest boxes square to the page, as furniture mostly stands along the walls.
 * A map that the user has levelled keeps its own x and y.
 */
export function planRotation({ frame, objects }: Furnished, up: Vec3): so3.Quaternion {
  const level = levelRotation(up);
  if (frame?.up) return level;
  // Four times the heading is the same for all four sides of a box.
  const votes = objects.flatMap(({ box }) => {
    if (!box) return [];
    const [x, y] = so3.apply(so3.compose(level, box.rotation), [1, 0, 0]);
    return { angle: 4 * Math.atan2(y, x), weight: Math.max(box.size[0], box.size[1]) ** 2 };
  });
  const total = (wave: (angle: number) => number): number =>
    sum(votes.map(({ angle, weight }) => weight * wave(angle)));
  return so3.compose(so3.exp([0, 0, -Math.atan2(total(Math.sin), total(Math.cos)) / 4]), level);
}
