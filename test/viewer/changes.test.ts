import { parse } from 'csv-parse/sync';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { describeRun } from '../../src/cli/summary.js';
import { formatJson } from '../../src/io/run/run-files.js';
import { exportRun } from '../../src/pipeline/export/export.js';
import type { PlacePicture } from '../../src/viewer/report-data.js';
import { knownRunFiles, map, run, trajectory } from '../export/known-run.js';
import { scratchFiles } from '../support/input-files.js';
import { BACKDROP, dataOf, renderKnownReport } from './known-report.js';
import { visitedMap } from './known-visit.js';

const { folder } = scratchFiles();
const visited = folder({ ...knownRunFiles(), 'map.json': formatJson(visitedMap) });
const EARLIER_BACKDROP = 150;

test('the summary says how a visit was located', () => {
  const visit = { number: 2, locatedBy: 'features', placed: 0.914, locateOnly: true } as const;
  const text = describeRun({ map: visitedMap, run: { ...run, visit }, trajectory, out: 'out', reused: false });
  expect(text).toContain('by its features. 91% of the frames were placed. The map was left as it was.');
  expect(text).not.toContain('Changes');
});

test('the summary lists the changes, and says so if there are none', () => {
  const summary = (objects: typeof map.objects) =>
    describeRun({ map: { ...map, objects }, run, trajectory, out: 'out', reused: false });
  expect(summary(visitedMap.objects)).toMatch(
    /visit: 1 moved, 1 missing, 1 new; 1 unchanged, 1 unseen\.\n\nchange .* moved by\nmoved +2 +bowl .* 1\.000\nmissing +5 +cup .*\nnew +6 /,
  );
  expect(summary(visitedMap.objects.slice(0, 1))).toContain('visit: none; 1 unchanged.');
  expect(summary(map.objects)).not.toContain('visit');
});

test('the CSV gives each status and former place, in the unit and frame asked for', async () => {
  const { content = '' } = await exportRun({ run: visited, format: 'csv', scaleFactor: 0.4, up: 'scene' });
  const rows = parse(Buffer.from(content), { columns: true, bom: true }) as Record<string, string>[];
  expect(rows.map(({ status }) => status)).toEqual(['seen', 'moved', 'missing', 'new', 'unseen']);
  expect([rows[1].moved_by, rows[1].former_z].map(Number)).toEqual(
    [0.4, Number(rows[1].z)].map((x) => expect.closeTo(x)),
  );
  expect(rows[0].moved_by).toBe('');
});

test.each(['ply', 'glb', 'mcap', 'svg'] as const)('%s leaves out what is missing, and says so', async (format) => {
  const warnings: string[] = [];
  const { content = '' } = await exportRun({ run: visited, format, onWarning: (text) => warnings.push(text) });
  const text = Buffer.from(content).toString();
  expect([/bowl/, /chair/, /cup/].map((label) => label.test(text))).toEqual([true, true, false]);
  expect(warnings).toEqual([expect.stringContaining('missing: #5')]);
});

async function brightness(picture: PlacePicture | undefined) {
  const { channels } = await sharp(Buffer.from(picture?.image.split(',')[1] ?? '', 'base64')).stats();
  return Math.round(channels[0].mean / 10) * 10;
}

test("pictures from before come from the earlier visit's report, and those from after from this one", async () => {
  const earlierRun = folder({ ...knownRunFiles(), 'report.html': await renderKnownReport({}, EARLIER_BACKDROP) });
  const { objects, changes } = dataOf(await renderKnownReport({ map: visitedMap, earlierRun }));
  expect(changes?.count).toBe(3);
  for (const { before, after } of objects.slice(1, 4)) {
    expect([await brightness(before), await brightness(after)]).toEqual([EARLIER_BACKDROP, BACKDROP]);
  }
  const [left, top, right, bottom] = objects[2].after?.box ?? [];
  expect([left + right, top + bottom]).toEqual([1, 1].map((middle) => expect.closeTo(middle, 1)));
  expect(objects[0].before).toBeUndefined();
});

test('a place that no visit saw empty gets no picture, and a damaged earlier report only draws a warning', async () => {
  const objects = visitedMap.objects.map((object) => ({ ...object, change: undefined }));
  const data = dataOf(await renderKnownReport({ map: { ...map, objects }, earlierRun: folder(knownRunFiles()) }));
  expect(data.objects.map(({ before, after }) => [before, after].map(Boolean))).toEqual(
    [false, true, false, true, false].map((hasAfter) => [false, hasAfter]),
  );
  expect(data.warnings[0]).toContain('no pictures from before');
});
