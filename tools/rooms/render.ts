import { boxCorners } from '../../src/geometry/box.js';
import { type Camera, project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Vec2 } from '../../src/geometry/vector.js';
import { clamp } from '../../src/support/statistics.js';
import { boxOf, type Part, type Piece } from './furniture.js';

/** For each pixel, row by row, the nearest piece (−1 for none) and its depth. */
export interface Picture {
  readonly pieces: Int16Array;
  readonly depths: Float32Array;
}

/** The parameter at which a ray enters a part; infinite if it misses. */
function entryInto({ from, to, round }: Part, origin: ArrayLike<number>, ray: Float64Array): number {
  let entry = 0;
  let exit = Number.POSITIVE_INFINITY;
  for (let axis = round ? 2 : 0; axis < 3; axis++) {
    const a = (from[axis] - origin[axis]) / ray[axis];
    const b = (to[axis] - origin[axis]) / ray[axis];
    entry = Math.max(entry, Math.min(a, b));
    exit = Math.min(exit, Math.max(a, b));
  }
  if (round) {
    const x = origin[0] - (from[0] + to[0]) / 2;
    const y = origin[1] - (from[1] + to[1]) / 2;
    const squared = ray[0] ** 2 + ray[1] ** 2;
    const middle = -(x * ray[0] + y * ray[1]) / squared;
    const half = Math.sqrt(middle ** 2 - (x * x + y * y - ((to[0] - from[0]) / 2) ** 2) / squared);
    entry = Math.max(entry, middle - half);
    exit = Math.min(exit, middle + half);
  }
  return entry > 0 && entry < exit ? entry : Number.POSITIVE_INFINITY;
}

/** Casts a ray through every pixel of a pinhole camera. */
export function render(camera: Camera, worldFromCamera: se3.Pose3, pieces: readonly Piece[]): Picture {
  const { width, height, fx, fy, cx, cy } = camera;
  const picture = {
    pieces: new Int16Array(width * height).fill(-1),
    depths: new Float32Array(width * height).fill(1e9),
  };
  const cameraFromWorld = se3.inverse(worldFromCamera);
  const ray = new Float64Array(3);
  for (const [index, piece] of pieces.entries()) {
    const pieceFromCamera = se3.between(
      { rotation: so3.exp([0, 0, piece.heading]), translation: piece.origin },
      worldFromCamera,
    );
    const m = so3.toMatrix(pieceFromCamera.rotation);
    for (const part of piece.parts) {
      const corners = boxCorners(boxOf({ ...piece, parts: [part] })).map((corner) =>
        project(camera, se3.apply(cameraFromWorld, corner)),
      );
      if (!corners.some(Boolean)) continue;
      const [[left, right], [top, bottom]] = [width, height].map((size, axis) => {
        const values = corners.every(Boolean) ? corners.map((corner) => (corner as Vec2)[axis]) : [0, size];
        return [Math.min(...values), Math.max(...values)].map((value) => clamp(Math.ceil(value), 0, size));
      });
      for (let row = top; row < bottom; row++) {
        for (let column = left; column < right; column++) {
          for (let k = 0; k < 3; k++)
            ray[k] = (m[3 * k] * (column - cx)) / fx + (m[3 * k + 1] * (row - cy)) / fy + m[3 * k + 2];
          const depth = entryInto(part, pieceFromCamera.translation, ray);
          if (depth >= picture.depths[row * width + column]) continue;
          picture.depths[row * width + column] = depth;
          picture.pieces[row * width + column] = index;
        }
      }
    }
  }
  return picture;
}
