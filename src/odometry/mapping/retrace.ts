import * as se3 from '../../geometry/se3.js';
import type { ScenePoint, View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { inverseDepth, pointsOf } from '../../scene/visibility.js';
import { median } from '../../support/statistics.js';
import { adjustBundle } from '../estimators/bundle-adjustment.js';
import { refinePose } from '../estimators/resection.js';
import { type Bundle, triangulate } from '../estimators/triangulation.js';

const MIN_MATCHES = 15;
const WINDOW = 6;
/** All placed views are adjusted with the lens each time they have grown by this factor. */
const GROWTH = 1.4;
const ADJUSTMENT = { iterations: 8, tolerance: 0.02 };

/** Fits a view to the known points that it sees, if there are enough. */
export function resect(lens: Lens, view: View, known: ReadonlySet<ScenePoint>): void {
  const matches = [...view.observations].filter(({ point }) => known.has(point));
  if (matches.length >= MIN_MATCHES) refinePose(lens, view, matches);
}

/**
 * Carries a solution, which has placed the `solved` points and the views from `first` on, to all other points, and back
 * through the earlier views. It goes one view at a time, as tracking does: a stretch that is adjusted from a standstill
 * is as likely to get its relief inside out as not.
 */
export function retrace(
  lens: Lens,
  views: readonly View[],
  first: number,
  solved: readonly ScenePoint[],
  calibrate = false,
): void {
  const known = new Set(solved);
  const placed = new Set(views.slice(first));
  const turns = views
    .slice(0, first)
    .map((view, index) => se3.between(views[index + 1].worldFromCamera, view.worldFromCamera).rotation);
  const bundleOf = (point: ScenePoint): Bundle => ({
    point,
    observations: point.observations.filter(({ view }) => placed.has(view)),
  });
  let nearness = median(solved.map((point) => point.nearness));
  const admit = (view: View): void => {
    const seen = [...view.observations];
    const usual = median(seen.filter(({ point }) => known.has(point) && point.triangulated).map(inverseDepth));
    if (usual > 0) nearness = usual;
    for (const observation of seen) {
      const { point } = observation;
      if (!known.has(point)) point.reset(lens, nearness, observation);
      if (!known.has(point) || !point.triangulated) triangulate(lens, point, bundleOf(point).observations);
      known.add(point);
    }
  };
  const adjust = (free: readonly View[], withLens: boolean): number =>
    adjustBundle(lens, free, { ...ADJUSTMENT, calibrate: withLens, points: [...pointsOf(free)].map(bundleOf) });

  for (const view of placed) if ([...view.observations].some(({ point }) => !known.has(point))) admit(view);
  let adjusted = 0;
  for (let index = first - 1; index >= 0; index--) {
    if (calibrate && placed.size > GROWTH * adjusted) {
      adjust(views.slice(index + 1, -1), true);
      adjusted = placed.size;
    }
    const view = views[index];
    view.worldFromCamera = se3.compose(views[index + 1].worldFromCamera, {
      rotation: turns[index],
      translation: [0, 0, 0],
    });
    resect(lens, view, known);
    placed.add(view);
    admit(view);
    adjust(views.slice(index, Math.min(index + WINDOW, views.length - 1)), false);
  }
}
