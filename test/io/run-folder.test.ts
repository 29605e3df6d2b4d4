// test/fixtures/run-v1 is a run on every third keyframe of the demo, without its report. It stands for the folders that
// users already have, so when a test here fails, the code has to change and not the fixture.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { distance } from '../../src/geometry/vector.js';
import { type ConfigInput, exportRun, readRunFolder, run } from '../../src/index.js';
import { readGraph } from '../../src/io/graph/factor-graph.js';
import { formatJson } from '../../src/io/run/run-files.js';
import { packageFile } from '../../src/support/package-files.js';
import { refusal, scratchFiles } from '../support/input-files.js';

const stored = packageFile('test/fixtures/run-v1');
const { folder } = scratchFiles();
const BOTTLE = [0.04, -0.03, 0.1036] as const;

function changedCopy(name: string, change: (content) => unknown) {
  const copy = folder();
  cpSync(stored, copy, { recursive: true });
  writeFileSync(join(copy, name), JSON.stringify(change(JSON.parse(readFileSync(join(stored, name), 'utf8')))));
  return copy;
}

test('a folder of version 1 is read and exported', async () => {
  const { map, run, trajectory, inputTrajectory } = await readRunFolder(stored);
  expect(map).toMatchObject({ units: 'm', frame: { scale: { source: 'reference' } } });
  expect(distance(map.objects.find(({ label }) => label === 'bottle').position, BOTTLE)).toBeLessThan(0.005);
  expect([map.objects.length, run.keyframes, trajectory.length, inputTrajectory.length]).toEqual([7, 16, 16, 16]);
  expect((await readGraph(join(stored, 'graph.fg'))).variables).toHaveLength(16 + 7);
  expect((await exportRun({ run: stored, format: 'csv' })).content).toContain('teddy bear');
});

test('its path, detections and settings still make a run, which writes every key that version 1 has', async () => {
  const old = await readRunFolder(stored);
  const truth = packageFile('demo/truth.txt');
  const { out, map } = await run({
    trajectory: join(stored, 'input-trajectory.txt'),
    detections: join(stored, 'detections.jsonl'),
    camera: old.run.camera,
    settings: old.run.config as ConfigInput,
    ...{ groundTruth: truth, scaleReference: truth, up: 'z', out: folder() },
  });
  const { position, box } = map.objects.find(({ label }) => label === 'bottle');
  expect(Math.hypot(position[0] - BOTTLE[0], position[1] - BOTTLE[1])).toBeLessThan(0.02);
  expect(Math.abs(position[2] - BOTTLE[2])).toBeLessThan(box.size[2] / 4);

  const keysOf = (value, prefix = ''): string[] =>
    Object.entries(typeof value === 'object' ? value : {}).flatMap(([key, child]) => {
      const name = Array.isArray(value) ? prefix : `${prefix}.${key}`;
      return [
        `${name}: ${typeof child}`,
        ...(['labels', 'inputs', 'calibration'].includes(key) ? [] : keysOf(child, name)),
      ];
    });
  for (const name of ['map.json', 'run.json', 'detections.jsonl']) {
    const [before, now] = [stored, out].map((directory) => {
      const text = readFileSync(join(directory, name), 'utf8');
      return new Set(
        keysOf((name.endsWith('.jsonl') ? text.trim().split('\n') : [text]).map((part) => JSON.parse(part))),
      );
    });
    expect(
      [...before].filter((key) => !now.has(key)),
      name,
    ).toEqual([]);
  }
});

test.each(['map.json', 'run.json'])('%s of a newer version is refused as such', async (name) => {
  const copy = changedCopy(name, () => ({ formatVersion: 2, renamed: [] }));
  expect(await refusal(readRunFolder(copy))).toMatch(new RegExp(`${name}: has format version 2.*Update gapslam`));
});

test('keys that a later release adds are kept, and a damaged file is refused by key', async () => {
  expect((await readRunFolder(changedCopy('map.json', (map) => ({ ...map, novel: 1 })))).map).toMatchObject({
    novel: 1,
  });
  const damaged = changedCopy('map.json', (map) => ({ ...map, objects: [{ ...map.objects[0], position: [1, 2] }] }));
  expect(await refusal(readRunFolder(damaged))).toMatch(/map\.json: objects\[0\]\.position/);
  expect(await refusal(readRunFolder(folder()))).toMatch(/no finished run/);
});

test('JSON is written with its text untouched, and never with NaN', () => {
  const value = { label: '[\n 1,\n 2 ]', position: [1e-7, -2] };
  expect(formatJson(value)).toContain('"position": [1e-7, -2]');
  expect(JSON.parse(formatJson(value))).toEqual(value);
  expect(() => formatJson({ cost: Number.NaN })).toThrow('"cost" came out as NaN');
});
