import { type Observation, type ScenePoint, unlink, type View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { pointsOf } from '../../scene/visibility.js';
import { clamp, median } from '../../support/statistics.js';
import { OUTLIER, reproject } from './reprojection.js';

/** The mean squared whitened error per degree of freedom at which a track's weight is halved. */
const TRACK_KERNEL = 0.5;
/** A view that fits worse than this is not shaken but wrong. */
const MAX_MISFIT = 6;

/**
 * How much worse than expected a view fits as a whole, as it does after a jolt. Mismatches are judged against this,
 * or such a view would lose its oldest and best points.
 */
export const misfitOf = (squaredErrors: readonly number[]): number => clamp(median(squaredErrors) || 0, 1, MAX_MISFIT);

/**
 * Drops mismatches among the points of these views, and lowers the trust in tracks that fit poorly throughout: those
 * on reflections, on outlines, or where a near edge crosses a far one. Their errors are small but all lean one way.
 */
export function reviewViews(lens: Lens, views: readonly View[]): void {
  for (const view of views) {
    const tested = [...view.observations].filter(({ point }) => point.observations.length > 2);
    view.misfit = misfitOf(tested.map(({ point, measurement }) => reproject(lens, view, point, measurement)));
  }
  for (const point of pointsOf(views)) reviewPoint(lens, point);
}

function reviewPoint(lens: Lens, point: ScenePoint): void {
  const mismatches: Observation[] = [];
  let total = 0;
  for (const observation of point.observations) {
    const squared = reproject(lens, observation.view, point, observation.measurement) / observation.view.misfit;
    if (squared > OUTLIER) mismatches.push(observation);
    total += Math.min(squared, OUTLIER);
  }
  const count = point.observations.length;
  point.trust = 1 / (1 + total / Math.max(1, 2 * count - 3) / TRACK_KERNEL);
  const impossible = point.nearness < -3 * point.nearnessDeviation || mismatches.length > count / 3;
  if (impossible || mismatches.includes(point.observations[count - 1])) point.misses = Number.POSITIVE_INFINITY;
  for (const observation of impossible ? [...point.observations] : mismatches) unlink(observation);
}
