import * as sim3 from '../../geometry/sim3.js';
import type { Scene } from '../../scene/scene.js';
import { pointsOf, sceneDepthOf } from '../../scene/visibility.js';
import type { Random } from '../../support/random.js';
import { adjustBundle } from '../estimators/bundle-adjustment.js';
import { remember } from '../estimators/point-system.js';
import { bootstrap } from './bootstrap.js';

const ADJUSTMENT = { iterations: 15, tolerance: 0.005, calibrate: true };
/** The share of the cost that the rival may leave. */
const MARGIN = 0.95;

/**
 * Solves a young scene anew from its latest keyframes, which have more parallax than its start had. The rival takes its
 * place, in the same frame and unit, if it fits the same observations better. Tells whether it did.
 */
export function startAgain(scene: Scene, random: Random, minParallax: number): boolean {
  const { lens, views } = scene;
  const points = [...pointsOf(views)];
  const trusts = points.map(({ trust }) => trust);
  // Trust was earned by fitting the present solution.
  for (const point of points) point.trust = Math.ceil(point.trust);
  const cost = adjustBundle(lens, views.slice(1), ADJUSTMENT);
  const restore = remember(lens, views, points);
  const [origin, depth] = [views[0].worldFromCamera, sceneDepthOf(views)];
  const wins =
    bootstrap(scene, random, minParallax, true) && adjustBundle(lens, views.slice(1), ADJUSTMENT) < MARGIN * cost;
  if (!wins) {
    restore();
    for (const [index, point] of points.entries()) point.trust = trusts[index];
    return false;
  }
  const scales = views.map(({ scale }) => scale);
  const firstFromRival = sim3.inverse({ ...views[0].worldFromCamera, scale: sceneDepthOf(views) / depth });
  scene.transform(sim3.compose({ ...origin, scale: 1 }, firstFromRival));
  // The frames between keyframes are still in the first unit.
  for (const [index, view] of views.entries()) view.scale = scales[index];
  return true;
}
