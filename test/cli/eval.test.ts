import { join } from 'node:path';
import { expect, test } from 'vitest';
import { wholeNumbers } from '../../src/cli/eval-values.js';
import { PLANAR_GRAPH } from '../evaluation/samples.js';
import { scratchFiles } from '../support/input-files.js';
import { gapslam } from './gapslam.js';

const root = scratchFiles().folder({ 'good.fg': PLANAR_GRAPH, 'bad.fg': `${PLANAR_GRAPH}Factor Teleport X0\n` });

test('a solved graph can be scored against the graph itself', async () => {
  const solved = await gapslam(['solve', 'good.fg', '--out', 'out', '--samples-at', '0-1', '--quiet'], root);
  expect(solved).toMatchObject({ status: 0, stderr: '', stdout: expect.stringMatching(/^Cost .*\n2 objects/) });
  const [path, map] = await Promise.all([
    gapslam(['eval', 'trajectory', 'out', 'good.fg', '--align', 'se3', '--json'], root),
    gapslam(['eval', 'map', join('out', 'map.json'), 'good.fg'], root),
  ]);
  expect(JSON.parse(path.stdout)).toMatchObject({
    pairs: 3,
    align: 'se3',
    ape: { rmse: expect.closeTo(0) },
    rpe: { rmse: expect.closeTo(0) },
  });
  expect(map.stdout).toMatch(/^Alignment: sim3.*Matched: 3 poses.*Recall: 1\.000/s);
});

test('an unknown factor is refused by name and line, with status 2', async () => {
  const { status, stdout, stderr } = await gapslam(['solve', 'bad.fg', '--out', 'never'], root);
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(/^error: bad\.fg:15: unknown factor "Teleport"[^\n]*\n$/);
});

test('lists of numbers take ranges, and nothing else', () => {
  expect(wholeNumbers('01, 3-5', [9])).toEqual([9, 1, 3, 4, 5]);
  for (const text of ['', '5-3', '1.5', '-1', '1,,2']) expect(() => wholeNumbers(text)).toThrow(/whole numbers/);
});
