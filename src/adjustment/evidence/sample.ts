// The part of a scene that is enough to judge it by.
import type { Bundle } from '../../odometry/estimators/triangulation.js';
import type { ScenePoint, View } from '../../scene/elements.js';
import { pointsOf } from '../../scene/visibility.js';
import { mean } from '../../support/statistics.js';

/** A view is skipped only if the next one still sees this share of the last chosen one's points. */
const LEAST_SHARED = 0.5;
const ENOUGH_VIEWS = 45;
/** The picture is cut in this many columns, and each of them in as many rows. */
const GRID = 3;

/** Fewer views, but all of those where the picture changes fast, so that no link becomes weaker than it is. */
export function chooseViews(views: readonly View[]): View[] {
  const stride = Math.round(views.length / ENOUGH_VIEWS);
  const chosen: View[] = [];
  let [last, points] = [Number.NEGATIVE_INFINITY, new Set<ScenePoint>()];
  for (const [index, view] of views.entries()) {
    if (view.observations.size === 0) continue;
    const shared = [...(views[index + 1]?.observations ?? [])].filter(({ point }) => points.has(point)).length;
    if (index - last < stride && shared > LEAST_SHARED * points.size) continue;
    chosen.push(view);
    [last, points] = [index, pointsOf([view])];
  }
  return chosen;
}

/** What these views see of the points that two or more of them share. */
export function bundlesWithin(views: readonly View[]): Bundle[] {
  const isChosen = new Set(views);
  return [...pointsOf(views)].flatMap((point) => {
    const byView = new Map(point.observations.filter(({ view }) => isChosen.has(view)).map((one) => [one.view, one]));
    return byView.size > 1 ? { point, observations: [...byView.values()] } : [];
  });
}

/** Groups of equally many points, by where in the picture they were seen. */
export function byRegion(bundles: readonly Bundle[]): Bundle[][] {
  const cut = (some: readonly Bundle[], axis: number): Bundle[][] => {
    const sorted = some
      .map((bundle) => ({ bundle, place: mean(bundle.observations.map(({ measurement }) => measurement[axis])) }))
      .sort((a, b) => a.place - b.place)
      .map(({ bundle }) => bundle);
    const end = (part: number): number => Math.round((part * sorted.length) / GRID);
    return Array.from({ length: GRID }, (_, part) => sorted.slice(end(part), end(part + 1)));
  };
  return cut(bundles, 0).flatMap((column) => cut(column, 1));
}

/** For each view, a number that it shares with just those that the points link it to, directly or through others. */
export function partsOf(views: readonly View[], bundles: readonly Bundle[]): number[] {
  const rankOf = new Map(views.map((view, rank) => [view, rank]));
  const parents = [...views.keys()];
  const rootOf = (rank: number): number => {
    while (parents[rank] !== rank) rank = parents[rank] = parents[parents[rank]];
    return rank;
  };
  for (const { observations } of bundles) {
    const root = rootOf(rankOf.get(observations[0].view) as number);
    for (const { view } of observations) parents[rootOf(rankOf.get(view) as number)] = root;
  }
  return parents.map((_, rank) => rootOf(rank));
}
