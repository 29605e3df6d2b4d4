import * as so3 from '../../geometry/so3.js';
import { distance, scale, subtract } from '../../geometry/vector.js';
import type { View } from '../../scene/elements.js';
import type { Scene } from '../../scene/scene.js';
import { pointsOf, sceneDepthOf } from '../../scene/visibility.js';
import { adjustBundle } from '../estimators/bundle-adjustment.js';
import { remember } from '../estimators/remember.js';
import { reviewViews } from '../estimators/review.js';
import { forgetTrust } from './restart.js';
import { retrace } from './retrace.js';

/** So many keyframes are a scene's start. */
const EARLY = 50;
const MENDING = { iterations: 25, tolerance: 0.0007 };
/** Solutions within this factor of the least cost fit equally well. What did not fit the present one has been dropped. */
const TIE = 1.03;

const isWellTriangulated = ({ observations }: View): boolean =>
  [...observations].filter(({ point }) => point.triangulated).length > 0.7 * observations.size;

/** The integral of the squared acceleration. */
function roughnessOf(views: readonly View[]): number {
  const speeds = views
    .slice(1)
    .map(({ centre, time }, index) => scale(subtract(centre, views[index].centre), 1 / (time - views[index].time)));
  return speeds
    .slice(1)
    .reduce(
      (sum, speed, index) =>
        sum + distance(speed, speeds[index]) ** 2 / Math.abs(views[index + 2].time - views[index].time),
      0,
    );
}

/** Makes the views before `first` turn on its spot, and forgets the distances that only they had measured. */
function holdStill({ lens, views }: Scene, first: number): void {
  const [before, after] = [views.slice(0, first), views.slice(first)];
  const nearness = 1 / sceneDepthOf(after.slice(0, 10));
  const { centre } = views[first];
  for (const view of before) {
    const { rotation } = view.worldFromCamera;
    const [right, down] = so3.apply(so3.inverse(rotation), subtract(view.centre, centre));
    // What stands at the typical depth stays where it was in the picture.
    const turn = so3.exp([-down * nearness, right * nearness, 0]);
    view.worldFromCamera = { rotation: so3.compose(rotation, turn), translation: centre };
  }
  const known = pointsOf(after);
  for (const point of pointsOf(before)) if (!known.has(point)) point.reset(lens, nearness);
}

/**
 * A scene's first keyframes were placed through a lens that was not yet known, and where they have little parallax, a
 * stretch may have kept its relief inside out. This places them again: backwards from the later ones, and from a
 * standstill. Of the solutions that fit equally well the smoothest stays, since a false relief takes a false motion.
 */
export function mendStart(scene: Scene): void {
  const { lens, views } = scene;
  const early = views.slice(0, Math.min(EARLY, views.length >> 1));
  if (early.every(isWellTriangulated)) return;
  const points = [...pointsOf(early)];
  const restoreTrust = forgetTrust(points);
  const solve = (): { cost: number; roughness: number; restore: () => void } => ({
    cost: adjustBundle(lens, early, MENDING),
    roughness: roughnessOf(views.slice(0, early.length + 2)),
    restore: remember(lens, early, points),
  });
  const asTracked = remember(lens, early, points);
  const solutions = [solve()];
  retrace(lens, views, early.length, [...pointsOf(views.slice(early.length))]);
  solutions.push(solve());
  holdStill(scene, early.length);
  solutions.push(solve());
  const least = Math.min(...solutions.map(({ cost }) => cost));
  const [best = solutions[0]] = solutions
    .filter(({ cost }) => cost <= TIE * least)
    .sort((a, b) => a.roughness - b.roughness);
  if (best === solutions[0]) for (const restore of [asTracked, restoreTrust]) restore();
  else {
    best.restore();
    reviewViews(lens, early);
  }
}
