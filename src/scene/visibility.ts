import { median } from '../support/statistics.js';
import { thin } from '../support/thin.js';
import type { Observation, ScenePoint, View } from './elements.js';

export function pointsOf(views: Iterable<View>): Set<ScenePoint> {
  const points = new Set<ScenePoint>();
  for (const view of views) for (const { point } of view.observations) points.add(point);
  return points;
}

export function anchorsIn({ observations }: View): number {
  let count = 0;
  for (const { point } of observations) if (point.isAnchor) count++;
  return count;
}

/** How many points each other view shares with this one, those of earlier visits included. */
export const sharedPoints = (view: View): Map<View, number> => countShared(new Map(), view, view.observations);

/** Adds to the `counts` of `sharedPoints` for these observations of the view. */
export function countShared(counts: Map<View, number>, view: View, own: Iterable<Observation>): Map<View, number> {
  const count = (observations: readonly Observation[]): void => {
    for (const other of observations) counts.set(other.view, (counts.get(other.view) ?? 0) + 1);
  };
  for (const { point } of own) {
    count(point.observations);
    if (point.earlier) count(point.earlier.observations);
  }
  counts.delete(view);
  return counts;
}

/** The inverse of the point's depth in the view. */
export const inverseDepth = ({ view, point }: Pick<Observation, 'view' | 'point'>): number =>
  point.nearness / view.directionTo(point)[2];

/** The median inverse depth of what a view sees: of its triangulated points, if it has some. */
export function typicalNearness(view: View): number {
  const all = [...view.observations].filter(({ point }) => point.nearness > 0);
  const triangulated = all.filter(({ point }) => point.triangulated);
  return median((triangulated.length >= 10 ? triangulated : all).map(inverseDepth)) || 0;
}

/** The median depth of what these views see, or 1 if they see nothing. */
export const sceneDepthOf = (views: readonly View[]): number =>
  1 / (median(thin(views, 50).map(typicalNearness).filter(Boolean)) || 1);
