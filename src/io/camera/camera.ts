import type { Camera } from '../../geometry/camera.js';
import { InputError, type Warn } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { readText } from '../../support/text.js';
import { findCapture, requireLens } from '../captures/captures.js';
import { formatSize } from '../image-size.js';
import { type CameraFile, completeCamera, oneCalibration } from './calibration.js';
import { looksLikeColmap, parseColmapCameras } from './colmap.js';
import { looksLikeMatrix, parseCameraMatrix } from './matrix.js';
import { parseYamlCamera } from './yaml.js';

/** Reads ORB-SLAM settings, an OpenCV, ROS or Kalibr calibration, COLMAP's `cameras.txt`, or a bare matrix. */
export async function readCameraFile(path: string, warn?: Warn): Promise<CameraFile> {
  const text = await readText(path, LIMITS.settingsBytes);
  if (looksLikeMatrix(text)) return completeCamera(parseCameraMatrix(text, path), path);
  const calibration = looksLikeColmap(text)
    ? oneCalibration([...parseColmapCameras(text, path).values()], path, warn)
    : parseYamlCamera(text, path, warn);
  const camera = completeCamera(calibration, path);
  if (camera.sizeGuessed) {
    const assumed = `the size of the frames is used, or else ${formatSize(camera)}`;
    warn?.(`${path} gives no image size, so ${assumed}. To state it, add Camera.width and Camera.height.`);
  }
  return camera;
}

/** Reads a calibration file, or the calibration of a capture. Of one that changes from frame to frame, the median. */
export async function readCamera(path: string, warn?: Warn): Promise<CameraFile> {
  const capture = await findCapture(path, { warn });
  if (!capture) return readCameraFile(path, warn);
  const { file, views } = await requireLens(capture, path);
  return completeCamera(
    oneCalibration(
      views.map(({ calibration }) => calibration),
      file,
      warn,
    ),
    file,
  );
}

/** An ideal pinhole with square pixels and the given horizontal field of view. */
export function cameraFromFov(degrees: number, width: number, height: number): Camera {
  if (!(degrees >= 3.2 && degrees < 170)) {
    throw new InputError(`--fov must be the horizontal field of view in degrees, from 3.2 to 170, not ${degrees}.`);
  }
  const focal = width / 2 / Math.tan((degrees * Math.PI) / 360);
  const [cx, cy] = [(width - 1) / 2, (height - 1) / 2];
  return { fx: focal, fy: focal, cx, cy, width, height, model: 'pinhole', distortion: [] };
}
