import type { Intrinsics } from '../geometry/camera.js';
import type { Vec2 } from '../geometry/vector.js';
import type { Factor, Key, RobustKernel } from './factor.js';

/** Whitened residual of a point behind the camera: costly, and with no slope that could drag the path after it. */
export const BEHIND_CAMERA = 1e3;

/** The undistorted pixel at which an SE3 or SIM3 camera saw an R3 landmark. */
export class ProjectionFactor implements Factor {
  readonly keys: readonly Key[];
  readonly rows = 2;
  readonly kernel: RobustKernel | undefined;
  readonly intrinsics: Intrinsics;
  /** The measured ray, at z = 1. */
  readonly rayX: number;
  readonly rayY: number;
  /** The lower-triangular whitener of an error in the ray: xx, yx, yy. */
  readonly whitenXX: number;
  readonly whitenYX: number;
  readonly whitenYY: number;

  constructor(
    pose: Key,
    landmark: Key,
    pixel: Vec2,
    whitener: readonly number[],
    intrinsics: Intrinsics,
    kernel?: RobustKernel,
  ) {
    this.keys = [pose, landmark];
    this.kernel = kernel;
    this.intrinsics = intrinsics;
    this.rayX = (pixel[0] - intrinsics.cx) / intrinsics.fx;
    this.rayY = (pixel[1] - intrinsics.cy) / intrinsics.fy;
    this.whitenXX = whitener[0] * intrinsics.fx;
    this.whitenYX = whitener[2] * intrinsics.fx;
    this.whitenYY = whitener[3] * intrinsics.fy;
  }

  evaluate(
    values: Float64Array,
    at: readonly number[],
    system: Float64Array,
    stride: number,
    withJacobian: boolean,
  ): void {
    if (!projectPoint(values, at[0], at[1], system, stride, stride - 4, withJacobian)) {
      system[stride - 1] = BEHIND_CAMERA;
      return;
    }
    system[stride - 1] -= this.rayX;
    system[2 * stride - 1] -= this.rayY;
    for (let column = withJacobian ? 0 : stride - 1; column < stride; column++) {
      system[stride + column] = this.whitenYX * system[column] + this.whitenYY * system[stride + column];
      system[column] *= this.whitenXX;
    }
  }
}

/**
 * Writes the ray (x/z, y/z) of a point to the last column of two rows of `system`, and its derivatives by the pose
 * (from column 0) and by the point (from `pointColumn`). Returns the depth, or 0 behind the camera.
 */
export function projectPoint(
  values: Float64Array,
  pose: number,
  point: number,
  system: Float64Array,
  stride: number,
  pointColumn: number,
  withJacobian: boolean,
): number {
  const dx = values[point] - values[pose + 9];
  const dy = values[point + 1] - values[pose + 10];
  const dz = values[point + 2] - values[pose + 11];
  const depth = values[pose + 2] * dx + values[pose + 5] * dy + values[pose + 8] * dz;
  if (!(depth > 1e-3 * (Math.abs(dx) + Math.abs(dy) + Math.abs(dz)))) return 0;
  const inverse = 1 / depth;
  const x = (values[pose] * dx + values[pose + 3] * dy + values[pose + 6] * dz) * inverse;
  const y = (values[pose + 1] * dx + values[pose + 4] * dy + values[pose + 7] * dz) * inverse;
  system[stride - 1] = x;
  system[2 * stride - 1] = y;
  if (!withJacobian) return depth;
  system[0] = x * y;
  system[1] = -1 - x * x;
  system[2] = y;
  system[stride] = 1 + y * y;
  system[stride + 1] = -x * y;
  system[stride + 2] = -x;
  for (let k = 0; k < 3; k++) {
    const row = pose + 3 * k;
    const byX = (values[row] - x * values[row + 2]) * inverse;
    const byY = (values[row + 1] - y * values[row + 2]) * inverse;
    system[3 + k] = -byX;
    system[stride + 3 + k] = -byY;
    system[pointColumn + k] = byX;
    system[stride + pointColumn + k] = byY;
  }
  return depth;
}
