import { fitSimilarity } from '../geometry/fit-similarity.js';
import type { Pose3 } from '../geometry/se3.js';
import * as se3 from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import { centroid, cross, distance, dot, norm, normalize, scale, subtract, type Vec3 } from '../geometry/vector.js';
import { InputError } from '../support/errors.js';
import { rootMeanSquare, sum } from '../support/statistics.js';
import type { Alignment } from './alignment-names.js';

/** An estimated pose and the true one of the same moment. */
export interface PosePair {
  readonly time: number;
  readonly estimate: Pose3;
  readonly truth: Pose3;
}

export interface PathAlignment {
  readonly truthFromEstimate: sim3.Similarity;
  /** What a reader of the errors should know about this alignment. */
  readonly notes: readonly string[];
}

/**
 * Fits the transform that lays the estimate on the truth.
 * A path counts as straight when its width is under `straightWidth` of its spread.
 */
export function alignPaths(pairs: readonly PosePair[], align: Alignment, straightWidth = 1e-4): PathAlignment {
  if (align === 'none') return { truthFromEstimate: sim3.identity, notes: [] };
  const needed = align === 'sim3' ? 3 : 2;
  if (pairs.length < needed) {
    throw new InputError(
      `only ${pairs.length} of the poses match in time, and ${align} alignment would fit so few exactly. ` +
        'Give longer paths, raise --max-time-difference, or use --align none',
    );
  }
  const source = pairs.map(({ estimate }) => estimate.translation);
  const target = pairs.map(({ truth }) => truth.translation);
  const motionless = isMotionless(source) ? 'estimate' : isMotionless(target) ? 'ground truth' : undefined;
  if (motionless && align !== 'se3') {
    throw new InputError(`the ${motionless} never moves, so no scale can be fitted. Use --align se3 or --align none`);
  }
  if (motionless) {
    const truthFromEstimate = throughCentroids(meanRotation(pairs), 1, source, target);
    return {
      truthFromEstimate,
      notes: [`The ${motionless} never moves: the rotation was fitted to the orientations.`],
    };
  }
  const fit = fitSimilarity(source, target, align !== 'se3');
  if (align === 'scale') return { truthFromEstimate: fromFirstPose(pairs[0], fit.scale), notes: [] };
  const line =
    lineOf(target, straightWidth) ??
    lineOf(
      source.map((point) => sim3.apply(fit, point)),
      straightWidth,
    );
  if (!line) return { truthFromEstimate: fit, notes: [] };
  return {
    truthFromEstimate: throughCentroids(turnAbout(line, fit.rotation, pairs), fit.scale, source, target),
    notes: ['The path is a straight line: the turn about that line was fitted to the orientations.'],
  };
}

function spreadOf(points: readonly Vec3[]): number {
  const centre = centroid(points);
  return rootMeanSquare(points.map((point) => distance(point, centre)));
}

const isMotionless = (points: readonly Vec3[]): boolean => spreadOf(points) <= 1e-12 * norm(centroid(points));

/** The direction of the line that the points lie on, if there is one. */
function lineOf(points: readonly Vec3[], width: number): Vec3 | undefined {
  const centre = centroid(points);
  const offsets = points.map((point) => subtract(point, centre));
  const direction = normalize(offsets.reduce((far, offset) => (norm(offset) > norm(far) ? offset : far)));
  const across = rootMeanSquare(offsets.map((offset) => norm(cross(offset, direction))));
  return across <= width * spreadOf(points) ? direction : undefined;
}

function throughCentroids(rotation: so3.Quaternion, factor: number, source: Vec3[], target: Vec3[]): sim3.Similarity {
  const translation = subtract(centroid(target), scale(so3.apply(rotation, centroid(source)), factor));
  return { rotation, translation, scale: factor };
}

function fromFirstPose({ estimate, truth }: PosePair, factor: number): sim3.Similarity {
  return sim3.compose({ ...truth, scale: factor }, { ...se3.inverse(estimate), scale: 1 });
}

/** The rotation that best takes the estimate's axes to the truth's. */
function meanRotation(pairs: readonly PosePair[]): so3.Quaternion {
  const ends = [1, -1].flatMap((sign): Vec3[] => [
    [sign, 0, 0],
    [0, sign, 0],
    [0, 0, sign],
  ]);
  const axes = (pose: Pose3): Vec3[] => ends.map((end) => so3.apply(pose.rotation, end));
  const [source, target] = [pairs.flatMap(({ estimate }) => axes(estimate)), pairs.flatMap(({ truth }) => axes(truth))];
  return fitSimilarity(source, target, false).rotation;
}

/** `rotation`, followed by the turn about `line` that best matches the orientations. */
function turnAbout(line: Vec3, rotation: so3.Quaternion, pairs: readonly PosePair[]): so3.Quaternion {
  const twists = pairs.map(({ estimate, truth }) => {
    const [x, y, z, w] = so3.compose(truth.rotation, so3.inverse(so3.compose(rotation, estimate.rotation)));
    return [dot([x, y, z], line), w];
  });
  const sine = sum(twists.map(([along, w]) => 2 * along * w));
  const cosine = sum(twists.map(([along, w]) => w * w - along * along));
  return so3.compose(so3.exp(scale(line, Math.atan2(sine, cosine))), rotation);
}
