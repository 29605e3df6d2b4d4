import { unlink, type View } from '../../scene/elements.js';
import type { Scene } from '../../scene/scene.js';
import { pointsOf } from '../../scene/visibility.js';
import { clamp } from '../../support/statistics.js';

/** A keyframe is needed while its two neighbours have less than this share of its points in common. */
const MIN_OVERLAP = 0.35;

/** Beyond this many keyframes, the allowed crowd shrinks with the root of their number, down to half. */
const ROOMY = 400;

/**
 * Retires keyframes where many show the same thing, those that add least first. So a scene grows with the ground
 * that it covers, and not with time. The latest `spared` stay.
 */
export function thinScene(scene: Scene, allowed: number, spared: number): void {
  const { views } = scene;
  const crowding = allowed * clamp(Math.sqrt(ROOMY / views.length), 0.5, 1);
  const redundancyAt = (index: number): number =>
    index < views.length - spared && crowdOf(views[index]) > crowding ? overlapAround(views, index) : 0;
  const redundancies = views.map((_, index) => redundancyAt(index));
  for (;;) {
    const index = redundancies.reduce((best, value, at) => (value > redundancies[best] ? at : best), 0);
    if (redundancies[index] <= MIN_OVERLAP) break;
    // The keyframes that have left since may have thinned its crowd.
    if (crowdOf(views[index]) <= crowding) {
      redundancies[index] = 0;
      continue;
    }
    scene.retire(index);
    redundancies.splice(index, 1);
    for (const neighbour of [index - 1, index]) redundancies[neighbour] = redundancyAt(neighbour);
  }
  // A point that only one keyframe sees, and that is no longer tracked, ties nothing together.
  for (const view of views.slice(0, -1)) {
    for (const observation of view.observations) if (observation.point.observations.length === 1) unlink(observation);
  }
}

/** The mean number of keyframes that see one of the view's points. */
function crowdOf({ observations }: View): number {
  let total = 0;
  for (const { point } of observations) total += point.observations.length;
  return total / (observations.size || 1);
}

/** The share of a keyframe's number of points that the keyframes before and after it have in common. */
function overlapAround(views: readonly View[], index: number): number {
  const [before, view, after] = [views[index - 1], views[index], views[index + 1]];
  if (!before || !after) return 0;
  const earlier = pointsOf([before]);
  return [...after.observations].filter(({ point }) => earlier.has(point)).length / (view.observations.size + 1);
}
