import { expect, test } from 'vitest';
import * as so3 from '../../src/geometry/so3.js';
import { distance } from '../../src/geometry/vector.js';
import { calmJitter } from '../../src/objects/jitter.js';
import { rootMeanSquare } from '../../src/support/statistics.js';
import { range } from '../support/input-files.js';

/** Ten seconds on a circle, at a centimetre a frame. */
const walk = (offsetAt = (_: number) => 0, frameAt = (frame: number) => frame, rate = 30) =>
  range(300).map((frame) => {
    const [angle, offset] = [frameAt(frame) / 100, offsetAt(frame)];
    const translation = [Math.cos(angle), offset, Math.sin(angle)] as const;
    return { time: frame / rate, worldFromCamera: { rotation: so3.exp([offset / 2, -angle, 0]), translation } };
  });
const leaping = (frame: number) => (frame > 120 && frame < 200 ? 0.05 * (-1) ** Math.floor(frame / 4) : 0);

test('poses that leap to and fro come back to the path, and those far from them stay', () => {
  const [truth, given] = [walk(), walk(leaping)];
  const calmed = calmJitter(given);
  const errorsOf = (poses: typeof calmed) =>
    [(a, b) => distance(a.translation, b.translation), (a, b) => so3.angleBetween(a.rotation, b.rotation)].map((miss) =>
      rootMeanSquare(poses.map((pose, at) => miss(pose.worldFromCamera, truth[at].worldFromCamera))),
    );
  const [before, after] = [given, calmed].map(errorsOf);
  expect(after[0]).toBeLessThan(before[0] / 5);
  expect(after[1]).toBeLessThan(before[1] / 5);
  expect(distance(calmed[60].worldFromCamera.translation, given[60].worldFromCamera.translation)).toBe(0);
});

test.each([
  ['a smooth path', walk()],
  ['a lone jump', walk((frame) => (frame > 100 ? 0.3 : 0))],
  ['poses that repeat', walk(undefined, (frame) => frame - (frame % 4))],
  ['a trajectory of keyframes', walk(leaping, undefined, 5)],
  ['one pose', walk().slice(0, 1)],
])('%s is left as it is', (_, poses) => {
  expect(calmJitter(poses)).toBe(poses);
});
