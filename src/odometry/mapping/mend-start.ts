import * as so3 from '../../geometry/so3.js';
import { subtract } from '../../geometry/vector.js';
import type { View } from '../../scene/elements.js';
import type { Scene } from '../../scene/scene.js';
import { pointsOf, sceneDepthOf } from '../../scene/visibility.js';
import { adjustBundle } from '../estimators/bundle-adjustment.js';
import { remember } from '../estimators/remember.js';
import { reviewViews } from '../estimators/review.js';
import { forgetTrust } from './restart.js';
import { retrace } from './retrace.js';

/** So many keyframes, and at most this share of them, are a scene's start, and are placed again if it is weak. */
const START = { keyframes: 50, share: 1 / 2 };
const MENDED = { keyframes: 100, share: 2 / 3 };
const MENDING = { iterations: 25, tolerance: 0.0007 };
/** Solutions within this factor of the least cost fit equally well. What did not fit the present one has been dropped. */
const TIE = 1.02;

const isWellTriangulated = ({ observations }: View): boolean =>
  [...observations].filter(({ point }) => point.triangulated).length > 0.7 * observations.size;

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
 * stretch may have kept its relief inside out. This places them again: backwards from the later ones, and then from a
 * standstill. Of solutions that fit equally well the last stays, since it has only the motion that the pictures demand.
 */
export function mendStart(scene: Scene): void {
  const { lens, views } = scene;
  const firstOf = ({ keyframes, share }: typeof START): View[] =>
    views.slice(0, Math.min(keyframes, Math.floor(share * views.length)));
  if (firstOf(START).every(isWellTriangulated)) return;
  const early = firstOf(MENDED);
  const points = [...pointsOf(early)];
  const restoreTrust = forgetTrust(points);
  const asTracked = remember(lens, early, points);
  const solve = (): { cost: number; adopt: () => void } => ({
    cost: adjustBundle(lens, early, MENDING),
    adopt: remember(lens, early, points),
  });
  const { cost } = solve();
  retrace(lens, views, early.length, [...pointsOf(views.slice(early.length))]);
  const rivals = [solve()];
  holdStill(scene, early.length);
  rivals.push(solve());
  const least = Math.min(cost, ...rivals.map((rival) => rival.cost));
  const chosen = rivals.findLast((rival) => rival.cost < TIE * least);
  if (chosen) {
    chosen.adopt();
    reviewViews(lens, early);
  } else for (const restore of [asTracked, restoreTrust]) restore();
}
