import * as so3 from '../../geometry/so3.js';
import { distance } from '../../geometry/vector.js';
import { follow } from '../../scene/followers.js';
import type { Scene } from '../../scene/scene.js';
import { sharedPoints, typicalNearness } from '../../scene/visibility.js';

/** Up to this many keyframes, the whole scene is adjusted in about a second, and repeats add to its accuracy. */
const ROOMY = 200;
/** The latest keyframes are still being adjusted. */
const SPARED = 16;
/** A twin is older by so many seconds, this near in scene depths and radians, and sees this share of the same points. */
const TWIN = { seconds: 5, shift: 0.08, turn: 0.15, points: 0.25 };
/** Where few points are ever found again, as on leaves or water, this many keyframes of one place are enough. */
const MOST_TWINS = 6;

/**
 * Call this after each keyframe of a stream with no end. It retires the one that has just settled, if an older one shows
 * the same. Thinning leaves a chain of keyframes for every pass, and comes only with an adjustment of the whole scene,
 * whose cost grows far faster than their number.
 */
export function retireRepeat(scene: Scene): void {
  const { views, followers } = scene;
  if (views.length <= ROOMY) return;
  const index = views.length - 1 - SPARED;
  const view = views[index];
  const { rotation } = view.worldFromCamera;
  const nearness = typicalNearness(view);
  const twins = [...sharedPoints(view)]
    .filter(
      ([other]) =>
        other.time < view.time - TWIN.seconds &&
        distance(other.centre, view.centre) * nearness < TWIN.shift &&
        so3.angleBetween(other.worldFromCamera.rotation, rotation) < TWIN.turn &&
        views.includes(other),
    )
    .sort(([, a], [, b]) => b - a);
  const [twin, shared] = twins[0] ?? [];
  if (!twin || (shared < TWIN.points * view.observations.size && twins.length < MOST_TWINS)) return;
  scene.retire(index);
  // Its neighbours in time will be retired too, and a chain of thousands would drift.
  followers[followers.length - 1] = follow(view, twin, twin);
}
