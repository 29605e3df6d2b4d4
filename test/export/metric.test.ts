import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scaleFromTypicalSizes } from '../../src/export/typical-scale.js';
import { TYPICAL_SIZES } from '../../src/export/typical-sizes.js';
import { upFromCameras } from '../../src/export/up.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { distance, dot } from '../../src/geometry/vector.js';
import { formatJson } from '../../src/io/run/run-files.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import type { BoxFace, MapObject } from '../../src/objects/results.js';
import { type ExportOptions, exportRun } from '../../src/pipeline/export/export.js';
import { applyMetricOrWarn, prepareMetric } from '../../src/pipeline/metric/metric.js';
import { Random } from '../../src/support/random.js';
import { collectWarnings, range, refusal, scratchFiles } from '../support/input-files.js';
import { knownRunFiles, map, mapFromRoom, roomObjects, roomPath, trajectory } from './known-run.js';

const { folder, file } = scratchFiles();
const run = folder(knownRunFiles());
const reference = file('truth.txt', formatTum(roomPath));
const fixed = async (options: Partial<ExportOptions>) => (await exportRun({ run, format: 'json', ...options })).map;
const trace = ({ covariance }: MapObject) => covariance[0][0] + covariance[1][1] + covariance[2][2];

describe('scale', () => {
  test.each<Partial<ExportOptions>>([
    { scaleDistance: 'bowl,bowl=0.6' },
    { scaleDistance: '#0, Cup = 50 cm' },
    { scaleSize: 'cup=115mm' },
    { scaleSize: `2=${0.165 / 0.0254}in` },
    { scaleFactor: 0.4 },
    { scaleReference: reference },
  ])('%j puts positions, covariances, samples, extents and boxes in metres', async (options) => {
    const { units, objects } = await fixed(options);
    expect(units).toBe('m');
    expect(distance(objects[2].position, objects[3].position)).toBeCloseTo(Math.sqrt(0.41), 6);
    expect(trace(objects[0]) / trace(map.objects[0])).toBeCloseTo(0.16, 6);
    expect(objects[3].extent?.semiAxes[0]).toBeCloseTo(0.15, 6);
    expect(objects[2].box).toMatchObject({ centre: objects[2].position, guessed: ['-z'] });
    expect(objects[3].box?.size[0]).toBeCloseTo(0.3, 6);
    const { samples = [] } = objects[4];
    expect(distance(samples[0], samples[10])).toBeCloseTo(0.1, 6);
  });

  test('a reference also gives its frame, into which up is carried, with no claim that it is +z', async () => {
    const { objects, frame, up } = await fixed({ scaleReference: reference });
    expect(up?.[2]).toBeCloseTo(1, 9);
    expect(so3.angleBetween(objects[0].box?.rotation ?? [1, 0, 0, 0], so3.identity)).toBeLessThan(1e-6);
    for (const [index, { position }] of roomObjects.entries())
      expect(distance(objects[index].position, position)).toBeLessThan(1e-6);
    expect(so3.angleBetween(objects[0].extent?.rotation ?? [1, 0, 0, 0], so3.identity)).toBeLessThan(1e-6);
    expect(frame?.up).toBeUndefined();
  });

  test('a reference of another motion brings a warning, and one of another time a refusal', async () => {
    const shuffled = roomPath.map(({ time }, index) => ({ ...roomPath[(7 * index) % 24], time }));
    const { warnings, warn } = collectWarnings();
    await fixed({ scaleReference: file('other.txt', formatTum(shuffled)), onWarning: warn });
    expect(warnings).toEqual([expect.stringContaining('fits the path poorly')]);
    const later = file('later.txt', formatTum(roomPath.map((pose) => ({ ...pose, time: pose.time + 100 }))));
    expect(await refusal(fixed({ scaleReference: later }))).toMatch(/later.txt: .*same clock/);
    expect(await refusal(fixed({ scaleReference: file('short.txt', formatTum(roomPath.slice(0, 1))) }))).toMatch(
      /short.txt: /,
    );
  });

  test('a known size is that of the box, with a warning if it was guessed, or else that of the extent', async () => {
    const { warnings, warn } = collectWarnings();
    const scaleWith = async (box?: object) => {
      const objects = [{ ...map.objects[2], box: box && { ...map.objects[2].box, ...box } }];
      const changed = folder({ ...knownRunFiles(), 'map.json': formatJson({ ...map, objects }) });
      return (await fixed({ run: changed, scaleSize: 'cup=0.115', onWarning: warn })).frame?.mapFromInput.scale;
    };
    expect(await scaleWith()).toBeCloseTo(0.4, 9);
    expect([await scaleWith({ size: [0.1, 0.23, 0.2] }), warnings]).toEqual([0.5, []]);
    expect(await scaleWith({ size: [0.1, 0.2, 0.46] })).toBe(0.25);
    expect(warnings).toEqual([expect.stringContaining('never seen')]);
  });

  test('typical sizes are marked as an estimate, with an uncertainty', async () => {
    const { warnings, warn } = collectWarnings();
    const { units, frame } = await fixed({ scaleTypical: true, onWarning: warn });
    expect(units).toBe('m (estimated)');
    expect(frame?.mapFromInput.scale).toBeCloseTo(0.4, 2);
    expect(frame?.scale).toEqual({ source: 'typical-sizes', relativeSigma: expect.closeTo(0.25, 1) });
    expect(warnings).toEqual([expect.stringMatching(/estimate, ±\d+%.*3 objects \(bowl, cup\)/)]);
  });

  test('a second fix builds on the first, and an estimate stays one when only turned', async () => {
    const estimated = await exportRun({ run, format: 'tum', scaleTypical: true });
    const again = folder({
      ...knownRunFiles(),
      'map.json': formatJson(estimated.map),
      'trajectory.txt': estimated.content ?? '',
    });
    expect((await fixed({ run: again, up: 'cameras' })).units).toBe('m (estimated)');
    const { units, frame, objects } = await fixed({ run: again, scaleDistance: '0,2=1.2', up: '-y' });
    expect([units, frame?.mapFromInput.scale]).toEqual(['m', expect.closeTo(0.8, 9)]);
    expect(
      distance(sim3.apply(frame?.mapFromInput ?? sim3.identity, map.objects[2].position), objects[2].position),
    ).toBeLessThan(1e-9);
  });
});

