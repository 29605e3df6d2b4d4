import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { type DetectionsOptions, readDetections } from '../../src/io/detections/detections.js';
import { formatDetectionsLine, parseDetectionsLine } from '../../src/io/detections/jsonl.js';
import { packCounts, unpackCounts } from '../../src/io/detections/mask-counts.js';
import { maskFromPolygons } from '../../src/io/detections/mask-formats.js';
import { decodeMask, encodeMask, maskMoments } from '../../src/scene/mask.js';
import { collectWarnings, npy, range, refusal, scratchFiles } from '../support/input-files.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';

const { file, folder } = scratchFiles();
const SIZE = { width: 40, height: 20 };
const BOX = [10, 4, 20, 10] as const;
const MASK = encodeMask(40, 20, BOX, () => true);
const BOXED = { label: 'cup', score: 0.75, box: BOX };
const MASKED = { ...BOXED, mask: MASK };
const BITMAP = decodeMask(MASK);

async function readAll(path: string, options: Partial<DetectionsOptions> = {}) {
  const source = await readDetections(path, { ...SIZE, ...options });
  return { times: source.times, frames: await Promise.all(source.times.map((_, index) => source.read(index))) };
}

const json = (value: unknown) => file('detections.json', JSON.stringify(value));
const coco = (fields: object) => json([{ image_id: 3, category_id: 47, score: 0.75, ...fields }]);
const oaSlam = (fields = {}) =>
  json([{ file_name: '0.1.png', detections: [{ category_id: 41, detection_score: 0.75, bbox: BOX, ...fields }] }]);
const detic = (masks: Uint8Array, files = {}) =>
  folder({ '3.classes': 'cup\n', '3.score': '7.5e-01\n', '3.masks.npy': masks, '3.png': '', ...files });
const line = (fields = {}) => formatDetectionsLine({ time: 0.1, frame: 3, ...SIZE, detections: [MASKED], ...fields });
const POLYGON = '0.25 0.2 0.5 0.2 0.5 0.5 0.25 0.5';

test.each([
  ['our own file', () => file('detections.jsonl', line()), MASKED],
  ['a run folder', () => folder({ 'detections.jsonl': line(), 'trajectory.txt': '' }), MASKED],
  ["OA-SLAM's JSON", oaSlam, BOXED],
  ["EAO-SLAM's folder", () => folder({ '0.100000.txt': '41 10 4 10 6 0.75\r\n', 'README.txt': 'hello' }), BOXED],
  ['COCO boxes', () => coco({ bbox: [10, 4, 10, 6] }), BOXED],
  [
    'COCO polygons',
    () =>
      coco({
        segmentation: [
          [10, 4, 15, 4, 15, 10, 10, 10],
          [14, 4, 20, 4, 20, 10, 14, 10],
        ],
      }),
    MASKED,
  ],
  ['COCO run lengths', () => coco({ segmentation: { size: [20, 40], counts: Array.from(MASK.counts) } }), MASKED],
  [
    'COCO packed run lengths',
    () => coco({ segmentation: { size: [20, 40], counts: packCounts(MASK.counts) } }),
    MASKED,
  ],
  [
    'COCO masks made at half size',
    () =>
      coco({
        segmentation: { size: [10, 20], counts: packCounts(encodeMask(20, 10, [5, 2, 10, 5], () => true).counts) },
      }),
    MASKED,
  ],
  [
    'a COCO data set made at twice the size',
    () =>
      json({
        images: [{ id: 77, file_name: 'rgb/00003.png', width: 80, height: 40 }],
        categories: [{ id: 1, name: 'cup' }],
        annotations: [{ image_id: 77, category_id: 1, score: 0.75, bbox: [20, 8, 20, 12], segmentation: [] }],
      }),
    BOXED,
  ],
  ['Ultralytics boxes', () => folder({ 'labels/00003.txt': '41 0.375 0.35 0.25 0.3 0.75\n' }), BOXED],
  [
    'Ultralytics boxes with no score',
    () => folder({ '3.txt': '1 0.375 0.35 0.25 0.3\n', 'classes.txt': 'a\ncup\n' }),
    { ...BOXED, score: 1 },
  ],
  ['Ultralytics tracks of a video, from 1', () => folder({ 'clip_4.txt': '41 0.375 0.35 0.25 0.3 0.75 1\n' }), BOXED],
  ['Ultralytics polygons', () => folder({ '3.txt': `41 ${POLYGON} 0.75\n` }), MASKED],
  ['Ultralytics tracked polygons', () => folder({ '3.txt': `41 ${POLYGON} 0.75 12\n` }), MASKED],
  ['Detic booleans', () => detic(npy('|b1', [1, 20, 40], BITMAP)), MASKED],
  [
    'Detic floats',
    () => detic(npy('<f4', [1, 1, 20, 40], new Uint8Array(Float32Array.from(BITMAP, (v) => 0.1 + 0.8 * v).buffer))),
    MASKED,
  ],
  [
    'Detic by columns',
    () =>
      detic(
        npy(
          '|u1',
          [1, 20, 40],
          BITMAP.map((_, at) => BITMAP[(at % 20) * 40 + Math.floor(at / 20)]),
          true,
        ),
      ),
    MASKED,
  ],
])('reads %s', async (_, make, detection) => {
  expect(await readAll(make())).toEqual({ times: [0.1], frames: [[detection]] });
});

