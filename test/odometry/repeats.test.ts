import { expect, test } from 'vitest';
import { retireRepeat } from '../../src/odometry/mapping/repeats.js';
import { link, type Observation, ScenePoint, View } from '../../src/scene/elements.js';
import { Lens } from '../../src/scene/lens.js';
import { releaseFollowers } from '../../src/scene/released-followers.js';
import { Scene } from '../../src/scene/scene.js';
import { range } from '../support/input-files.js';
import { camera, poseAt } from './scenes.js';

/** A thousand keyframes along a wall, each at the step that `stepOf` gives, with the points before it. */
function walk(stepOf: (frame: number) => number) {
  const points = range(1020).map((step) =>
    Object.assign(new ScenePoint(), { origin: [step / 20, 0, 0], direction: [0, 0, 1], nearness: 1 }),
  );
  const scene = new Scene(new Lens(camera, 'fixed'));
  for (const frame of range(1000)) {
    const view = new View(frame, frame / 5, poseAt([stepOf(frame) / 20, 0, 0]));
    for (const point of points.slice(stepOf(frame), stepOf(frame) + 20)) link({ view, point } as Observation);
    scene.add(view);
    retireRepeat(scene);
  }
  return scene;
}

test('new ground keeps all its keyframes', () => {
  expect(walk((frame) => frame).views).toHaveLength(1000);
});

test('the same round again adds none, and its frames move with the keyframes that they repeat', () => {
  const scene = walk((frame) => frame % 100);
  expect(scene.views).toHaveLength(200);
  for (const view of scene.views.filter(({ frame }) => frame % 100 === 50)) view.worldFromCamera = poseAt([2.5, 1, 0]);
  const heights = scene.allViews().map(({ centre }) => centre[1]);
  expect([heights[749], heights[750], heights[751]]).toEqual([0, 1, 0]);
  expect(releaseFollowers(scene, ({ frame }) => frame === 750)).toHaveLength(799);
  expect(scene.followers.map(({ view }) => view.frame)).toEqual([750]);
});
