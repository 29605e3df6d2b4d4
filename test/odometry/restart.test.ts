import { expect, test } from 'vitest';
import * as so3 from '../../src/geometry/so3.js';
import { scale } from '../../src/geometry/vector.js';
import { adjustBundle } from '../../src/odometry/estimators/bundle-adjustment.js';
import { mendStart } from '../../src/odometry/mapping/mend-start.js';
import { startAgain } from '../../src/odometry/mapping/restart.js';
import { trackerOptionsSchema } from '../../src/odometry/options.js';
import { Tracker } from '../../src/odometry/tracker.js';
import { Lens } from '../../src/scene/lens.js';
import { pointsOf, sceneDepthOf } from '../../src/scene/visibility.js';
import { Random } from '../../src/support/random.js';
import { expectClose } from '../support/numeric.js';
import { camera, furnishedRoom, type Path, pathError, poseAt, stroll, track } from './scenes.js';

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

test('views from long before a late start get their own positions', () => {
  // It slides too little to start from while it pans across new ground, and then walks.
  const path: Path = (time) =>
    poseAt([0.08 * time + 0.5 * Math.max(0, time - 3) - 0.5, 0, 0], 0.7 * Math.min(time, 3) - 2, 0.1);
  const room = furnishedRoom();
  const tracker = new Tracker(
    new Lens(camera, 'calibrated'),
    trackerOptionsSchema.parse({ features: 250, minParallax: 5 }),
  );
  let index = 0;
  for (; !tracker.scene; index++)
    tracker.addFrame({ image: room.render(path(index / 15)), index, time: index / 15, keyframe: index % 3 === 0 });
  expect(index).toBeGreaterThan(45);
  expect(pathError({ poses: tracker.scene.views }, path)).toBeLessThan(0.0012);
});

test('a first stretch that has gone astray is placed again from the later keyframes', () => {
  const room = furnishedRoom();
  const [scene] = track((time) => room.render(stroll(time)), 4, { options: { features: 200 } }).scenes;
  const early = scene.views.slice(0, 8);
  for (const view of early) view.worldFromCamera = { rotation: so3.exp([0, 1, 0]), translation: early[7].centre };
  for (const point of pointsOf(early)) point.nearnessDeviation = point.nearness;
  expect(pathError({ poses: scene.views }, stroll)).toBeGreaterThan(0.1);
  mendStart(scene);
  expect(pathError({ poses: scene.views }, stroll)).toBeLessThan(0.003);
});
