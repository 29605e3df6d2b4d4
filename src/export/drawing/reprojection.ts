import { type Camera, project, unproject } from '../../geometry/camera.js';
import * as se3 from '../../geometry/se3.js';
import type { Projector } from './shapes.js';

/** Projects world points to pixel edges. Far outside the image a lens polynomial folds back, so those give nothing. */
export function projector(camera: Camera, worldFromCamera: se3.Pose3): Projector {
  const cameraFromWorld = se3.inverse(worldFromCamera);
  const corner = unproject(camera, [0, 0]);
  const widestSlope = corner ? 1.25 * Math.hypot(corner[0], corner[1]) : Number.POSITIVE_INFINITY;
  return (point) => {
    const local = se3.apply(cameraFromWorld, point);
    const pixel = Math.hypot(local[0], local[1]) <= widestSlope * local[2] ? project(camera, local) : undefined;
    return pixel && [pixel[0] + 0.5, pixel[1] + 0.5];
  };
}
