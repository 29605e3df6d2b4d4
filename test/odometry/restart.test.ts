import { expect, test } from 'vitest';
import { scale } from '../../src/geometry/vector.js';
import { adjustBundle } from '../../src/odometry/estimators/bundle-adjustment.js';
import { startAgain } from '../../src/odometry/mapping/restart.js';
import { pointsOf, sceneDepthOf } from '../../src/scene/visibility.js';
import { Random } from '../../src/support/random.js';
import { expectClose } from '../support/numeric.js';
import { camera, furnishedRoom, pathError, stroll, track } from './scenes.js';

const youngScene = () => {
  const room = furnishedRoom();
  return track((time) => room.render(stroll(time)), 1.6, { options: { features: 200 } }).scenes[0];
};

test('a start that later keyframes contradict is replaced, in the same frame and unit', () => {
  const scene = youngScene();
  // The mirror image: the camera goes the other way, and near and far change places.
  for (const view of scene.views)
    view.worldFromCamera = { ...view.worldFromCamera, translation: scale(view.centre, -1) };
  for (const point of pointsOf(scene.views)) {
    point.aim(scene.lens);
    point.nearness = point.expectedNearness = Math.max(0.1, 2.5 - point.nearness);
  }
  adjustBundle(scene.lens, scene.views.slice(1), { iterations: 30 });
  const headingOf = () => Math.sign(scene.views.at(-1).centre[0]);
  expect(headingOf()).toBe(-1);
  expect(startAgain(scene, new Random(0), 3.5)).toBe(true);
  expect([headingOf(), pathError({ poses: scene.views }, stroll) < 0.003]).toEqual([1, true]);
  expectClose(scene.views[0].centre, [0, 0, 0]);
});

test('a right start stays', () => {
  const scene = youngScene();
  const depth = sceneDepthOf(scene.views);
  expect(startAgain(scene, new Random(0), 3.5)).toBe(false);
  expect(pathError({ poses: scene.views }, stroll)).toBeLessThan(0.003);
  expect(sceneDepthOf(scene.views) / depth).toBeCloseTo(1, 1);
});

test.each([0, 1, 2])('through an unknown, narrow lens the camera does not go backwards (seed %d)', (seed) => {
  const room = furnishedRoom({ ...camera, fx: 420, fy: 420 });
  const [scene] = track((time) => room.render(stroll(time)), 2, {
    trust: 'guessed',
    seed,
    options: { features: 200 },
  }).scenes;
  expect([scene.views.at(-1).centre[0] > 0, pathError({ poses: scene.views }, stroll) < 0.02]).toEqual([true, true]);
});
