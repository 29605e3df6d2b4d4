import { type Camera, undistortPixel } from '../../geometry/camera.js';
import type { Vec2, Vec3 } from '../../geometry/vector.js';
import type { Detection } from '../../scene/detection.js';
import { type Box, type MaskMoments, maskMoments } from '../../scene/mask.js';

/** A detection reduced to what inference needs. All but `centre` is in undistorted pixels. */
export interface Sighting {
  readonly keyframe: number;
  /** Its place among the keyframe's detections. */
  readonly detection: number;
  /** Its label with its score, then those of any repeats of it. */
  readonly votes: [label: string, score: number][];
  /** In the real image. */
  readonly centre: Vec2;
  readonly pixel: Vec2;
  /** The standard deviation of the mask's pixels in x and y. */
  readonly spread: Vec2;
  /** The correlation of x and y within the mask; undefined for a bare box. */
  readonly slant: number | undefined;
  readonly box: Box;
  /** The noise of `pixel` in x and y, for the online pass. */
  sigma: Vec2;
  /** Whether another detection may hide part of it. */
  occluded: boolean;
}

/** Pixel thresholds are stated for a 640×480 image, and grow with the diagonal. */
export const pixelUnit = (camera: Camera): number => Math.hypot(camera.width, camera.height) / 800;

/** The ray through an undistorted pixel, at z = 1. */
export function rayOf(camera: Camera, pixel: Vec2): Vec3 {
  return [(pixel[0] - camera.cx) / camera.fx, (pixel[1] - camera.cy) / camera.fy, 1];
}

/** One number for the apparent size: the geometric mean of the spreads. */
export const sizeOf = ({ spread }: Sighting): number => Math.sqrt(spread[0] * spread[1]);

/** Of the mask, or of the ellipse inscribed in a bare box. Undefined if there is no area. */
export function momentsOf({ mask, box }: Detection): MaskMoments | undefined {
  if (mask) return maskMoments(mask);
  const width = box[2] - box[0];
  const height = box[3] - box[1];
  if (!(width > 0 && height > 0)) return undefined;
  return {
    area: (Math.PI / 4) * width * height,
    centre: [(box[0] + box[2]) / 2 - 0.5, (box[1] + box[3]) / 2 - 0.5],
    covariance: [(width / 4) ** 2, 0, (height / 4) ** 2],
  };
}

/** Beyond about 80° from the axis, a pinhole's pixels stretch too much to carry a centre. */
const WIDEST_RAY = 6;

/** Undefined where the lens model cannot undistort the centre. */
export function toSighting(
  camera: Camera,
  detection: Detection,
  { centre, covariance }: MaskMoments,
  place: Pick<Sighting, 'keyframe' | 'detection'>,
): Sighting | undefined {
  const pixel = undistortPixel(camera, centre);
  const beside = undistortPixel(camera, [centre[0] + 1, centre[1]]);
  const below = undistortPixel(camera, [centre[0], centre[1] + 1]);
  if (!pixel || !beside || !below || Math.hypot(...rayOf(camera, pixel)) > WIDEST_RAY) return undefined;
  // The lens is taken as linear across the object.
  const [a, b, c, d] = [beside[0] - pixel[0], below[0] - pixel[0], beside[1] - pixel[1], below[1] - pixel[1]];
  const [xx, xy, yy] = [covariance[0] + 1 / 12, covariance[1], covariance[2] + 1 / 12];
  const spread: Vec2 = [
    Math.sqrt(a * a * xx + 2 * a * b * xy + b * b * yy),
    Math.sqrt(c * c * xx + 2 * c * d * xy + d * d * yy),
  ];
  const [x1, y1, x2, y2] = detection.box.map((edge, k) => edge - 0.5 - centre[k % 2]);
  return {
    keyframe: place.keyframe,
    detection: place.detection,
    votes: [[detection.label, detection.score]],
    centre,
    pixel,
    spread,
    slant: detection.mask && (a * c * xx + (a * d + b * c) * xy + b * d * yy) / (spread[0] * spread[1]),
    box: [pixel[0] + a * x1, pixel[1] + d * y1, pixel[0] + a * x2, pixel[1] + d * y2],
    sigma: spread,
    occluded: false,
  };
}
