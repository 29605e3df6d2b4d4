import type { Similarity } from '../../geometry/sim3.js';
import * as sim3 from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import { add, distance, norm, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { View } from '../../scene/elements.js';
import { transformViews } from '../../scene/scene.js';
import { inverseDepth, typicalNearness } from '../../scene/visibility.js';
import { median } from '../../support/statistics.js';
import type { Track } from '../features/tracks.js';
import type { Recognition } from './places.js';

/** Features this close, in pixels, are taken to be equally deep. */
const NEIGHBOURLY = 10;
const MIN_DEPTH_PAIRS = 8;
/** In radians, and in scene depths. */
const NEGLIGIBLE = 0.006;
/**
 * The most drift that is believed. More means a place that only looks the same. Scale drifts as a random walk, so the
 * limit on its logarithm grows with the root of the number of steps.
 */
const MAX_DRIFT = { radians: 0.4, shareOfPath: 0.2, logScale: 0.7, logScalePerStep: 0.15 };

/**
 * `recognizedFromOwn`: what carries a view, with its `tracks`, to where it was recognised. The depths of neighbouring
 * features give the scale. Where too few have one, `roughly` takes the typical depths.
 */
export function measureDrift(
  view: View,
  tracks: readonly Track[],
  found: Recognition,
  roughly = false,
): Similarity | undefined {
  const there = new View(view.frame, view.time, found.worldFromCamera);
  const known = tracks.filter(({ point }) => point.triangulated);
  const ratios = found.tracks.flatMap(({ point, x, y }) => {
    const twin = known.find((track) => Math.abs(track.x - x) < NEIGHBOURLY && Math.abs(track.y - y) < NEIGHBOURLY);
    return twin ? [inverseDepth({ view, point: twin.point }) / inverseDepth({ view: there, point })] : [];
  });
  const typical = typicalNearness(view) / median(found.tracks.map(({ point }) => inverseDepth({ view: there, point })));
  if (ratios.length < MIN_DEPTH_PAIRS && !(roughly && typical > 0)) return undefined;
  const factor = ratios.length < MIN_DEPTH_PAIRS ? typical : median(ratios);
  const cameraFromOwn = sim3.inverse({ ...view.worldFromCamera, scale: 1 });
  return sim3.compose({ ...found.worldFromCamera, scale: factor }, cameraFromOwn);
}

/** Whether the view is within a pixel or two of where it was recognised, so that there is nothing to correct. */
export function isNegligible(drift: Similarity, view: View): boolean {
  const shift = distance(sim3.apply(drift, view.centre), view.centre) * typicalNearness(view);
  return shift < NEGLIGIBLE && norm(so3.log(drift.rotation)) < NEGLIGIBLE;
}

/**
 * Bends the path `views` so that its first view stays and its last moves by `drift`, sharing the turn and the change
 * of scale evenly among the steps. It is a start for bundle adjustment. Returns false for a drift past belief.
 */
export function spreadDrift(views: readonly View[], drift: Similarity): boolean {
  const last = views[views.length - 1];
  const turn = so3.log(drift.rotation);
  const bend = (index: number): Similarity => {
    const share = index / (views.length - 1);
    return { rotation: so3.exp(scale(turn, share)), translation: [0, 0, 0], scale: drift.scale ** share };
  };
  const centres: Vec3[] = [views[0].centre];
  let length = 0;
  for (let index = 1; index < views.length; index++) {
    const step = subtract(views[index].centre, views[index - 1].centre);
    length += norm(step);
    centres.push(add(centres[index - 1], sim3.apply(bend(index), step)));
  }
  const target = sim3.apply(drift, last.centre);
  const shortfall = subtract(target, centres[views.length - 1]);
  const mostLogScale = Math.max(MAX_DRIFT.logScale, MAX_DRIFT.logScalePerStep * Math.sqrt(views.length));
  if (norm(turn) > MAX_DRIFT.radians || Math.abs(Math.log(drift.scale)) > mostLogScale) return false;
  // A drift of scale moves the end far by itself, so what counts is the gap that is left without it.
  const gap = Math.min(distance(target, last.centre), norm(shortfall));
  if (gap > MAX_DRIFT.shareOfPath * length + 0.02 / typicalNearness(last)) return false;
  const changes = views.map((view, index): [View, Similarity] => {
    const centre = add(centres[index], scale(shortfall, index / (views.length - 1)));
    return [view, { ...bend(index), translation: subtract(centre, sim3.apply(bend(index), view.centre)) }];
  });
  transformViews(new Map(changes));
  return true;
}
