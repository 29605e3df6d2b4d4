import { expect, test } from 'vitest';
import { isLessCredible } from '../../src/adjustment/credibility.js';
import { doubtPath } from '../../src/adjustment/evidence/path-doubt.js';
import { type Findings, judge, LIMITS } from '../../src/adjustment/verdict.js';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import { encodeScene } from '../../src/scene/encode.js';
import type { Scene } from '../../src/scene/scene.js';
import { sceneDepthOf } from '../../src/scene/visibility.js';
import { camera, furnishedRoom, stroll, track } from '../odometry/scenes.js';
import { range } from '../support/input-files.js';

const around12 = (error: number, step = 0.001) =>
  range(21).map((time) => (time === 12 || time === 13 ? { time, error, step } : { time, error: 0.001, step: 0.001 }));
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
  points: {
    path: 0.002,
    camera: 0.001,
    regions: 0.0017,
    focalLength: 0.004,
    along: around12(0.001),
    isCalibrated: false,
  },
};
const pointsWith = (changes: object) => ({ points: { ...sound.points, ...changes } });

test.each<[string, Partial<Findings>, string, number, number]>([
  ['points-disagree', pointsWith({ path: 0.02, regions: 0.02, along: around12(0.01) }), 'poor', 11, 13],
  ['lens', pointsWith({ path: 0.007, camera: 0.007, along: around12(0.01) }), 'doubtful', 11, 13],
  ['repeats', pointsWith({ path: 0.007, repeats: 0.0067 }), 'doubtful', 0, 20],
  ['weak-link', pointsWith({ along: around12(0.001, 0.04) }), 'doubtful', 11, 12],
  ['calibration', pointsWith({ focalLength: 0.1 }), 'doubtful', 0, 20],
  [
    'objects-disagree',
    { ...pointsWith({ along: around12(0.01) }), joint: { pointWeight: 0.01, objectStrain: 2 } },
    'doubtful',
    11,
    13,
  ],
  ['parallax', { radius: 0.001 }, 'poor', 0, 20],
  ['unplaced', { unplaced: [{ from: 3, to: 7 }], unplacedShare: 0.2 }, 'doubtful', 3, 7],
  ['unchecked', { unsupported: [{ from: 0, to: 15 }] }, 'doubtful', 0, 15],
  ['jump', { jumps: [{ from: 4, to: 5 }] }, 'good', 4, 5],
  ['jump', { jumps: [{ from: 4, to: 5 }], points: undefined }, 'doubtful', 4, 5],
  ['withdrawn', { withdrawn: [{ from: 2, to: 9, size: 0.005 }] }, 'good', 2, 9],
  ['drift', { pathDeviation: 0.2 }, 'poor', 0, 20],
])('the reason "%s" names its stretch and a cure', (code, changes, verdict, from, to) => {
  expect(judge(sound)).toEqual({ verdict: 'good', reasons: [] });
  expect(judge({ ...sound, ...changes })).toMatchObject({
    verdict,
    reasons: [{ code, verdict, from, to, cure: expect.stringMatching(/\w.*\.$/) }],
  });
});

test('noisy points are only a note where objects hold the path, unless the lens is in doubt or they disagree', () => {
  const noisy = {
    ...sound,
    ...pointsWith({ path: 0.013, regions: 0.013 }),
    joint: { pointWeight: 1 },
    heldByObjects: 0.003,
  };
  expect(judge(noisy)).toMatchObject({
    verdict: 'good',
    reasons: [{ problem: expect.stringContaining('objects hold it') }],
  });
  const others = [
    { heldByObjects: 0.01 },
    { joint: { pointWeight: 0.01 } },
    pointsWith({ path: 0.013, camera: 0.013 }),
  ];
  expect(others.map((changes) => judge({ ...noisy, ...changes }).verdict)).toEqual(['poor', 'poor', 'poor']);
});

const filmed = (cameraAt: (time: number) => object) => {
  const room = furnishedRoom();
  const film = (time: number) => room.setCamera({ ...camera, ...cameraAt(time) }).render(stroll(time));
  return track(film, 3, { trust: 'fixed', options: { features: 250 } }).scenes[0];
};
const trueError = (scene: Scene) => {
  const truth = scene.views.map(({ time }) => ({ time, worldFromCamera: stroll(time) }));
  const { ape, truthFromEstimate } = evaluateTrajectory(scene.views, truth);
  return ape.rmse / truthFromEstimate.scale / sceneDepthOf(scene.views);
};

test.each([
  ['a lens that is held wrong', () => ({ distortion: [-0.12] })],
  [
    'a stabiliser',
    (time: number) => ({ cx: camera.cx + 8 * Math.sin(4 * time), cy: camera.cy + 8 * Math.cos(5 * time) }),
  ],
])('the error that %s causes is found to a factor of three, and blamed on the camera', (_, cameraAt) => {
  const scene = filmed(cameraAt);
  const doubt = doubtPath(scene, []);
  expect(Math.abs(Math.log(doubt.path / trueError(scene)))).toBeLessThan(Math.log(3));
  expect(doubt.camera).toBeGreaterThan(doubt.regions);
});

test('a sound video is hardly doubted, less still with given poses, and judging changes nothing', () => {
  const clean = filmed(() => ({}));
  const before = Buffer.concat(encodeScene(clean));
  const given = clean.views.map((view) => ({ view, worldFromCamera: view.worldFromCamera }));
  const [alone, helped] = [[], given].map((poses) => doubtPath(clean, poses).path);
  expect(Buffer.compare(Buffer.concat(encodeScene(clean)), before)).toBe(0);
  expect([alone < LIMITS.path[0] / 4, helped < alone]).toEqual([true, true]);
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
  for (const view of second.allViews()) Object.assign(view, { time: view.time + 10 });
  first.join(second, { ...stroll(500), scale: 1 });
  const { path, along } = doubtPath(first, []);
  const [across, next] = along.filter(({ time }) => time >= 10);
  expect([path < LIMITS.path[0], across.step, next.step > 0]).toEqual([true, 0, true]);
});
