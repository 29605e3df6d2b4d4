import { type ScenePoint, unlink, type View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { pointsOf } from '../../scene/visibility.js';
import { clamp, median } from '../../support/statistics.js';
import { OUTLIER, reproject } from './reprojection.js';
import { triangulate } from './triangulation.js';

/** The mean squared whitened error per degree of freedom at which a track's weight is halved. */
const TRACK_KERNEL = 0.5;
/** A view that fits worse than this is not shaken but wrong. */
const MAX_MISFIT = 6;

/**
 * How much worse than expected a view fits as a whole, as it does after a jolt. Mismatches are judged against this,
 * or such a view would lose its oldest and best points.
 */
export const misfitOf = (squaredErrors: readonly number[]): number => clamp(median(squaredErrors) || 0, 1, MAX_MISFIT);

export function misfitIn(lens: Lens, view: View): number {
  const errors: number[] = [];
  for (const { point, measurement } of view.observations) {
    if (point.observations.length > 2 && point.trust > 0) errors.push(reproject(lens, view, point, measurement));
  }
  return misfitOf(errors);
}

/**
 * Drops mismatches among the points of these views, and lowers the trust in tracks that fit poorly throughout: those
 * on reflections, on outlines, or where a near edge crosses a far one. Their errors are small but all lean one way.
 */
export function reviewViews(lens: Lens, views: readonly View[]): void {
  for (const view of views) view.misfit = misfitIn(lens, view);
  for (const point of pointsOf(views)) reviewPoint(lens, point);
}

const errorsOf = (lens: Lens, point: ScenePoint): number[] =>
  point.observations.map(({ view, measurement }) => reproject(lens, view, point, measurement) / view.misfit);

/** What a point's fit to its whole track earns it: over 0, and at most 1. */
export function trustIn(lens: Lens, point: ScenePoint, errors = errorsOf(lens, point)): number {
  const total = errors.reduce((sum, squared) => sum + Math.min(squared, OUTLIER), 0);
  return 1 / (1 + total / Math.max(1, 2 * errors.length - 3) / TRACK_KERNEL);
}

/** A point with no trust at all may be moving: see `Movers`. No adjustment has fitted it, and it gains no trust here. */
function reviewPoint(lens: Lens, point: ScenePoint): void {
  if (point.trust === 0) triangulate(lens, point);
  const errors = errorsOf(lens, point);
  const mismatches = point.observations.filter((_, index) => errors[index] > OUTLIER);
  const count = errors.length;
  if (point.trust > 0) point.trust = trustIn(lens, point, errors);
  const impossible = point.nearness < -3 * point.nearnessDeviation || mismatches.length > count / 3;
  if (impossible || mismatches.includes(point.observations[count - 1])) point.misses = Number.POSITIVE_INFINITY;
  for (const observation of impossible ? [...point.observations] : mismatches) unlink(observation);
}
