import { evaluateTrajectory, type TrajectoryError } from '../../evaluation/trajectory-error.js';
import { longestSide } from '../../export/boxes.js';
import { scaleFromTypicalSizes } from '../../export/typical-scale.js';
import { flattestDirection } from '../../geometry/ellipsoid.js';
import type { TimedPose } from '../../geometry/se3.js';
import * as sim3 from '../../geometry/sim3.js';
import { centroid, distance, dot, normalize, subtract, type Vec3 } from '../../geometry/vector.js';
import type { MapObject } from '../../objects/results.js';
import { InputError, type Warn } from '../../support/errors.js';
import { sum } from '../../support/statistics.js';
import { findObjects } from './objects.js';

export interface ScaleFix {
  readonly metricFromMap: sim3.Similarity;
  readonly relativeSigma?: number;
}

const scaling = (scale: number): sim3.Similarity => ({ ...sim3.identity, scale });

export const scaleByFactor = (metresPerUnit: number): ScaleFix => ({ metricFromMap: scaling(metresPerUnit) });

export function scaleByDistance(objects: readonly MapObject[], names: readonly string[], metres: number): ScaleFix {
  const [a, b] = findObjects(objects, names, '--scale-distance');
  const length = distance(a.position, b.position);
  if (!(length > 0)) throw new InputError('--scale-distance: the two objects are at one place. Choose two far apart.');
  const along = normalize(subtract(a.position, b.position));
  const variance = ({ covariance }: MapObject): number =>
    sum(covariance.map((row, index) => along[index] * dot([row[0], row[1], row[2]], along)));
  // The map keeps no cross-covariance. Neighbours' errors are positively correlated, so this errs on the large side.
  return { metricFromMap: scaling(metres / length), relativeSigma: Math.sqrt(variance(a) + variance(b)) / length };
}

export function scaleBySize(objects: readonly MapObject[], name: string, metres: number, warn: Warn): ScaleFix {
  const [object] = findObjects(objects, [name], '--scale-size');
  const { id, label } = object;
  const side = longestSide(object);
  if (!side) {
    throw new InputError(
      `--scale-size: ${id} (${label}) was not seen well enough to be measured. ` +
        'Choose an object that has a size in the report, or use --scale-distance.',
    );
  }
  if (side.guessed) {
    warn(
      `--scale-size: an end of the longest side of ${id} (${label}) was never seen, so the scale is doubtful. ` +
        'Choose an object whose size has no ~ in the report.',
    );
  }
  return scaleByFactor(metres / side.length);
}

export function scaleByTypicalSizes(objects: readonly MapObject[], warn: Warn): ScaleFix {
  const estimate = scaleFromTypicalSizes(objects);
  if (!estimate) {
    throw new InputError(
      '--scale-typical: no object has both a measured size and a class whose usual size is known. ' +
        'Use --scale-distance or --scale-reference.',
    );
  }
  const { metresPerUnit, relativeSigma, objectCount, labels } = estimate;
  warn(
    `The scale is an estimate, ±${Math.round(100 * relativeSigma)}% (1σ), from the usual size of ` +
      `${objectCount} object${objectCount === 1 ? '' : 's'} (${labels.join(', ')}).`,
  );
  return { metricFromMap: scaling(metresPerUnit), relativeSigma };
}

/** Above this share of the path's spread, the residual says that the reference is not of this motion. */
const POOR_FIT = 0.2;

interface Reference {
  readonly path: string;
  readonly poses: readonly TimedPose[];
}

function alignTo(reference: Reference, trajectory: readonly TimedPose[]): TrajectoryError {
  try {
    return evaluateTrajectory(trajectory, reference.poses, { align: 'sim3' });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // The evaluation's own cure names a flag that only it has.
    const problem = error.message.replace(/, or raise --max-time-difference.*/, '');
    throw new InputError(`cannot serve as the reference: ${problem}`, { file: reference.path });
  }
}

export function scaleByReference(trajectory: readonly TimedPose[], reference: Reference, warn: Warn): ScaleFix {
  const { truthFromEstimate, ape, errors } = alignTo(reference, trajectory);
  const times = new Set(errors.map(({ time }) => time));
  const matched = trajectory.filter(({ time }) => times.has(time));
  const points: Vec3[] = matched.map(({ worldFromCamera }) =>
    sim3.apply(truthFromEstimate, worldFromCamera.translation),
  );
  const centre = centroid(points);
  const { spread } = flattestDirection(points.map((point) => subtract(point, centre)));
  const radius = Math.hypot(...spread) / Math.sqrt(points.length);
  if (points.length < 3 || !(radius > 0)) {
    throw new InputError(
      'it shares too little motion with the run to give a scale. Use a reference that covers more.',
      {
        file: reference.path,
      },
    );
  }
  if (ape.rmse > POOR_FIT * radius) {
    warn(`${reference.path} fits the path poorly (${ape.rmse.toPrecision(2)} m RMSE), so the scale is doubtful.`);
  } else if (spread[1] / Math.sqrt(points.length) < 3 * ape.rmse + 1e-6 * radius) {
    warn(`The path is nearly straight, so ${reference.path} fixes the scale but not the map's turn about that line.`);
  }
  // Drift is correlated along a path, so the residual is not divided by the root of the number of pairs.
  return { metricFromMap: truthFromEstimate, relativeSigma: ape.rmse / radius };
}
