import * as se3 from '../../geometry/se3.js';
import * as sim3 from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import type { ScenePoint } from '../../scene/elements.js';
import type { Scene } from '../../scene/scene.js';
import { pointsOf, sceneDepthOf } from '../../scene/visibility.js';
import type { Random } from '../../support/random.js';
import { type AdjustmentOptions, adjustBundle } from '../estimators/bundle-adjustment.js';
import { remember } from '../estimators/remember.js';
import { bootstrap } from './bootstrap.js';

const ADJUSTMENT = { iterations: 15, tolerance: 0.005, calibrate: true };
/** The share of the cost that the rival may leave. */
const MARGIN = 0.95;

/** Trust was earned by fitting the present solution. Gives a function that brings it back. */
export function forgetTrust(points: readonly ScenePoint[]): () => void {
  const trusts = points.map(({ trust }) => trust);
  for (const point of points) point.trust = Math.ceil(point.trust);
  return () => {
    for (const [index, point] of points.entries()) point.trust = trusts[index];
  };
}

/** Turns the relief inside out, and the camera's course about. Through a narrow or unknown lens, that fits nearly as well. */
function mirror({ lens, views }: Scene): boolean {
  const [first] = views;
  const nearness = 1 / sceneDepthOf(views);
  for (const point of pointsOf(views)) {
    point.nearness = point.expectedNearness = Math.max(0.1 * nearness, 2 * nearness - point.nearness);
  }
  for (const view of views.slice(1)) {
    const { rotation, translation } = se3.between(first.worldFromCamera, view.worldFromCamera);
    const [right, down, ahead] = translation;
    // What stands at the typical depth stays where it was in the picture.
    const turn = so3.exp([-2 * down * nearness, 2 * right * nearness, 0]);
    const mirrored = { rotation: so3.compose(turn, rotation), translation: [-right, -down, ahead] as const };
    view.worldFromCamera = se3.compose(first.worldFromCamera, mirrored);
  }
  for (const point of pointsOf(views)) point.aim(lens);
  return true;
}

/**
 * Sets rivals against a young scene: its mirror image, and a new start from its latest keyframes, which have more
 * parallax than the first had. One that fits the same observations better takes its place, in the same frame and unit.
 * Tells whether one did.
 */
export function startAgain(
  scene: Scene,
  random: Random,
  minParallax: number,
  framing?: AdjustmentOptions['framing'],
): boolean {
  const { lens, views } = scene;
  const points = [...pointsOf(views)];
  const restoreTrust = forgetTrust(points);
  const adjust = (): number => adjustBundle(lens, views.slice(1), { ...ADJUSTMENT, framing });
  let cost = adjust();
  const [origin, depth] = [views[0].worldFromCamera, sceneDepthOf(views)];
  let wins = false;
  for (const propose of [() => mirror(scene), () => bootstrap(scene, random, minParallax, true)]) {
    const restore = remember(lens, views, points);
    const rival = propose() ? adjust() : cost;
    if (rival < MARGIN * cost) [cost, wins] = [rival, true];
    else restore();
  }
  if (!wins) {
    restoreTrust();
    return false;
  }
  const scales = views.map(({ scale }) => scale);
  const firstFromRival = sim3.inverse({ ...views[0].worldFromCamera, scale: sceneDepthOf(views) / depth });
  scene.transform(sim3.compose({ ...origin, scale: 1 }, firstFromRival));
  // The frames between keyframes are still in the first unit.
  for (const [index, view] of views.entries()) view.scale = scales[index];
  return true;
}
