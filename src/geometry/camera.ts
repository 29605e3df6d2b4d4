import type { Vec2, Vec3 } from './vector.js';

/** Pixels, with the centre of the top-left pixel at (0, 0), as in OpenCV. */
export interface Intrinsics {
  readonly fx: number;
  readonly fy: number;
  readonly cx: number;
  readonly cy: number;
}

export interface Camera extends Intrinsics {
  readonly width: number;
  readonly height: number;
  readonly model: 'pinhole' | 'fisheye';
  /** Pinhole: k1, k2, p1, p2, k3, k4, k5, k6 (OpenCV). Fisheye: k1 to k4 (Kannala-Brandt). Missing terms are 0. */
  readonly distortion: readonly number[];
}

function distortNormalized(camera: Camera, x: number, y: number): Vec2 {
  const r2 = x * x + y * y;
  if (camera.model === 'fisheye') {
    const radius = Math.sqrt(r2);
    const factor = radius < 1e-12 ? 1 : fisheyeRadius(camera, Math.atan(radius)) / radius;
    return [x * factor, y * factor];
  }
  const [k1 = 0, k2 = 0, p1 = 0, p2 = 0, k3 = 0, k4 = 0, k5 = 0, k6 = 0] = camera.distortion;
  const radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)));
  return [x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x), y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y];
}

function fisheyeRadius(camera: Camera, angle: number): number {
  const [k1 = 0, k2 = 0, k3 = 0, k4 = 0] = camera.distortion;
  const a2 = angle * angle;
  return angle * (1 + a2 * (k1 + a2 * (k2 + a2 * (k3 + a2 * k4))));
}

/** Where a point in the camera's frame appears in the real, distorted image; undefined behind the camera. */
export function project(camera: Camera, point: Vec3): Vec2 | undefined {
  if (!(point[2] > 0)) return undefined;
  const [x, y] = distortNormalized(camera, point[0] / point[2], point[1] / point[2]);
  return [camera.fx * x + camera.cx, camera.fy * y + camera.cy];
}

/** The ray through a pixel of the real image, at z = 1; undefined where the lens model has no forward ray for it. */
export function unproject(camera: Camera, pixel: Vec2): Vec3 | undefined {
  const targetX = (pixel[0] - camera.cx) / camera.fx;
  const targetY = (pixel[1] - camera.cy) / camera.fy;
  let x = targetX;
  let y = targetY;
  const step = 1e-7;
  for (let iteration = 0; iteration < 40; iteration++) {
    const [u, v] = distortNormalized(camera, x, y);
    const errorX = targetX - u;
    const errorY = targetY - v;
    if (Math.abs(errorX) + Math.abs(errorY) < 1e-11) return [x, y, 1];
    const [ux, vx] = distortNormalized(camera, x + step, y);
    const [uy, vy] = distortNormalized(camera, x, y + step);
    const determinant = ((ux - u) * (vy - v) - (uy - u) * (vx - v)) / step;
    if (!(determinant > 0)) return undefined;
    x += ((vy - v) * errorX - (uy - u) * errorY) / determinant;
    y += ((ux - u) * errorY - (vx - v) * errorX) / determinant;
  }
  return undefined;
}

/** The pixel at which an ideal pinhole with the same intrinsics would see the same ray. */
export function undistortPixel(camera: Camera, pixel: Vec2): Vec2 | undefined {
  const ray = unproject(camera, pixel);
  return ray && [camera.fx * ray[0] + camera.cx, camera.fy * ray[1] + camera.cy];
}

/** The same lens for an image resampled to another size. */
export function resizeCamera(camera: Camera, width: number, height: number): Camera {
  const x = width / camera.width;
  const y = height / camera.height;
  const [fx, fy] = [camera.fx * x, camera.fy * y];
  return { ...camera, width, height, fx, fy, cx: (camera.cx + 0.5) * x - 0.5, cy: (camera.cy + 0.5) * y - 0.5 };
}
