import sharp from 'sharp';
import { expect } from 'vitest';
import type { Camera } from '../../src/geometry/camera.js';
import type * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { distance } from '../../src/geometry/vector.js';
import type { FrameSource } from '../../src/io/frames/frames.js';
import { readRunInputs } from '../../src/pipeline/run/inputs.js';
import type { RunOptions } from '../../src/pipeline/run/options.js';
import type { Shot } from '../../tools/captures/formats.js';
import { CARD, card, collectWarnings, numberOn, range } from '../support/input-files.js';

export const camera: Camera = { ...CARD, fx: 60, fy: 61, cx: 31, cy: 24.25, model: 'pinhole', distortion: [] };
export const START = 1_700_000_000;

/** A steady screw motion, which interpolation follows all but exactly. */
export const poseAt = (time: number): se3.Pose3 => ({
  rotation: so3.compose(so3.exp([0.3, -0.5, 0.2]), so3.exp([0, 0.4 * (time - START), 0])),
  translation: [1 + (time - START), 2, 3 - 0.5 * (time - START)],
});

export const posesAt = (times: readonly number[]) => times.map((time) => ({ time, worldFromCamera: poseAt(time) }));

const cards = await Promise.all(
  range(12).map((number) =>
    sharp(card(number), { raw: { ...CARD, channels: 3 } })
      .png()
      .toBuffer(),
  ),
);

/** Cards 0 to 11, five a second. */
export const shots: Shot[] = posesAt(range(12, START, 0.2)).map((pose, frame) => ({
  ...pose,
  frame,
  camera,
  image: cards[frame],
}));

const detector = { info: { name: 'none', sha256: '' }, labels: [], detect: async () => [], close: async () => {} };

export async function inputsOf(options: RunOptions) {
  const { warn, warnings } = collectWarnings();
  const notices: string[] = [];
  const own = options.detections === undefined ? { detector } : {};
  const inputs = await readRunInputs({ ...own, ...options, onNotice: (notice) => notices.push(notice) }, warn);
  return { ...inputs, warnings, notices };
}

export async function imagesOf(frames: FrameSource, request = {}) {
  const images = [];
  for await (const { image } of frames.frames(request)) images.push(image);
  return images;
}

export function expectPose(actual: se3.Pose3, expected: se3.Pose3, tolerance = 1e-5) {
  expect(distance(actual.translation, expected.translation)).toBeLessThan(tolerance);
  expect(so3.angleBetween(actual.rotation, expected.rotation)).toBeLessThan(tolerance);
}

/** The keyframes show these cards, and each has the pose from which its card was taken. */
export async function expectShots(
  { frames, odometry }: Awaited<ReturnType<typeof inputsOf>>,
  numbers = range(12),
  tolerance = 1e-5,
) {
  const shown = (await imagesOf(frames, { indices: odometry.keyframes.map(({ frame }) => frame) })).map(numberOn);
  expect(shown).toEqual(numbers);
  for (const [rank, { pose }] of odometry.keyframes.entries()) {
    expectPose(odometry.poses[pose].worldFromCamera, shots[numbers[rank]].worldFromCamera, tolerance);
  }
}
