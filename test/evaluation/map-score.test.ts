import { join } from 'node:path';
import { expect, test } from 'vitest';
import { truthInCloud } from '../../src/evaluation/cloud-objects.js';
import { compareMapFiles } from '../../src/evaluation/compare-files.js';
import { describeMapScore, formatScores } from '../../src/evaluation/describe.js';
import { evaluateMap, upErrorDegrees } from '../../src/evaluation/map-score.js';
import { readTruth } from '../../src/evaluation/truth-files.js';
import { boxIou, type OrientedBox, transformBox } from '../../src/geometry/box.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, distance, type Vec3 } from '../../src/geometry/vector.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import { Random } from '../../src/support/random.js';
import { range, refusal, scratchFiles } from '../support/input-files.js';
import { block, elsewhere, helix, moved, scan } from './samples.js';

const { folder } = scratchFiles();
const along = (...entries: [string, number][]) =>
  entries.map(([label, x], id) => ({ id, label, position: [x, 0, 0] as Vec3 }));
const truth = along(['coffee_mug', 0], ['Bowl', 1], ['cap', 2]);
const verdicts = (...args: Parameters<typeof evaluateMap>) =>
  evaluateMap(...args).objects.map(({ verdict }) => verdict);

test('each true object is matched once; the rest are duplicates, unmatched or missed', () => {
  const score = evaluateMap(along(['cup', 0.05], ['cup', 0.03], ['vase', 1.04], ['chair', 5]), truth);
  expect(score.objects.map(({ verdict }) => verdict)).toEqual(['duplicate', 'matched', 'matched', 'unmatched']);
  expect(score).toMatchObject({
    precision: 0.5,
    recall: 2 / 3,
    duplicates: 1,
    labelAccuracy: 0.5,
    missed: [{ index: 2, label: 'cap' }],
  });
  expect(score.positionError.mean).toBeCloseTo(0.035, 9);
});

test('a right label beats a nearer wrong one, and can be required', () => {
  expect(verdicts(along(['vase', 1.01], ['bowl', 1.08]), truth)).toEqual(['duplicate', 'matched']);
  expect(verdicts(along(['vase', 1.01]), truth, { requireLabels: true })).toEqual(['unmatched']);
});

test("a table's radius takes in its own far centre, but not the cup on it", () => {
  const table = [{ label: 'coffee_table', position: [0, 0, 0] as Vec3, radius: 0.4 }];
  expect(verdicts(along(['cup', 0.2], ['dining table', 0.3]), table)).toEqual(['unmatched', 'matched']);
});

test('objects far from all the truth can be left out, and an empty map has no precision', () => {
  expect(evaluateMap(along(['cup', 0], ['cup', 0.4], ['chair', 9]), truth, { within: 1 })).toMatchObject({
    mapped: 2,
    precision: 0.5,
  });
  expect(JSON.parse(formatScores(evaluateMap([], truth)))).toMatchObject({
    precision: null,
    recall: 0,
    positionError: { rmse: null },
  });
});

const covariance = [0, 1, 2].map((row) => [0, 1, 2].map((column) => Number(row === column)));
const mapJson = (objects = truth) =>
  JSON.stringify({
    formatVersion: 1,
    units: 'input',
    objects: objects.map((object) => ({
      ...object,
      position: sim3.apply(elsewhere, object.position),
      covariance,
      gaussian: true,
      observations: 5,
    })),
  });
const files = {
  'run/map.json': mapJson(),
  'run/trajectory.txt': formatTum(moved(helix)),
  'objects.json': JSON.stringify(truth),
};

test('the paths give the frame: by flag, or from a trajectory beside the truth', async () => {
  const root = folder({
    ...files,
    'mocap.txt': formatTum(helix),
    'beside/truth.txt': formatTum(helix),
    'beside/objects.json': JSON.stringify({ objects: truth }),
  });
  const byFlag = await compareMapFiles(join(root, 'run/map.json'), join(root, 'objects.json'), {
    groundTruth: join(root, 'mocap.txt'),
  });
  const beside = await compareMapFiles(join(root, 'run'), join(root, 'beside/objects.json'), {});
  for (const score of [byFlag, beside])
    expect(score).toMatchObject({ align: 'sim3', pairs: 40, recall: 1, positionError: { max: expect.closeTo(0, 6) } });
});

test('without a true trajectory it says that nothing was aligned, or refuses if alignment was asked for', async () => {
  const root = folder({ ...files, 'run/map.json': mapJson(along(['a|b\x1b<i>', 0])) });
  const paths = [join(root, 'run'), join(root, 'objects.json')] as const;
  const score = await compareMapFiles(...paths, {});
  expect(score).toMatchObject({ align: 'none', recall: 0, notes: [expect.stringContaining('--ground-truth')] });
  expect(describeMapScore(score)).toContain('0 a\\|b \\<i>');
  expect(await refusal(compareMapFiles(...paths, { align: 'sim3' }))).toMatch(/needs the true trajectory/);
});

