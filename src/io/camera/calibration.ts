import { type Camera, type Intrinsics, resizeCamera } from '../../geometry/camera.js';
import { InputError, type Warn } from '../../support/errors.js';
import { checkSize, formatSize, type Size, sameShape, sameSize, transposed } from '../image-size.js';

/** What a calibration file states. */
export type Calibration = Omit<Camera, keyof Size> & { readonly size?: Size };

export const pinhole = ([fx, fy, cx, cy]: readonly number[], size?: Size): Calibration => ({
  fx,
  fy,
  cx,
  cy,
  model: 'pinhole',
  distortion: [],
  size,
});

/** A camera as read. ORB-SLAM2's settings and KITTI's `calib.txt` give no image size, so it may be a guess. */
export interface CameraFile extends Camera {
  readonly sizeGuessed?: true;
}

// biome-ignore format: a table
const COMMON_SIZES: readonly Size[] = [
  [320, 240], [512, 512], [640, 360], [640, 480], [752, 480], [848, 480], [960, 540], [1024, 768], [1241, 376],
  [1280, 720], [1280, 960], [1280, 1024], [1296, 968], [1920, 1080], [1920, 1440],
  [3840, 2160],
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
  if (!camera.distortion.every(Number.isFinite)) throw new InputError('a distortion term is not a number.', { file });
}

/** Checks a calibration, and guesses its size if it states none. */
export function completeCamera({ size, ...lens }: Calibration, file: string): CameraFile {
  const camera: Camera = { ...lens, ...(size ?? guessSize(lens)) };
  checkCamera(camera, file);
  return size ? camera : { ...camera, sizeGuessed: true };
}

/** COLMAP gives each image its own camera unless told otherwise; of near-equal ones the middle one is taken. */
export function oneCalibration(calibrations: readonly Calibration[], file: string, warn?: Warn): Calibration {
  const distinct = new Set(calibrations.map((calibration) => JSON.stringify(calibration))).size;
  const middle = calibrations.toSorted((a, b) => a.fx - b.fx)[calibrations.length >> 1];
  const differs = ({ fx, model, size }: Calibration): boolean =>
    Math.abs(fx / middle.fx - 1) > 0.05 || model !== middle.model || size?.width !== middle.size?.width;
  if (calibrations.some(differs)) {
    throw new InputError(`holds ${distinct} different cameras. Keep only the line of this video's.`, { file });
  }
  if (distinct > 1) warn?.(`${file} holds ${distinct} similar cameras; the median focal length's is used.`);
  return middle;
}

/** Cropped or padded at the edge, as KITTI's sequences and 1920×1088 video are. Nobody resizes by so little. */
const nearlySameSize = (a: Size, b: Size): boolean =>
  (['width', 'height'] as const).every((side) => Math.abs(a[side] - b[side]) <= Math.min(16, 0.02 * a[side]));

/** The camera for frames of this size: scaled if they were resized since calibration, refused if their shape differs. */
export function fitCameraToImage(camera: CameraFile, width: number, height: number, path: string, warn?: Warn): Camera {
  const { sizeGuessed, ...calibrated } = camera;
  const size = { width, height };
  if (sameSize(camera, size) || (sizeGuessed && offCentre(camera, size) < 0.07)) return { ...calibrated, ...size };
  const sizes = `calibrated at ${formatSize(camera)}, but the frames are ${formatSize(size)}`;
  if (nearlySameSize(camera, size)) {
    warn?.(`${path}: ${sizes}; so small a difference is no resizing, and the intrinsics are used as they are.`);
    return { ...calibrated, ...size };
  }
  // ScanNet's frames of 1296×968 are commonly stretched to 640×480.
  const stretch = (width / height) * (camera.height / camera.width);
  if (sameShape(camera, size) || (sizeGuessed && Math.abs(stretch - 1) < 0.005)) {
    warn?.(`${path}: ${sizes}; the intrinsics are scaled to match.`);
    return resizeCamera(calibrated, width, height);
  }
  const cause = sameShape(camera, transposed(size)) ? 'turned by a quarter' : 'a different shape';
  throw new InputError(`${sizes}: ${cause}. Give a calibration of these very frames, or --fov.`, { file: path });
}
