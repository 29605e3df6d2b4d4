import { expect, test } from 'vitest';
import { type PoseConvention, toConvention } from '../../src/io/trajectory/pose-conventions.js';
import { checkConvention } from '../../src/io/trajectory/pose-conventions-check.js';
import type { Keyframe } from '../../src/scene/detection.js';
import { simulateOffice } from '../../tools/simulator/office.js';
import { refusal } from '../support/input-files.js';

const { camera, keyframes } = simulateOffice({ seed: 1 });
const check = (poses: readonly Keyframe[], options = {}) => checkConvention(poses, camera, options, 'poses.txt');
const misread = (convention: PoseConvention) =>
  keyframes.map((keyframe) => ({ ...keyframe, worldFromCamera: toConvention(keyframe.worldFromCamera, convention) }));

test.each([
  [{ invertedRotations: true }, '--inverted-rotations'],
  [{ worldToCamera: true }, '--world-to-camera'],
  [{ quaternionOrder: 'wxyz' }, '--quaternion-order wxyz'],
  [{ cameraAxes: 'arkit' }, '--camera-axes opengl'],
  [{ cameraAxes: 'ros' }, '--camera-axes ros'],
  [{ quaternionOrder: 'wxyz', worldToCamera: true }, '--quaternion-order wxyz --world-to-camera'],
] as const)('%j is refused by name', async (convention, flags) => {
  expect(await refusal(() => check(misread(convention)))).toContain(`Run again with ${flags}, or`);
});

test('a flag that should not be there is named', async () => {
  const wrong = { worldToCamera: true };
  expect(await refusal(() => check(misread(wrong), wrong))).toContain('Run again without --world-to-camera');
});

test('poses that lag their detections are refused, with the offset', async () => {
  const atTenHertz = keyframes.map((keyframe, at) => ({ ...keyframe, time: at / 10 }));
  const lagging = atTenHertz
    .slice(0, -8)
    .map((keyframe, at) => ({ ...keyframe, detections: keyframes[at + 8].detections }));
  expect(await refusal(() => check(lagging))).toContain('Lower --time-offset by about 0.8 s');
});

test('the offset is found on the whole path, which may reach beyond the keyframes that have detections', async () => {
  const path = keyframes.map((keyframe, at) => ({ ...keyframe, time: at / 10 }));
  const lagging = path.slice(0, 24).map((keyframe, at) => ({ ...keyframe, detections: keyframes[at + 18].detections }));
  const message = await refusal(() => checkConvention(lagging, camera, {}, 'poses.txt', path));
  expect(message).toContain('Lower --time-offset by about 1.8 s');
  expect(() => check(lagging)).not.toThrow('about 1.8 s');
});

test('right poses pass, however they drift, and so do too few detections and --trust-poses', () => {
  const wrong = misread({ invertedRotations: true });
  expect(() => {
    check(keyframes);
    check(simulateOffice({ seed: 2, drift: 10 }).keyframes);
    check(wrong.slice(0, 3));
    check(wrong, { trustPoses: true });
  }).not.toThrow();
});
