import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import type { Vec3 } from '../../src/geometry/vector.js';
import { readPlyPoints } from '../../src/io/truth/ply.js';
import { findScenesRoot, findSceneTrajectories } from '../../src/io/truth/rgbd-scenes.js';
import { readLabelledCloud, readPointLabels } from '../../src/io/truth/rgbd-scenes-labels.js';
import { readTrueObjects } from '../../src/io/truth/true-objects.js';
import { ply } from '../evaluation/samples.js';
import { refusal, scratchFiles } from '../support/input-files.js';

const { file, folder } = scratchFiles();
const points: Vec3[] = [
  [1.5, 0.1, -3],
  [0, 2, 0.25],
];
const ascii = ply(points, 'ascii').toString();

test.each([
  ['ASCII', ascii],
  ['ASCII saved by Windows', Buffer.from(`\uFEFF${ascii.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['little-endian', ply(points, 'binary_little_endian')],
  ['big-endian', ply(points, 'binary_big_endian')],
])('a PLY file in %s gives its points', async (_, content) => {
  expect([...(await readPlyPoints(file('a.ply', content)))]).toEqual(points.flat());
});

test.each([
  [ply(points, 'binary_little_endian').subarray(0, -1), /ends before/],
  [ascii.replace('vertex 2', 'vertex 900000000000'), /ends before/],
  [ascii.replace('1.5 255', '1.5'), /a\.ply:13: fewer values/],
  [ascii.replace('0.25', '0.25 7'), /a\.ply:14: more values/],
  [ascii.replace('1.5', '1,5'), /"1,5" is not a number/],
  [ascii.replace('float z', 'real z'), /:10: "real" is not a PLY type/],
  [ascii.replace('float z', 'float w'), /x, y and z/],
  ['<html>Not found</html>', /has no header/],
])('a damaged PLY file is refused: %#', async (content, message) => {
  expect(await refusal(readPlyPoints(file('a.ply', content)))).toMatch(message);
});

test('labels must be as many as announced, known, and as many as the points', async () => {
  const read = (text: string) => readPointLabels(file('a.label', text));
  expect([...(await read('3\r\n1\r\n10 7\r\n'))]).toEqual([1, 10, 7]);
  expect(await refusal(read('3\n1\n2\n'))).toMatch(/announces 3 points but holds 2/);
  expect(await refusal(read('2\n1\n11\n'))).toMatch(/:3: found "11"/);
  expect(await refusal(readLabelledCloud(file('a.ply', ascii), file('a.label', '1\n4\n')))).toMatch(
    /1 labels, but .* 2 points/,
  );
});

test('a fault in the true objects is named by its key', async () => {
  const read = (value: unknown) => readTrueObjects(file('a.json', JSON.stringify(value)));
  expect(await refusal(read([{ label: 'cup', position: [1, 2] }]))).toMatch(/objects\[0\]\.position.*three numbers/);
  expect(await refusal(read({ things: [] }))).toMatch(/expected \{"objects"/);
  expect(await refusal(read([]))).toMatch(/empty/);
  const legacy = Buffer.from('[{"label": "café", "position": [0, 0, 0]}]', 'latin1');
  expect(await refusal(readTrueObjects(file('a.json', legacy)))).toMatch(/label: .*UTF-8/);
});

test('trajectories are known by the scene number in their path', async () => {
  const names = [
    '01.csv',
    '01.txt',
    'KeyFrameTrajectory_orbslam3_10.txt',
    'notes.txt',
    'scene_02/KeyFrameTrajectory.txt',
    'scene_02/rgb.txt',
    'scene_09-run-2.txt',
  ];
  const root = folder(Object.fromEntries(names.map((name) => [name, ''])));
  expect(
    (await findSceneTrajectories(root)).map(({ scene, variant, file }) => [relative(root, file), scene, variant]),
  ).toEqual([
    ['01.csv', 1, ''],
    ['01.txt', 1, '2'],
    ['KeyFrameTrajectory_orbslam3_10.txt', 10, 'KeyFrameTrajectory-orbslam3'],
    [join('scene_02', 'KeyFrameTrajectory.txt'), 2, 'KeyFrameTrajectory'],
    ['scene_09-run-2.txt', 9, 'run-2'],
  ]);
});

test('the root may be the folder that the archives were unpacked into', async () => {
  const root = folder({ 'rgbd-scenes-v2/pc/01.pose': '' });
  expect(await findScenesRoot(root)).toBe(join(root, 'rgbd-scenes-v2'));
  expect(await refusal(findScenesRoot(folder()))).toMatch(/imgs\/scene_01/);
});
