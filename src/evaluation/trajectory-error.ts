import * as se3 from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import { distance } from '../geometry/vector.js';
import { InputError } from '../support/errors.js';
import { alignPaths, type PathAlignment, type PosePair } from './alignment.js';
import type { Alignment } from './alignment-names.js';
import { type ErrorSummary, summarize } from './error-summary.js';

export interface TrajectoryErrorOptions {
  /** Default `sim3`. */
  readonly align?: Alignment;
  /** Seconds by which matched poses may differ. Default 0.01. */
  readonly maxTimeDifference?: number;
}

/** Lengths are in the truth's unit. The statistics of an empty set (RPE of a single pair) are NaN. */
export interface TrajectoryError extends PathAlignment {
  /** How many poses matched in time. */
  readonly pairs: number;
  readonly align: Alignment;
  /** Absolute error: the distance between matched positions. */
  readonly ape: ErrorSummary;
  /** Relative error: that of the displacement from each matched pose to the next, in the first one's frame. */
  readonly rpe: ErrorSummary;
  readonly apeDegrees: ErrorSummary;
  readonly rpeDegrees: ErrorSummary;
  /** The absolute error at each matched time of the estimate. */
  readonly errors: readonly { readonly time: number; readonly error: number }[];
}

/**
 * Absolute and relative pose error, as evo defines them. Both paths must be sorted by time.
 *
 * @example
 * const { ape, pairs } = evaluateTrajectory(estimate, truth, { align: 'se3' });
 */
export function evaluateTrajectory(
  estimate: readonly se3.TimedPose[],
  truth: readonly se3.TimedPose[],
  { align = 'sim3', maxTimeDifference }: TrajectoryErrorOptions = {},
): TrajectoryError {
  const pairs = pairByTime(estimate, truth, maxTimeDifference);
  const { truthFromEstimate, notes } = alignPaths(pairs, align);
  const aligned = pairs.map((pair) => ({ ...pair, estimate: sim3.applyToPose(truthFromEstimate, pair.estimate) }));
  const steps = aligned.slice(1).map((pair, index) => ({
    time: pair.time,
    estimate: se3.between(aligned[index].estimate, pair.estimate),
    truth: se3.between(aligned[index].truth, pair.truth),
  }));
  return {
    pairs: pairs.length,
    align,
    truthFromEstimate,
    notes,
    ape: summarize(aligned.map(positionError)),
    rpe: summarize(steps.map(positionError)),
    apeDegrees: summarize(aligned.map(angleError)),
    rpeDegrees: summarize(steps.map(angleError)),
    errors: aligned.map((pair) => ({ time: pair.time, error: positionError(pair) })),
  };
}

const positionError = ({ estimate, truth }: PosePair): number => distance(estimate.translation, truth.translation);

const angleError = ({ estimate, truth }: PosePair): number =>
  (so3.angleBetween(estimate.rotation, truth.rotation) * 180) / Math.PI;

/** Gives each pose of the path with fewer poses its nearest in the other. Refuses paths that share no moment. */
export function pairByTime(
  estimate: readonly se3.TimedPose[],
  truth: readonly se3.TimedPose[],
  maxTimeDifference = 0.01,
): PosePair[] {
  const estimateLeads = estimate.length <= truth.length;
  const [sparse, dense] = estimateLeads ? [estimate, truth] : [truth, estimate];
  const pairs: PosePair[] = [];
  let nearest = 0;
  for (const pose of sparse) {
    while (nearest + 1 < dense.length && dense[nearest + 1].time <= pose.time) nearest++;
    const [before, after = before] = dense.slice(nearest, nearest + 2);
    const match = Math.abs(after.time - pose.time) < Math.abs(before.time - pose.time) ? after : before;
    if (Math.abs(match.time - pose.time) > maxTimeDifference) continue;
    const [estimated, actual] = estimateLeads ? [pose, match] : [match, pose];
    pairs.push({ time: estimated.time, estimate: estimated.worldFromCamera, truth: actual.worldFromCamera });
  }
  if (pairs.length > 0) return pairs;
  throw new InputError(
    `no pose of the estimate (${timeSpan(estimate)}) is within ${maxTimeDifference} s of a true one ` +
      `(${timeSpan(truth)}). Check that both use the same clock and unit, or raise --max-time-difference`,
  );
}

function timeSpan(poses: readonly se3.TimedPose[]): string {
  if (poses.length === 0) return 'no poses';
  return `times ${poses[0].time.toFixed(3)} to ${poses[poses.length - 1].time.toFixed(3)}`;
}
