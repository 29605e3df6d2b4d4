import { expect, test } from 'vitest';
import { withSpeedOut } from '../../src/odometry/estimators/speed.js';
import { trackerOptionsSchema } from '../../src/odometry/options.js';
import { Tracker } from '../../src/odometry/tracker.js';
import { Lens } from '../../src/scene/lens.js';
import { expectClose } from '../support/numeric.js';
import { camera, furnishedRoom, type Path, pathError, poseAt, track } from './scenes.js';

const room = furnishedRoom();
const rolling = (path: Path) => (time: number) => room.render((share) => path(time + 0.03 * (share - 0.5)));

test('a jolt takes weight from a measurement along its own direction only', () => {
  const lens = new Lens(camera, 'calibrated');
  const steady = [0, 0.25, 1, 0, 1000, 0, 1000] as const;
  expect(withSpeedOut(lens, steady, [1, 0], 0.04)).toEqual(steady);
  expectClose(withSpeedOut(lens, steady, [2, 0], 0.04), [0, 0.25, 1.5, 0, 1000 / Math.sqrt(10), 0, 1000], 1e-4);
  // Exposed 10 ms late, it needs the speed of 5 ms before its own moment.
  lens.corrections[3] = 0.04;
  expect(withSpeedOut(lens, steady, [2, 0], 0.04)[2]).toBeCloseTo(1.375);
});

test('at four pictures a second, a shaking camera with a rolling shutter keeps its path', () => {
  const path: Path = (time) =>
    poseAt(
      [0.2 * time - 0.7, 0.05 * Math.sin(time), 0],
      0.03 * Math.sin(11 * time),
      0.1 + 0.03 * Math.sin(9 * time) + 0.1 * Math.sin(2 * time),
    );
  const tracker = new Tracker(new Lens(camera, 'calibrated'), trackerOptionsSchema.parse({}));
  for (let index = 0; index < 28; index++)
    tracker.addFrame({ image: rolling(path)(index / 4), index, time: index / 4, keyframe: true });
  const [{ views }] = tracker.finish().scenes;
  expect(views).toHaveLength(28);
  expect(pathError({ poses: views }, path)).toBeLessThan(0.0045);
});

test('points that a fast swing brings back are found again, also in the rows that the shutter displaces most', () => {
  const path: Path = (time) => poseAt([0.25 * time - 0.5, 0, 0], 0.5 * Math.sin(3 * time), 0.1);
  const [{ views }] = track(rolling(path), 4).scenes;
  const returns = views.flatMap((view, index) =>
    [...view.observations].filter(({ point, measurement }) => {
      const before = point.observations.findLast((other) => other.view.time < view.time);
      return Math.abs(measurement[1]) > 0.25 && before && before.view !== views[index - 1];
    }),
  );
  expect(returns.length).toBeGreaterThan(115);
});
