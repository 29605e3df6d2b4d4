import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { transformPoses } from '../../src/export/transform.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { type RunResult, readRunFolder, readTrajectory, run } from '../../src/index.js';
import { readScene } from '../../src/io/run/scene-file.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import { packageFile } from '../../src/support/package-files.js';
import { alignmentOf, errorUnder, scoreChanges } from '../../tools/rooms/change-score.js';
import { type Film, film, planVisits } from '../../tools/rooms/visits.js';
import { refusal, scratchFiles } from '../support/input-files.js';

const { folder, file } = scratchFiles();
const contentOf = (path: string) => readdirSync(path).map((name) => [name, readFileSync(join(path, name), 'base64')]);
const elsewhere = { rotation: so3.exp([0.3, 1, -0.2]), translation: [4, -1, 2], scale: 7 } as const;

describe('a desk filmed twice', { tags: 'slow' }, () => {
  const pair = planVisits('desk', 2);
  const { truth } = pair.shoots[1];
  let films: Film[];
  let first: RunResult;
  let second: RunResult;
  let untouched: string[][];
  let truthFromMap: sim3.Similarity;
  const again = (more = {}) => run({ ...films[1].options, map: first.out, out: folder(), ...more });

  beforeAll(async () => {
    films = [await film(pair.shoots[0], folder()), await film(pair.shoots[1], folder())];
    first = await run({ ...films[0].options, out: folder(), scaleFactor: 2, up: 'cameras' });
    truthFromMap = alignmentOf(first.trajectory, pair.shoots[0].truth);
    untouched = contentOf(first.out);
    second = await again();
  });

  test("the second visit has the first one's frame and unit, and leaves its folder alone", async () => {
    expect(errorUnder(truthFromMap, await readTrajectory(join(second.out, 'frames.txt')), truth)).toBeLessThan(0.01);
    expect(second.map).toMatchObject({ units: 'm', up: [0, 0, 1], frame: { scale: { source: 'factor' } } });
    expect(second.run.visit).toMatchObject({ number: 2, locatedBy: 'features' });
    expect(contentOf(first.out)).toEqual(untouched);
  });

  test('it finds the three changes, and its detections name the objects of its map', async () => {
    const { objects } = (await readRunFolder(second.out)).map;
    const score = scoreChanges(
      pair,
      films.map(({ views }) => views),
      objects,
      truthFromMap,
    );
    expect([score.right.length, score.wrong]).toEqual([3, []]);
    expect(objects.map(({ id }) => id)).toEqual(expect.arrayContaining(first.map.objects.map(({ id }) => id)));
    const named = readFileSync(join(second.out, 'detections.jsonl'), 'utf8').matchAll(/"objectId":(\d+)/g);
    const present = objects.filter(({ status }) => status !== 'missing' && status !== 'unseen');
    expect(new Set([...named].map(([, id]) => Number(id)))).toEqual(new Set(present.map(({ id }) => id)));
  });

  test('a third visit, with a path of its own frame, finds nothing changed since the second', async () => {
    const trajectory = file('path.txt', formatTum(transformPoses(elsewhere, truth)));
    const third = await again({ map: second.out, trajectory });
    expect(errorUnder(truthFromMap, third.trajectory, truth)).toBeLessThan(0.01);
    expect(third.run.visit).toMatchObject({ number: 3, locatedBy: 'features' });
    const left = second.map.objects.filter(({ status }) => status !== 'missing');
    expect(third.map.objects.map(({ id }) => id)).toEqual(left.map(({ id }) => id));
    expect(third.map.objects.filter(({ change }) => change)).toEqual([]);
    expect((await readScene(join(third.out, 'scene.bin.gz'))).visits.length).toBe(3);
  });
});

describe('a run folder of the first release, which has no scene', () => {
  const stored = packageFile('test/fixtures/release-3417a22/run');
  const copy = () => {
    const path = folder();
    cpSync(stored, path, { recursive: true });
    return path;
  };
  const options = {
    map: stored,
    detections: join(stored, 'detections.jsonl'),
    trajectory: join(stored, 'input-trajectory.txt'),
    camera: JSON.parse(readFileSync(join(stored, 'run.json'), 'utf8')).camera,
  };
  const refused = (more) => refusal(() => run({ ...options, out: folder(), ...more }));

  test('is found by its objects, from a path in another frame', async () => {
    const earlier = await readRunFolder(stored);
    const trajectory = file('moved.txt', formatTum(transformPoses(elsewhere, earlier.inputTrajectory)));
    const later = await run({ ...options, trajectory, out: folder() });
    expect(later.run.visit.locatedBy).toBe('objects');
    expect(errorUnder(sim3.identity, later.trajectory, earlier.trajectory)).toBeLessThan(0.04);
    expect(later.map.objects.slice(0, earlier.map.objects.length)).toMatchObject(
      earlier.map.objects.map(({ id, label }) => ({ id, label, status: 'seen' })),
    );
  });

  test('keeps its objects as they were under --locate-only', async () => {
    const { out } = await run({ ...options, locateOnly: true, out: folder() });
    const [located, earlier] = await Promise.all([out, stored].map(readRunFolder));
    expect(located.map.objects).toEqual(earlier.map.objects);
    expect(errorUnder(sim3.identity, located.trajectory, earlier.trajectory)).toBeLessThan(0.04);
  });

  test('is refused with the cure if its objects stand otherwise', async () => {
    const map = copy();
    const content = JSON.parse(readFileSync(join(map, 'map.json'), 'utf8'));
    content.objects = content.objects.map((object, rank) => ({ ...object, position: [rank, 0.1 * rank ** 2, 2] }));
    writeFileSync(join(map, 'map.json'), JSON.stringify(content));
    expect(await refused({ map })).toMatch(/another place.*no points.*run its video again/);
  });

  test('cannot be the output, even by force and through a link', async () => {
    const [map, out] = [copy(), join(folder(), 'link')];
    symlinkSync(map, out);
    expect(await refused({ map, out, force: true })).toMatch(/is the --map folder/);
    expect(await refused({ map, out: join(map, 'later') })).toMatch(/inside the --map folder/);
    expect(contentOf(map)).toEqual(contentOf(stored));
  });

  test('names what is wrong with the flags or the folder', async () => {
    expect(await refused({ map: undefined, locateOnly: true })).toMatch(/needs the --map/);
    expect(await refused({ scaleFactor: 2 })).toMatch(/keeps the frame and unit/);
    const [short, unfinished] = [copy(), copy()];
    writeFileSync(join(short, 'detections.jsonl'), '{"detections":[]}\n');
    expect(await refused({ map: short })).toMatch(/detections.jsonl: does not belong/);
    rmSync(join(unfinished, 'run.json'));
    expect(await refused({ map: unfinished })).toMatch(/no finished run/);
  });
});
