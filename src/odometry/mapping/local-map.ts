// What a keyframe works with is chosen by what is seen together.
import { distance } from '../../geometry/vector.js';
import type { ScenePoint, View } from '../../scene/elements.js';
import { pointsOf } from '../../scene/visibility.js';
import { nearestViews } from '../places/place-finder.js';

/** How many keyframes, nearest first, lend their points to be looked for again: of this visit, and of earlier ones. */
const NEIGHBOURS = { own: 20, earlier: 8 };
/** After this many failed searches in a row a point is taken to be hidden. An anchor is worth more patience. */
const MAX_MISSES = { own: 3, earlier: 10 };
/** The most parallax, in radians, that the doubt about a point's distance may come to. */
const FORESEEABLE = 0.02;
/** The latest keyframes are still settling, whatever they see. */
const UNSETTLED = 4;

/** How many points each other view shares with the present one. */
export type Shared = ReadonlyMap<View, number>;

/** Without depth, a point can still be found from about where it was seen. */
const isForeseeable = (point: ScenePoint, view: View): boolean =>
  point.trust > 0 &&
  point.observations.length > 1 &&
  point.nearnessDeviation * distance(point.origin, view.centre) < FORESEEABLE;

/** The points to look for again. Longest tracks first, since those tie the most keyframes together. */
export function nearbyPoints(views: readonly View[], view: View, shared: Shared): ScenePoint[] {
  const linked = views.filter((other) => shared.has(other));
  const points = new Set<ScenePoint>();
  for (const { observations } of [...nearestViews(linked, view).slice(0, NEIGHBOURS.own), ...linked.slice(-3)]) {
    for (const { point } of observations) {
      if (point.misses >= MAX_MISSES.own || point.isAnchor || point.observations.at(-1)?.view === view) continue;
      if (point.triangulated || isForeseeable(point, view)) points.add(point);
    }
  }
  return [...points].sort((a, b) => b.observations.length - a.observations.length);
}

/** The anchors to look for: first those found before in this visit, then those that the earlier one saw most. */
export function nearbyAnchors(earlier: readonly View[], view: View): ScenePoint[] {
  const worth = (point: ScenePoint): number =>
    4 * point.observations.length + (point.earlier?.observations.length ?? 0) - 8 * point.misses;
  return [...pointsOf(nearestViews(earlier, view).slice(0, NEIGHBOURS.earlier))]
    .filter(({ misses }) => misses < MAX_MISSES.earlier)
    .sort((a, b) => worth(b) - worth(a));
}

/** The keyframes to adjust with the last of `views`: the latest, and those that share the most with it. */
export function windowOf(views: readonly View[], shared: Shared, size: number): View[] {
  const latest = views.slice(-Math.min(size, UNSETTLED));
  const others = views
    .slice(0, -latest.length)
    .filter((view) => shared.has(view))
    .reverse()
    .sort((a, b) => (shared.get(b) as number) - (shared.get(a) as number));
  return [...others.slice(0, size - latest.length), ...latest];
}
