import { expect, test } from 'vitest';
import { isLessCredible } from '../../src/adjustment/credibility.js';
import { compareHalves } from '../../src/adjustment/halves.js';
import { type Findings, judge, LIMITS } from '../../src/adjustment/verdict.js';
import { encodeScene } from '../../src/scene/encode.js';
import { camera, furnishedRoom, stroll, track } from '../odometry/scenes.js';
import { range } from '../support/input-files.js';

const sound: Findings = {
  ...{
    span: { from: 0, to: 20 },
    radius: 0.5,
    jumps: [],
    withdrawn: [],
    unsupported: [],
    unplaced: [],
    unplacedShare: 0,
  },
  halves: { path: 0.002, focalLength: 0.004, steps: range(21).map(() => 0.001), times: range(21), isCalibrated: false },
};
const halvesWith = (changes: object) => ({ halves: { ...sound.halves, ...changes } });
const around12 = (size: number) => range(21).map((index) => (index === 12 || index === 13 ? size : 0.001));

test.each<[string, Partial<Findings>, string, number, number]>([
  ['points-disagree', halvesWith({ path: 0.02, steps: around12(0.01) }), 'poor', 11, 13],
  ['weak-link', halvesWith({ steps: around12(0.03) }), 'doubtful', 11, 12],
  ['calibration', halvesWith({ focalLength: 0.05 }), 'doubtful', 0, 20],
  [
    'objects-disagree',
    { ...halvesWith({ steps: around12(0.01) }), joint: { pointWeight: 0.01, objectStrain: 2 } },
    'doubtful',
    11,
    13,
  ],
  ['parallax', { radius: 0.001 }, 'poor', 0, 20],
  ['unplaced', { unplaced: [{ from: 3, to: 7 }], unplacedShare: 0.2 }, 'doubtful', 3, 7],
  ['unchecked', { unsupported: [{ from: 0, to: 15 }] }, 'doubtful', 0, 15],
  ['jump', { jumps: [{ from: 4, to: 5 }] }, 'good', 4, 5],
  ['jump', { jumps: [{ from: 4, to: 5 }], halves: undefined }, 'doubtful', 4, 5],
  ['withdrawn', { withdrawn: [{ from: 2, to: 9, size: 0.005 }] }, 'good', 2, 9],
  ['drift', { pathDeviation: 0.2 }, 'poor', 0, 20],
])('the reason "%s" names its stretch and a cure', (code, changes, verdict, from, to) => {
  expect(judge(sound)).toEqual({ verdict: 'good', reasons: [] });
  expect(judge({ ...sound, ...changes })).toMatchObject({
    verdict,
    reasons: [{ code, verdict, from, to, cure: expect.stringMatching(/\w.*\.$/) }],
  });
});

test('the halves of the points agree on a sound video, and give away a lens that is held wrong', () => {
  const scenesOf = (distortion: number[]) => {
    const room = furnishedRoom({ ...camera, distortion });
    return track((time) => room.render(stroll(time)), 3, { trust: 'fixed', options: { features: 250 } }).scenes;
  };
  const [[clean], [bent]] = [[], [-0.12]].map(scenesOf);
  const before = Buffer.concat(encodeScene(clean));
  const [little, much] = [clean, bent].map((scene) => compareHalves(scene, []).path);
  expect(Buffer.compare(Buffer.concat(encodeScene(clean)), before)).toBe(0);
  expect([little < LIMITS.halves[0] / 4, much > 3 * little]).toEqual([true, true]);
  const jumping = clean.views.map(({ frame, time }) => ({
    frame,
    time,
    worldFromCamera: stroll(time < 2 ? time : time + 2),
  }));
  expect(isLessCredible(clean, jumping)).toBe(false);
});

test('two parts that share no point are not taken to disagree across the cut between them', () => {
  const room = furnishedRoom();
  const [first, second] = [0, 1].map(
    (seed) => track((time) => room.render(stroll(time + seed)), 1.6, { options: { features: 150 } }).scenes[0],
  );
  const count = first.views.length;
  for (const view of second.allViews()) Object.assign(view, { time: view.time + 10 });
  first.join(second, { ...stroll(500), scale: 1 });
  const { path, steps } = compareHalves(first, []);
  expect([path < LIMITS.halves[0], steps[count], steps[count + 1] > 0]).toEqual([true, 0, true]);
});
