import { type Camera, type Intrinsics, resizeCamera } from '../../geometry/camera.js';
import { InputError, type Warn } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { readText } from '../../support/text.js';
import { checkSize, formatSize, type Size, sameShape, sameSize, transposed } from '../image-size.js';
import { looksLikeColmap, parseColmapCamera } from './colmap.js';
import { parseYamlCamera } from './yaml.js';

/** A camera as read. ORB-SLAM2's settings and KITTI's `calib.txt` give no image size, so it may be a guess. */
export interface CameraFile extends Camera {
  readonly sizeGuessed?: true;
}

// biome-ignore format: a table
const COMMON_SIZES: readonly Size[] = [
  [320, 240], [512, 512], [640, 360], [640, 480], [752, 480], [848, 480], [960, 540], [1024, 768], [1241, 376],
  [1280, 720], [1280, 960], [1280, 1024], [1920, 1080], [1920, 1440], [3840, 2160],
].flatMap(([width, height]) => [{ width, height }, { width: height, height: width }]);

/** How far the principal point lies from the middle of an image, as a share of its size. */
const offCentre = ({ cx, cy }: Intrinsics, { width, height }: Size): number =>
  Math.hypot(cx / width - 0.5, cy / height - 0.5);

function guessSize(intrinsics: Intrinsics): Size {
  const [nearest] = COMMON_SIZES.toSorted((a, b) => offCentre(intrinsics, a) - offCentre(intrinsics, b));
  if (offCentre(intrinsics, nearest) < 0.05) return nearest;
  return { width: Math.round(2 * intrinsics.cx + 1), height: Math.round(2 * intrinsics.cy + 1) };
}

function checkCamera(camera: Camera, file: string): void {
  const { fx, fy, cx, cy, width, height } = camera;
  checkSize(camera, { file });
  if (![fx, fy].every((focal) => focal > 0.02 * width && focal < 1000 * width)) {
    const cause = `the focal lengths ${fx} and ${fy} don't suit a ${formatSize(camera)} image`;
    throw new InputError(`${cause}. They must be in pixels.`, { file });
  }
  if (!(Math.max(Math.abs(cx / width - 0.5), Math.abs(cy / height - 0.5)) < 0.35)) {
    const cause = `the principal point (${cx}, ${cy}) is far from the middle of a ${formatSize(camera)} image`;
    throw new InputError(`${cause}. It must be in pixels, and the width must come before the height.`, { file });
  }
}

/** Reads ORB-SLAM settings, an OpenCV, ROS or Kalibr calibration, COLMAP's `cameras.txt`, or `intrinsics: [...]`. */
export async function readCamera(path: string, warn?: Warn): Promise<CameraFile> {
  const text = await readText(path, LIMITS.settingsBytes);
  const { size, ...lens } = (looksLikeColmap(text) ? parseColmapCamera : parseYamlCamera)(text, path, warn);
  const camera: Camera = { ...lens, ...(size ?? guessSize(lens)) };
  checkCamera(camera, path);
  if (size) return camera;
  const assumed = `the size of the frames is used, or else ${formatSize(camera)}`;
  warn?.(`${path} gives no image size, so ${assumed}. To state it, add Camera.width and Camera.height.`);
  return { ...camera, sizeGuessed: true };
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

/** The camera for frames of this size: scaled if they were resized since calibration, refused if their shape differs. */
export function fitCameraToImage(camera: CameraFile, width: number, height: number, path: string, warn?: Warn): Camera {
  const { sizeGuessed, ...calibrated } = camera;
  const size = { width, height };
  if (sameSize(camera, size) || (sizeGuessed && offCentre(camera, size) < 0.07)) return { ...calibrated, ...size };
  const sizes = `calibrated at ${formatSize(camera)}, but the frames are ${formatSize(size)}`;
  if (sameShape(camera, size)) {
    warn?.(`${path}: ${sizes}; the intrinsics are scaled to match.`);
    return resizeCamera(calibrated, width, height);
  }
  const cause = sameShape(camera, transposed(size)) ? 'turned by a quarter' : 'a different shape';
  throw new InputError(`${sizes}: ${cause}. Give a calibration of these very frames, or --fov.`, { file: path });
}