test('frames come in the order of their numbers, empty ones too', async () => {
  const text = await readAll(folder({ '10.txt': '41 10 4 10 6 0.75', '2.txt': '' }));
  expect(text).toEqual({ times: [2 / 30, 10 / 30], frames: [[], [BOXED]] });
  const empty = { '0.classes': '', '0.score': '', '0.masks.npy': npy('<f8', [0], new Uint8Array()) };
  expect((await readAll(detic(npy('|b1', [1, 20, 40], BITMAP), empty))).frames).toEqual([[], [MASKED]]);
});

test("COCO's class ids are its own 91 unless one is in a gap, and the reading is announced", async () => {
  const labelsOf = async (ids: number[], labels?: string) => {
    const { warn, warnings } = collectWarnings();
    const { frames } = await readAll(
      json(ids.map((category_id) => ({ image_id: 0, category_id, bbox: [5, 5, 5, 5] }))),
      { warn, labels },
    );
    return [frames[0][0].label, warnings.length];
  };
  expect(await labelsOf([41])).toEqual(['skateboard', 1]);
  expect(await labelsOf([41, 84])).toEqual(['skateboard', 0]);
  expect(await labelsOf([41, 45])).toEqual(['cup', 1]);
  expect(await labelsOf([41], 'coco')).toEqual(['cup', 0]);
});

