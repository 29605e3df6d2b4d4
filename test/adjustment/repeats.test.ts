import { expect, test } from 'vitest';
import { doubtRepeats, posesAtRepeats } from '../../src/adjustment/repeats.js';
import { distance } from '../../src/geometry/vector.js';
import { rootMeanSquare } from '../../src/support/statistics.js';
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

test('the doubt about repeats is of the size of their error, and none without them', () => {
  const shaky = (time: number) => poseAt([0.3 * time + 0.01 * Math.sin(9 * time), 0.01 * Math.sin(14 * time), 0]);
  const shown = filmed((frame) => shaky((frame - (frame % 6)) / 30));
  const poses = posesAtRepeats(shown, 2);
  const frames = shown.map(({ time, worldFromCamera }, index) => ({
    time,
    worldFromCamera: poses.get(index) ?? worldFromCamera,
    isRepeat: poses.has(index),
  }));
  const error = rootMeanSquare(
    frames.map(({ time, worldFromCamera }) => distance(worldFromCamera.translation, shaky(time).translation)),
  );
  expect(doubtRepeats(frames) / error).toBeGreaterThan(0.7);
  expect(doubtRepeats(frames) / error).toBeLessThan(2);
  expect(doubtRepeats(filmed((frame) => shaky(frame / 30)).map((frame) => ({ ...frame, isRepeat: false })))).toBe(0);
});
