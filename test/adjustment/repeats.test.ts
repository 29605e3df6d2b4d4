import { expect, test } from 'vitest';
import { posesAtRepeats } from '../../src/adjustment/repeats.js';
import { distance } from '../../src/geometry/vector.js';
import { poseAt, stroll } from '../odometry/scenes.js';
import { range } from '../support/input-files.js';

const filmed = (poseOf: (frame: number) => ReturnType<typeof stroll>) =>
  range(121).map((frame) => ({ time: frame / 30, worldFromCamera: poseOf(frame) }));

test.each([2, 5])('where each picture is shown %d times, the repeats get the poses of their own times', (times) => {
  const poses = posesAtRepeats(
    filmed((frame) => stroll((frame - (frame % times)) / 30)),
    2,
  );
  expect([...poses.keys()]).toEqual(range(121).filter((frame) => frame % times));
  const errors = [...poses].map(([frame, { translation }]) => distance(translation, stroll(frame / 30).translation));
  expect(Math.max(...errors)).toBeLessThan(0.001);
});

test('a camera that turns back or pauses repeats nothing', () => {
  const toAndFro = filmed((frame) => poseAt([0.2 * Math.sin(frame / 6), 0, 0]));
  const pausing = filmed((frame) => stroll(Math.max(0, frame - 60) / 30));
  expect([toAndFro, pausing].map((frames) => posesAtRepeats(frames, 2).size)).toEqual([0, 0]);
});