describe('the estimate from typical sizes', () => {
  const sized = (label: string, size: number): MapObject => ({
    ...map.objects[0],
    label,
    covariance: range(3).map((row) => range(3).map((column) => (row === column ? (size / 100) ** 2 : 0))),
    box: { centre: [0, 0, 0], size: [size / 2, size / 3, size], rotation: so3.identity },
  });

  test('is within two of its own deviations in 19 of 20 rooms, one object in ten being far off', () => {
    const random = new Random(3);
    const classes = [...TYPICAL_SIZES];
    const scores = range(200).map(() => {
      const objects = range(5).map(() => {
        const [label, [metres, spread]] = classes[random.integer(classes.length)];
        return sized(
          label,
          metres * Math.exp(Math.hypot(spread, 0.12) * random.normal()) * (random.uniform() < 0.1 ? 0.2 : 1),
        );
      });
      const { metresPerUnit = 0, relativeSigma = 0 } = scaleFromTypicalSizes(objects) ?? {};
      return Math.abs(Math.log(metresPerUnit)) / relativeSigma;
    });
    expect(scores.filter((score) => score < 2).length).toBeGreaterThanOrEqual(190);
    expect(scores.filter((score) => score < 0.3).length).toBeLessThan(100);
  });

  test('trusts a sharply placed object over a vague one', () => {
    const vague = { ...sized('chair', 0.3), covariance: sized('chair', 10).covariance };
    expect(scaleFromTypicalSizes([sized('bowl', 0.165), vague])?.metresPerUnit).toBeLessThan(1.2);
    expect(scaleFromTypicalSizes([sized('bowl', 0.165), sized('chair', 0.3)])?.metresPerUnit).toBeGreaterThan(1.5);
  });

  test('trusts a measured side over a guessed one', () => {
    const chair = sized('chair', 0.3);
    const guessing = (face: BoxFace) => [sized('bowl', 0.165), { ...chair, box: { ...chair.box, guessed: [face] } }];
    const scaleWith = (face: BoxFace) => scaleFromTypicalSizes(guessing(face) as MapObject[])?.metresPerUnit;
    expect(scaleWith('+z')).toBeLessThan(1.35);
    expect(scaleWith('+x')).toBeGreaterThan(1.5);
  });

  test('does not take fifty of one chair for fifty witnesses', () => {
    expect(scaleFromTypicalSizes(Array(50).fill(sized('chair', 1)))?.relativeSigma).toBeGreaterThan(0.17);
  });
});

