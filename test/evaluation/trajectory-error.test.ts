import { expect, test } from 'vitest';
import { comparePathFiles } from '../../src/evaluation/compare-files.js';
import { evaluateTrajectory, pairByTime } from '../../src/evaluation/trajectory-error.js';
import type { TimedPose } from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { distance, type Vec3 } from '../../src/geometry/vector.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import { collectWarnings, refusal, scratchFiles } from '../support/input-files.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';
import { elsewhere, helix, moved } from './samples.js';

const { file } = scratchFiles();
const placed = (positionOf: (index: number) => Vec3): TimedPose[] =>
  helix.map((pose, index) => ({
    ...pose,
    worldFromCamera: { ...pose.worldFromCamera, translation: positionOf(index) },
  }));
const unturned = (...points: Vec3[]) =>
  points.map((translation, time) => ({ time, worldFromCamera: { rotation: so3.identity, translation } }));

test('each alignment removes what it should, and no more', () => {
  const rmse = (by: sim3.Similarity) =>
    (['sim3', 'scale', 'se3', 'none'] as const).map(
      (align) => evaluateTrajectory(moved(helix, by), helix, { align }).ape.rmse < 1e-9,
    );
  expect(rmse(elsewhere)).toEqual([true, true, false, false]);
  expect(rmse({ ...elsewhere, scale: 1 })).toEqual([true, true, true, false]);
  expect(evaluateTrajectory(moved(helix), helix).truthFromEstimate.scale).toBeCloseTo(4, 9);
});

test('scale alignment pins the first pose, so a turn of that pose alone costs the whole path', () => {
  const [first, ...rest] = helix;
  const turned = [{ ...first, worldFromCamera: { ...first.worldFromCamera, rotation: so3.identity } }, ...rest];
  const { errors, ape } = evaluateTrajectory(turned, helix, { align: 'scale' });
  expect(errors[0].error).toBeCloseTo(0, 12);
  expect(ape.rmse).toBeGreaterThan(0.2);
  expect(evaluateTrajectory(turned, helix).ape.rmse).toBeCloseTo(0, 9);
});

test('the statistics are those worked out by hand', () => {
  const { ape, rpe } = evaluateTrajectory(
    unturned([0, 0, 0], [1, 3, 0], [2, 3, 4]),
    unturned([0, 0, 0], [1, 0, 0], [2, 0, 0]),
    { align: 'none' },
  );
  expect(ape).toMatchObject({ rmse: expect.closeTo(Math.sqrt(34 / 3)), mean: 8 / 3, median: 3, min: 0, max: 5 });
  expect(rpe).toMatchObject({ rmse: Math.sqrt(12.5), std: 0.5 });
});

test('poses pair with their nearest in time, whichever path is the denser', () => {
  const sparse = [0.096, 0.15, 0.304, 9].map((time) => ({ ...helix[0], time }));
  expect(pairByTime(sparse, helix).map(({ truth }) => truth)).toEqual(
    [1, 3].map((index) => helix[index].worldFromCamera),
  );
  expect(pairByTime(helix, sparse).map(({ time }) => time)).toEqual([0.1, 0.3]);
});

test('on a straight path the orientations fix the turn, so a point beside it lands right', () => {
  const line = placed((index) => [index, 2 * index, 0]);
  const { truthFromEstimate, notes, apeDegrees } = evaluateTrajectory(moved(line), line);
  expect(notes[0]).toMatch(/straight/);
  expect(apeDegrees.max).toBeLessThan(1e-4);
  expect(distance(sim3.apply(truthFromEstimate, sim3.apply(elsewhere, [0, 0, 7])), [0, 0, 7])).toBeLessThan(1e-5);
});

test('a motionless path has no scale, but can be aligned rigidly', async () => {
  const still = placed(() => [0.1, 0.2, 0.3]);
  expect(await refusal(() => evaluateTrajectory(still, helix))).toMatch(/estimate never moves.*--align se3/);
  expect(await refusal(() => evaluateTrajectory(helix, still, { align: 'scale' }))).toMatch(/ground truth never moves/);
  const { ape, apeDegrees } = evaluateTrajectory(moved(still), still, { align: 'se3' });
  expect(Math.max(ape.max, apeDegrees.max)).toBeLessThan(1e-6);
});

test('too few matches are refused, with both files and their times', async () => {
  expect(await refusal(() => evaluateTrajectory(helix.slice(0, 2), helix))).toMatch(/only 2 of the poses/);
  const late = file('late.txt', formatTum(helix.map((pose) => ({ ...pose, time: pose.time + 100 }))));
  const truth = file('truth.txt', formatTum(helix));
  expect(await refusal(comparePathFiles(late, truth, {}))).toMatch(
    /late.txt against .*truth.txt: .*100.000 to 103.900/,
  );
  expect((await comparePathFiles(late, truth, { timeOffset: -100 })).pairs).toBe(40);
});

test('against a .pose file, whole-numbered times are frame numbers', async () => {
  const rows = helix.map(({ worldFromCamera: { rotation: q, translation } }) =>
    [q[3], q[0], q[1], q[2], ...translation].join(' '),
  );
  const estimate = file('frames.txt', formatTum(moved(helix).map((pose, time) => ({ ...pose, time }))));
  const { warnings, warn } = collectWarnings();
  const { pairs, ape } = await comparePathFiles(estimate, file('01.pose', rows.join('\n')), { warn });
  expect([pairs, ape.max < 1e-6, warnings]).toEqual([40, true, [expect.stringMatching(/frame numbers/)]]);
});

describeWithData('the values of evo 1.36', () => {
  test.each([
    ['tum-fr2-desk', 118, 0.007729265, 0.939049263, 0.007069325],
    ['tum-fr1-xyz', 32, 0.009754582, 0.024301632, 0.013834918],
  ])('%s', async (name, pairs, similar, rigid, relative) => {
    const files = [
      sharedFile('data', name, 'trajectories/orbslam2-a.txt'),
      sharedFile('data', name, 'groundtruth.txt'),
    ] as const;
    expect(await comparePathFiles(...files, {})).toMatchObject({
      pairs,
      ape: { rmse: expect.closeTo(similar, 8) },
      rpe: { rmse: expect.closeTo(relative, 8) },
    });
    expect((await comparePathFiles(...files, { align: 'se3' })).ape.rmse).toBeCloseTo(rigid, 8);
  });
});