test('boxes and up are scored in the frame of the truth', async () => {
  const sofa = { label: 'sofa', position: [0, 0, 0], box: { size: [2, 1, 1], rotation: [0, 0, 0, 1] } };
  const box = { centre: [0.6, 0, 0] as Vec3, size: [1, 1.6, 1] as Vec3, rotation: so3.exp([0, 0, Math.PI / 2]) };
  const mapped = JSON.parse(mapJson(along(['couch', 0.6], ['cup', 0.3])));
  mapped.objects[0].box = transformBox(elsewhere, box);
  mapped.up = so3.apply(elsewhere.rotation, [0, Math.sin(0.1), Math.cos(0.1)]);
  const root = folder({
    ...files,
    'run/map.json': JSON.stringify(mapped),
    'truth.txt': formatTum(helix),
    'boxes.json': JSON.stringify({ up: [0, 0, 2], objects: [sofa, { ...sofa, position: [0, 5, 0] }] }),
  });
  const score = await compareMapFiles(join(root, 'run'), join(root, 'boxes.json'), {});
  expect(score.objects.map(({ verdict }) => verdict)).toEqual(['matched', 'unmatched']);
  expect(score.upErrorDegrees).toBeCloseTo(5.7296, 3);
  expect(score.boxes).toMatchObject({
    inside: 1,
    meanIou: expect.closeTo(0.25, 5),
    sizeError: { max: expect.closeTo(0.4, 5), min: expect.closeTo(0, 5) },
    longestSideError: { mean: expect.closeTo(0.2, 5) },
  });
  expect(describeMapScore(score)).toMatch(/Up: 5.73° off.*yes +\| 0.50 +\| 1.6 × 1 × 1 \| 2 × 1 × 1/s);
});

test('a labelled scan gives one object per connected piece, without stray labels, background or invalid points', async () => {
  const crowded = range(3000).map((): Vec3 => [0.03, 0.03, 1.03]);
  const { ply, label } = scan([
    [1, [...block([0, 0, 1]), ...crowded, ...block([0.15, 0, 1]), [3, 3, 3], [Number.NaN, 0, 0]]],
    [7, block([0, 0.05, 1])],
    [10, block([1, 1, 1])],
  ]);
  const { objects } = await readTruth(join(folder({ '01.ply': ply, '01.label': label }), '01.label'));
  expect(objects.map((object) => object.label)).toEqual(['bowl', 'bowl', 'soda_can']);
  const centres: Vec3[] = [
    [0, 0, 1],
    [0.15, 0, 1],
    [0, 0.05, 1],
  ];
  expect(Math.max(...objects.map(({ position }, index) => distance(position, centres[index])))).toBeLessThan(0.002);
});

test('an object of a class that the truth does not cover counts only if it matches', () => {
  const mapped = along(['vase', 1.01], ['tv', 5], ['cup', 5]);
  expect(verdicts(mapped, truth, { classes: ['coffee_mug', 'bowl'] })).toEqual(['matched', 'ignored', 'unmatched']);
});

test.each([
  ['its table', [5, 4]],
  ['its floor', [10, 8]],
])('a tilted scan gives up by %s, and boxes of the right size', (_, ids) => {
  const random = new Random(2);
  const worldFromRoom = { rotation: so3.exp([2.1, 0.3, -0.8]), translation: [1, 2, 3] as Vec3, scale: 1 };
  const upright = (centre: Vec3, size: Vec3, heading: number) =>
    transformBox(worldFromRoom, { centre, size, rotation: so3.exp([0, 0, heading]) });
  const boxes = [upright([0, 0, -0.2], [1.2, 0.8, 0.4], 0.4), upright([0.4, 0.1, 0.06], [0.08, 0.14, 0.12], 1.1)];
  // Every face but the underside, the top most densely, with 1 mm of noise.
  const surface = ({ centre, size, rotation }: OrientedBox) =>
    range(8000).map((index) => {
      const face = [0, 1, 2, 3, 5, 5, 5][index % 7];
      const local = size.map(
        (length, axis) => length * ((axis === face >> 1 ? face % 2 : random.uniform()) - 0.5) + 0.001 * random.normal(),
      );
      return add(centre, so3.apply(rotation, local as never));
    });
  const points = Float64Array.from(boxes.flatMap(surface).flat());
  const { objects, up } = truthInCloud({
    points,
    labels: Uint8Array.from(range(16_000), (at) => ids[Number(at >= 8000)]),
  });
  expect(upErrorDegrees([0, 0, 1], up as Vec3, worldFromRoom)).toBeLessThan(0.2);
  const expected = ids[0] === 10 ? [boxes[1]] : boxes.toReversed();
  expect(objects).toHaveLength(expected.length);
  for (const [index, { box, position }] of objects.entries()) {
    expect(boxIou(box as OrientedBox, expected[index])).toBeGreaterThan(0.85);
    expect(distance(position, expected[index].centre)).toBeLessThan(0.005);
  }
});
