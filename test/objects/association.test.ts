import { expect, it } from 'vitest';
import * as se3 from '../../src/geometry/se3.js';
import { assignOneToOne } from '../../src/objects/assignment.js';
import { loadConfig } from '../../src/pipeline/config/config.js';
import { BALLS, mapAll, orbit, see } from './scene.js';

const paperWith = (overrides = {}) => loadConfig({ preset: 'paper', overrides });

/** The online fates of a last keyframe, whose detections are changed, after the map has settled. */
function fatesAfter(change, options) {
  const { keyframes } = orbit(20);
  keyframes[19].detections = change(keyframes[19].detections);
  const { history } = mapAll(keyframes, options);
  return { before: history[18].fates, after: history[19].fates };
}

const shifted = (detection, dx) => ({ ...detection, box: detection.box.map((edge, k) => edge + (k % 2 ? 0 : dx)) });

it('finds the best one-to-one assignment where the greedy one is worse', () => {
  const pairings = [
    ['a', 1, -10],
    ['a', 2, -9],
    ['b', 1, -9],
    ['c', 3, 1],
  ].map(([left, right, cost]) => ({ left, right, cost }));
  expect(
    assignOneToOne(pairings)
      .map(({ left, right }) => `${left}${right}`)
      .sort(),
  ).toEqual(['a2', 'b1']);
});

it('matches inside the gate, and starts a new object outside it', async () => {
  const options = await paperWith();
  const near = fatesAfter(([bowl]) => [shifted(bowl, 15)], options);
  expect(near.after[0]).toMatchObject({
    fate: 'matched',
    objectId: near.before[0].objectId,
    reason: expect.stringContaining('D²'),
  });
  expect(fatesAfter(([bowl]) => [shifted(bowl, -70)], options).after[0].fate).toBe('new');
});

it('never gives two detections of one frame the same object', async () => {
  const options = await paperWith({ preprocessing: { enabled: false } });
  const { before, after } = fatesAfter(([bowl]) => [shifted(bowl, 8), bowl], options);
  expect(after.map(({ fate }) => fate)).toEqual(['new', 'matched']);
  expect(after[1].objectId).toBe(before[0].objectId);
});

it('rejects a wrong label as the paper does, or counts it as a vote by default', async () => {
  const relabel = ([bowl]) => [{ ...bowl, label: 'frisbee' }];
  expect(fatesAfter(relabel, await paperWith()).after[0]).toMatchObject({
    fate: 'rejected',
    reason: expect.stringContaining('(bowl)'),
  });
  expect(fatesAfter(relabel, await paperWith({ preprocessing: { enabled: false } })).after[0].fate).toBe('new');
  const voted = fatesAfter(relabel, {});
  expect(voted.after[0]).toMatchObject({ fate: 'matched', objectId: voted.before[0].objectId });
});

it("falls back on samples when the Gaussian's guess of depth is far off", async () => {
  const ball = { ...BALLS[0], position: [0, 0, 3], radius: 0.3 };
  const keyframes = [0, 1].map((time) => {
    const worldFromCamera = { ...se3.identity, translation: [time, 0, 0] as const };
    return { time, worldFromCamera, detections: [see(worldFromCamera, ball)] };
  });
  const secondFates = async (bySamples) => {
    const options = await paperWith({ noise: { sceneDepth: 1 }, association: { bySamples, searchRadius: 1 } });
    return mapAll(keyframes, options).history[1].fates[0];
  };
  expect(await secondFates(true)).toMatchObject({ fate: 'matched-by-samples', objectId: 0 });
  expect((await secondFates(false)).fate).toBe('new');
});