describe('up', () => {
  const tilt = (objects: readonly MapObject[]) =>
    objects.slice(0, 4).map(({ position }) => position[2] - objects[0].position[2]);
  const direction = so3.apply(mapFromRoom.rotation, [0, 0, 1]).join(',');

  test.each(['scene', 'cameras', 'level:bowl,bowl,cup', direction])('%s levels the table', async (up) => {
    const { objects, frame, units } = await fixed({ up });
    expect(tilt(objects)).toEqual([0, 0, 0, 0.5].map((height) => expect.closeTo(height, 2)));
    expect([units, frame?.up === undefined]).toEqual(['input', false]);
  });

  test("the scene's own needs no turning camera, and a map with none falls back on the cameras aloud", async () => {
    const { warnings, warn } = collectWarnings();
    const still = { ...knownRunFiles(), 'trajectory.txt': formatTum(trajectory.slice(0, 1)) };
    const { objects, frame, up } = await fixed({ run: folder(still), up: 'scene', onWarning: warn });
    expect([tilt(objects)[3], frame?.up, up, warnings]).toEqual([
      expect.closeTo(0.5, 9),
      { source: 'scene' },
      [0, 0, 1],
      [],
    ]);
    const without = folder({ ...knownRunFiles(), 'map.json': formatJson({ ...map, up: undefined }) });
    expect((await fixed({ run: without, up: 'scene', onWarning: warn })).frame?.up).toEqual({ source: 'cameras' });
    expect(warnings).toEqual([expect.stringContaining('did not find up')]);
  });

  test('an axis is one of the frame that the scale left', async () => {
    expect(tilt((await fixed({ scaleReference: reference, up: 'z' })).objects)[3]).toBeCloseTo(0.2, 6);
    expect(tilt((await fixed({ scaleReference: reference, up: '-Z' })).objects)[3]).toBeCloseTo(-0.2, 6);
  });

  test('comes with a warning where the camera hardly turns', async () => {
    const { warnings, warn } = collectWarnings();
    await fixed({ up: 'cameras', onWarning: warn });
    expect(warnings).toEqual([]);
    await fixed({
      run: folder({ ...knownRunFiles(), 'trajectory.txt': formatTum(trajectory.slice(0, 2)) }),
      up: 'cameras',
      onWarning: warn,
    });
    expect(warnings).toEqual([expect.stringContaining('hardly turns')]);
  });

  test('a camera that never turns is taken to be level', () => {
    const worldFromCamera = { rotation: so3.exp([0.3, 1, -2]), translation: [0, 0, 0] as const };
    expect(
      dot(upFromCameras([{ time: 0, worldFromCamera }]), so3.apply(worldFromCamera.rotation, [0, -1, 0])),
    ).toBeCloseTo(1, 9);
  });
});

test.each<[Partial<ExportOptions>, RegExp]>([
  [{ scaleDistance: 'bowl,cup=1' }, /"bowl" could be 0 \(bowl\), 2 \(bowl\)/],
  [{ scaleDistance: 'cup,5=1' }, /needs different objects/],
  [{ scaleDistance: 'cup,cup=1' }, /needs different objects/],
  [{ scaleDistance: 'cup,mug=1' }, /no object "mug". Its objects are 0 \(bowl\)/],
  [{ scaleDistance: 'cup,chair=1' }, /9 \(chair\) is still uncertain/],
  [{ scaleDistance: '0,2=0,6' }, /decimal point/],
  [{ scaleDistance: '0,2=0' }, /above zero/],
  [{ scaleDistance: '0=1' }, /like bowl,cup=45cm/],
  [{ scaleSize: 'cup=3furlongs' }, /m, cm, mm, in, ft/],
  [{ scaleFactor: Number.NaN }, /above zero/],
  [{ scaleFactor: 1, scaleTypical: true }, /only one/],
  [{ up: '0,0,0' }, /not understood/],
  [{ up: 'level:0,2' }, /three or more/],
  [{ format: 'gltf' as never }, /Did you mean glb/],
  [{ format: undefined, out: 'map.txt' }, /Give --format/],
])('refuses %j', async (options, message) => {
  expect(await refusal(fixed(options))).toMatch(message);
});

test('a run is kept, in its own unit, when its ruler never turned up', async () => {
  const { warnings, warn } = collectWarnings();
  const placed = applyMetricOrWarn({ map, trajectory }, await prepareMetric({ scaleSize: 'laptop=0.3' }, warn), warn);
  expect(placed.map).toBe(map);
  expect(warnings).toEqual([expect.stringMatching(/no object "laptop".*keeps the input's frame/s)]);
});

test("an export never replaces a run's files or its inputs", async () => {
  const other = folder(knownRunFiles());
  const link = join(folder(), 'link.json');
  symlinkSync(join(run, 'map.json'), link);
  for (const out of [
    join(run, 'map.json'),
    join(run, '.', 'x', '..', 'graph.fg'),
    join(other, 'trajectory.txt'),
    link,
  ]) {
    expect(await refusal(fixed({ out, scaleFactor: 2 }))).toContain("one of a run's own files");
  }
  expect(await refusal(fixed({ out: reference, scaleReference: reference }))).toContain('is an input');
  expect(await refusal(fixed({ out: run }))).toContain('Add a file name');
  const contents = Object.fromEntries(readdirSync(run).map((name) => [name, readFileSync(join(run, name), 'utf8')]));
  expect(contents).toEqual(knownRunFiles());
});
