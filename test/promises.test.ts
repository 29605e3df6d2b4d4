// test/fixtures/release-3417a22 was written by that commit: a run on every other keyframe of the demo (without its
// report), the paper preset's result on the same detections, its job files and its flags. It stands for what users
// already have, so when a test here fails, the code has to change and not the fixture.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jobFlagsOf } from '../src/cli/batch.js';
import { createProgram } from '../src/cli/program.js';
import { boxContains } from '../src/geometry/box.js';
import * as library from '../src/index.js';
import { readJobs } from '../src/pipeline/batch/jobs.js';
import { packageFile } from '../src/support/package-files.js';
import { scratchFiles } from './support/input-files.js';
import { interfaceOf } from './support/interface.js';
import { expectClose } from './support/numeric.js';

const stored = (...names: string[]) => packageFile(join('test/fixtures/release-3417a22', ...names));
const text = (...names: string[]) => readFileSync(stored(...names), 'utf8');
const { folder, file } = scratchFiles();
const again = {
  detections: stored('run/detections.jsonl'),
  trajectory: stored('run/input-trajectory.txt'),
  camera: JSON.parse(text('run/run.json')).camera,
};

test('every command, argument, flag and choice is still there', () => {
  const present = new Set(interfaceOf(createProgram()));
  const released = text('flags.txt').trim().split('\n');
  expect(released.filter((entry) => !present.has(entry))).toEqual([]);
});

test('every function and class is still exported', () => {
  const names = 'InputError ObjectSlam encodeMask evaluateTrajectory exportRun loadConfig loadDetector readCamera';
  expect(Object.keys(library)).toEqual(
    expect.arrayContaining([...names.split(' '), 'readRunFolder', 'readTrajectory', 'run', 'solve']),
  );
});

test('the run folder opens whole', async () => {
  const { map, run, trajectory, inputTrajectory } = await library.readRunFolder(stored('run'));
  expect(map).toEqual(JSON.parse(text('run/map.json')));
  expect(run).toEqual(JSON.parse(text('run/run.json')));
  expect([trajectory.length, inputTrajectory.length]).toEqual([23, 23]);
});

test.each(['json', 'csv', 'ply', 'glb', 'mcap', 'g2o', 'tum', 'kitti', 'euroc', 'svg', 'colmap'] as const)(
  'the run folder is exported as %s, scaled and upright',
  async (format) => {
    const out = join(folder(), 'exported');
    const options = { run: stored('run'), format, out, scaleSize: 'bottle=20cm', up: 'cameras' };
    const { map } = await library.exportRun(options);
    expect([map.units, map.objects.length]).toEqual(['m', 8]);
    expect(readFileSync(format === 'colmap' ? join(out, 'points3D.txt') : out).length).toBeGreaterThan(500);
  },
);

test('its config file and the complete settings that it recorded mean the same', async () => {
  const { config } = JSON.parse(text('run/run.json'));
  for (const path of [stored('config.yaml'), file('complete.yaml', JSON.stringify(config))]) {
    expect(await library.loadConfig({ file: path })).toMatchObject(config);
  }
});

test('its detections give its objects again', async () => {
  const { map } = await library.run({ ...again, config: stored('config.yaml'), out: folder() });
  for (const { label, position } of JSON.parse(text('run/map.json')).objects) {
    // That release gave the centroid of the masks, up to 0.02 from the centre of a bottle's, bowl's or mug's box.
    const gaps = map.objects
      .filter((object) => object.label === label && boxContains(object.box, position))
      .map((object) => Math.hypot(...object.position.map((value, axis) => value - position[axis])));
    expect(Math.min(...gaps)).toBeLessThan(['bottle', 'bowl', 'cup'].includes(label) ? 0.03 : 0.02);
  }
});

test('the paper preset gives the same results', async () => {
  const { map, trajectory } = await library.run({ ...again, preset: 'paper', out: folder() });
  const numbersOf = (poses) => poses.flatMap(({ worldFromCamera }) => worldFromCamera.translation);
  expectClose(numbersOf(trajectory), numbersOf(await library.readTrajectory(stored('paper/trajectory.txt'))), 1e-6);
  const objects = JSON.parse(text('paper/objects.json'));
  expect(map.objects).toMatchObject(
    objects.map((object) => ({ ...object, position: object.position.map((value) => expect.closeTo(value, 6)) })),
  );
});

test.each(readdirSync(stored('jobs')))('the job file %s is read', async (name) => {
  const scenes = ['01', '02', '03', '04', '09', '10'].flatMap((id) => [
    `imgs/scene_${id}/00000-color.png`,
    `pc/${id}.pose`,
    `trajectories/scene_${id}.txt`,
  ]);
  const root = folder(Object.fromEntries(['walk.mp4', 'plaza1.fg', ...scenes].map((path) => [path, ''])));
  const { jobs } = await readJobs(stored('jobs', name), jobFlagsOf(createProgram()), { root });
  expect(jobs.length).toBeGreaterThan(0);
});
