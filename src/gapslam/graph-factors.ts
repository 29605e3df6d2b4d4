import type { Pose2 } from '../geometry/se2.js';
import type { Pose3 } from '../geometry/se3.js';
import { whitenerOf } from '../linalg/dense.js';
import type { Factor, Key } from '../smoother/factor.js';
import { packPose, unpackPose } from '../smoother/manifolds.js';
import { BearingFactor, PlanarPoseFactor, RangeFactor } from '../smoother/planar-factors.js';
import { PoseFactor } from '../smoother/pose-factor.js';
import { ProjectionFactor } from '../smoother/projection-factor.js';
import type { GraphObservation } from './graph.js';
import type { Interval, Measurement } from './measurement.js';
import { BearingMeasurement, RangeMeasurement } from './planar-measurements.js';
import { ProjectionMeasurement } from './projection-measurement.js';

/** Turns the plain records of a graph into the smoother's factors and values, and back. */

export const toPose2 = (v: readonly number[]): Pose2 => [v[0], v[1], v[2]];

export const toPose3 = (v: readonly number[]): Pose3 => ({
  translation: [v[0], v[1], v[2]],
  rotation: [v[3], v[4], v[5], v[6]],
});

export const fromPose3 = (pose: Pose3): number[] => [...pose.translation, ...pose.rotation];

export const toStoredValue = (v: readonly number[]): readonly number[] => (v.length === 7 ? packPose(toPose3(v)) : v);

export const toGraphValue = (v: readonly number[]): number[] => (v.length > 3 ? fromPose3(unpackPose(v)) : [...v]);

/** A prior for one key, odometry for two. */
export function poseFactorOf(keys: readonly Key[], mean: readonly number[], covariance: readonly number[]): Factor {
  const whitener = whitenerOf(covariance);
  return mean.length === 3
    ? new PlanarPoseFactor(keys, toPose2(mean), whitener)
    : new PoseFactor(keys, toPose3(mean), whitener);
}

/** `distances` bound the proposal where the record doesn't. */
export function measurementOf(record: GraphObservation, pose: Key, landmark: Key, distances: Interval): Measurement {
  switch (record.type) {
    case 'range':
      return new RangeMeasurement(new RangeFactor(pose, landmark, record.range, record.sigma));
    case 'bearing':
      return new BearingMeasurement(
        new BearingFactor(pose, landmark, record.bearing, record.sigma),
        bounds(record.minRange, record.maxRange, distances),
      );
    case 'projection':
      return new ProjectionMeasurement(
        new ProjectionFactor(pose, landmark, record.pixel, whitenerOf(record.covariance), record.intrinsics),
        bounds(record.minDepth, record.maxDepth, distances),
      );
  }
}

function bounds(least: number | undefined, most: number | undefined, defaults: Interval): Interval {
  const near = least ?? defaults[0];
  return [near, most ?? Math.max(defaults[1], 2 * near)];
}