test.each([
  ['another file', () => file('a.txt', '0 1 2 3'), /holds no detections/],
  ['an empty list', () => json([]), /holds no detections/],
  ['corners as a size', () => oaSlam({ bbox: [10, 4, 5, 6] }), /read as x1, y1, x2, y2/],
  ['a size as corners', () => folder({ '0.txt': '41 25 12 35 18 0.9' }), /read as "class x y w h score"/],
  ['boxes as shares', () => coco({ bbox: [0.1, 0.1, 0.2, 0.2] }), /don't fit/],
  ['an unknown class', () => oaSlam({ category_id: 80 }), /class 80 .*--labels/],
  ['a score in percent', () => folder({ '0.txt': '41 10 4 10 6 75' }), /0.txt:1: the score 75/],
  ['a short row', () => folder({ '0.txt': '41 10 4 10 6 0.7\n41 10 4' }), /0.txt:2: found 3 columns/],
  ['wrong run lengths', () => coco({ segmentation: { size: [20, 40], counts: [1, 2] } }), /don't add up/],
  ['masks of another shape', () => detic(npy('|b1', [1, 40, 20], BITMAP)), /20×40.*different shape/],
  ['a truncated array', () => detic(npy('|b1', [2, 20, 40], BITMAP)), /too short/],
  ['pickled objects', () => detic(npy('|O', [1], BITMAP)), /not objects/],
  ['more classes than masks', () => detic(npy('|b1', [1, 20, 40], BITMAP), { '3.classes': 'a\nb\n' }), /2 classes/],
  ['a missing score file', () => folder({ '3.classes': '', '3.masks.npy': '' }), /"3.score" is missing/],
  [
    'a label in a code page',
    () => file('d.jsonl', Buffer.from(line().replace('cup', 'café'), 'latin1')),
    /not in UTF-8/,
  ],
  ['a newer format', () => file('d.jsonl', line().replace('Version":1', 'Version":2')), /newer gapslam/],
  ['a broken line', () => file('d.jsonl', `${line()}{"time":\n${line({ time: 1 })}`), /d.jsonl:2: not valid JSON/],
  ['two lines for a time', () => file('d.jsonl', line() + line()), /d.jsonl:2: a second line/],
])('refuses %s', async (_, make, message) => {
  expect(await refusal(readAll(make()))).toMatch(message);
});

describe('detections.jsonl', () => {
  test('keeps every digit, and writes each fate beside its detection', () => {
    const detections = [{ ...MASKED, label: 'tasse à café\n"', score: Math.fround(0.1) }, BOXED];
    const text = line({ time: 1 / 3, detections, fates: [{ fate: 'new', reason: 'first seen', objectId: 2 }] });
    expect(parseDetectionsLine(text, { file: 'a' })).toEqual({ time: 1 / 3, frame: 3, ...SIZE, detections });
    expect(JSON.parse(text).detections[0]).toMatchObject({ fate: 'new', objectId: 2, mask: { size: [20, 40] } });
    expect(() => line({ time: Number.NaN })).toThrow(/NaN/);
  });

  test('drops a last line that was cut short anywhere', async () => {
    const last = line({ time: 1, detections: [BOXED, BOXED] });
    for (const length of range(last.length - 2, 1)) {
      const { warn, warnings } = collectWarnings();
      expect((await readAll(file('d.jsonl', line() + last.slice(0, length)), { warn })).times).toEqual([0.1]);
      expect(warnings[0]).toMatch(/cut short/);
    }
  });

  test('is re-timed by --timestamps and --fps, and remembers an assumed rate', async () => {
    const path = file(
      'd.jsonl',
      line({ time: 0, frame: 1, rateAssumed: true }) + line({ frame: 4, rateAssumed: true }),
    );
    expect(await readDetections(path, SIZE)).toMatchObject({ numbers: [1, 4], rateAssumed: true });
    expect((await readAll(path, { fps: 10 })).times).toEqual([0, 0.3]);
    expect((await readAll(path, { timestamps: file('t.txt', '5.0\n5.1\n5.2\n5.3\n') })).times).toEqual([5, 5.3]);
  });
});

describe('masks', () => {
  test("packed counts follow COCO's scheme", () => {
    // 16 needs a second group to clear its sign bit; the last two are stored as 1 − 16 and 40 − 40.
    expect(packCounts([5, 16, 40, 1, 40])).toBe('5`0X1A0');
    const counts = fc.array(fc.nat(2 ** 27));
    fc.assert(
      fc.property(counts, (values) => void expect(unpackCounts(packCounts(values))).toEqual(values)),
      { seed: 1 },
    );
  });

  test('a polygon has its area and centroid, and is cut at the border', () => {
    const fill = (polygon: number[]) =>
      maskMoments(maskFromPolygons([polygon], { width: 400, height: 300 }, { file: 'a' }));
    const triangle = fill([30, 30, 330, 30, 30, 231]);
    expect(triangle?.area).toBeCloseTo((300 * 201) / 2, -2);
    expect(triangle?.centre).toEqual([expect.closeTo(129.5, 0), expect.closeTo(96.5, 0)]);
    expect(fill([-50, -50, 10, -50, 10, 900, -50, 900])?.area).toBe(3000);
  });
});

describeWithData('published detections', () => {
  test.each([
    ['tum-fr2-desk/detections.json', 1311868164.363181, { label: 'teddy bear', box: [293, 68, 359, 97] }],
    ['tum-fr3-office/detections', 1341847980.722988, { label: 'book', score: 0.578918, box: [173, 138, 219, 208] }],
  ])('%s', async (path, start, first) => {
    const source = await readDetections(sharedFile('data', path), { width: 640, height: 480 });
    expect(source.times[0]).toBe(start);
    expect((await source.read(0))[0]).toMatchObject(first);
  });
});
