// A large object, or one that the picture's edge cuts, needs a long baseline to tell its distance by its outline. The
// tracker's points on it tell that at once.
import { particleMoments } from '../../gapslam/particles.js';
import type { Camera } from '../../geometry/camera.js';
import * as se3 from '../../geometry/se3.js';
import { scale, type Vec2, type Vec3 } from '../../geometry/vector.js';
import { toRows } from '../../linalg/dense.js';
import type { Detection } from '../../scene/detection.js';
import { maskAreaInBox } from '../../scene/mask.js';
import { Random } from '../../support/random.js';
import { median } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';

import { sampleBelief, toVec3 } from '../beliefs.js';
import type { MapObject } from '../results.js';

/** A tracked point in one keyframe. */
export interface SurfacePoint {
  readonly pixel: Vec2;
  readonly depth: number;
}

/** Where along the camera's axis an object's centre lies. */
export interface DepthGuess {
  readonly depth: number;
  readonly sigma: number;
  /** Whether the picture's edge cuts the detection. */
  readonly isCut: boolean;
}

const POINTS = { least: 4, most: 30 };
/** In lengths of the object's shorter side: how far its centre lies behind its surface, and the σ of that. */
const BEHIND = { usual: 0.15, sigma: 0.3 };
/** In depths. Corners on an outline may belong to what lies behind. */
const LEAST_SIGMA = 0.1;
/** In σ of the guess. */
const AGREEMENT = 1.5;
/** In widths of the picture. Detectors stop short of its edge. */
const EDGE = 0.015;
const SAMPLES = 200;

export function guessDepth(
  { box, mask }: Detection,
  points: readonly SurfacePoint[],
  camera: Camera,
): DepthGuess | undefined {
  const [left, top, right, bottom] = box;
  const [width, height] = [right - left, bottom - top];
  const reach = mask ? 0.5 : 0.3;
  const inBox = points.filter(
    ({ pixel: [x, y] }) => Math.abs((x - left) / width - 0.5) < reach && Math.abs((y - top) / height - 0.5) < reach,
  );
  const on = thin(inBox, POINTS.most).filter(
    ({ pixel: [x, y] }) => !mask || maskAreaInBox(mask, [x - 1, y - 1, x + 1, y + 1]) > 2,
  );
  if (on.length < POINTS.least) return undefined;
  const isCut = Math.min(left, top, camera.width - right, camera.height - bottom) < EDGE * camera.width;
  const surface = median(on.map(({ depth }) => depth));
  const side = (surface * Math.min(width, height)) / camera.fx;
  return { depth: surface + BEHIND.usual * side, sigma: Math.hypot(BEHIND.sigma * side, LEAST_SIGMA * surface), isCut };
}

/**
 * The belief with the guess's depth in place of its own. A Gaussian one knows better, unless it rests on outlines that
 * are cut, whose centres slide over the object as the camera moves.
 */
export function narrowed(
  object: MapObject,
  worldFromCamera: se3.Pose3,
  { depth, sigma, isCut }: DepthGuess,
): MapObject {
  const cameraFromWorld = se3.inverse(worldFromCamera);
  const agrees = Math.abs(se3.apply(cameraFromWorld, object.position)[2] - depth) < AGREEMENT * sigma;
  if (object.gaussian && (agrees || !isCut)) return object;
  const random = new Random(object.id);
  const samples = sampleBelief(object, SAMPLES, random).flatMap((sample): Vec3[] => {
    const seen = se3.apply(cameraFromWorld, sample);
    const drawn = depth * Math.exp((sigma / depth) * random.normal());
    return seen[2] > 0 ? [se3.apply(worldFromCamera, scale(seen, drawn / seen[2]))] : [];
  });
  if (samples.length < SAMPLES / 2) return object;
  const { mean, covariance } = particleMoments(Float64Array.from(samples.flat()), 3);
  return { ...object, position: toVec3(mean), covariance: toRows(covariance, 3), gaussian: false, samples };
}
