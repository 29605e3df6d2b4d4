import { expect, it } from 'vitest';
import * as se3 from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import { correctPoses, selectKeyframes } from '../../src/objects/keyframes.js';
import { slamOptionsSchema } from '../../src/objects/options.js';
import { expectClose, forAllSeeds, randomPose } from '../support/numeric.js';

const options = slamOptionsSchema.parse({}).keyframes;
const along = (xs: number[], rate = 30) =>
  xs.map((x, index) => ({ time: index / rate, worldFromCamera: { ...se3.identity, translation: [x, 0, 0] as const } }));
const restThenWalk = Array.from({ length: 600 }, (_, index) => Math.max(0, index - 300));

it('keeps every pose of a keyframe trajectory', () => {
  expect(selectKeyframes(along(restThenWalk, 4), options)).toHaveLength(600);
});

it('chooses by motion among every frame, in any unit', () => {
  const chosen = selectKeyframes(along(restThenWalk), options);
  expect([chosen[0], chosen.at(-1)]).toEqual([0, 599]);
  expect(chosen.filter((index) => index < 300).length).toBeLessThanOrEqual(11);
  expect(chosen.filter((index) => index > 300).length).toBeGreaterThan(40);
  expect(selectKeyframes(along(restThenWalk.map((x) => x / 1024)), options)).toEqual(chosen);
});

it('carries a common correction to every pose, also outside the keyframes', () => {
  forAllSeeds((random) => {
    const poses = Array.from({ length: 9 }, (_, time) => ({ time, worldFromCamera: randomPose(random) }));
    const correction = { ...randomPose(random), scale: 1.7 };
    const refined = [2, 3, 7].map((index) => sim3.compose(correction, { ...poses[index].worldFromCamera, scale: 1 }));
    correctPoses(poses, [2, 3, 7], refined).forEach(({ worldFromCamera }, index) => {
      expectClose(
        se3.apply(worldFromCamera, [1, 2, 3]),
        se3.apply(sim3.applyToPose(correction, poses[index].worldFromCamera), [1, 2, 3]),
      );
    });
  });
});

it('mends a jump at the frame where it happened', () => {
  const refined = along([0, 4]).map(({ worldFromCamera }) => ({ ...worldFromCamera, scale: 1 }));
  const mended = correctPoses(along([0, 1, 2, 103, 104]), [0, 4], refined);
  expectClose(
    mended.map(({ worldFromCamera }) => worldFromCamera.translation[0]),
    [0, 1, 2, 3, 4],
    0.05,
  );
});
