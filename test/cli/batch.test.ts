import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { jobFlagsOf } from '../../src/cli/batch.js';
import { createProgram } from '../../src/cli/program.js';
import { shardOf } from '../../src/pipeline/batch/batch.js';
import { readJobs } from '../../src/pipeline/batch/jobs.js';
import { writeScene } from '../pipeline/scene.js';
import { refusal, scratchFiles } from '../support/input-files.js';
import { gapslam } from './gapslam.js';

const flags = jobFlagsOf(createProgram());
const { folder } = scratchFiles();
const empty = (...names: string[]) => Object.fromEntries(names.map((name) => [name, '']));
const jobsOf = (yaml: string, ...files: string[]) =>
  readJobs(`${folder({ 'jobs.yaml': yaml, ...empty(...files) })}/jobs.yaml`, flags);

describe('a job file', () => {
  test('repeats a job for each match, preset and seed', async () => {
    const yaml = `
      defaults: {camera: phone.yaml, classes: [cup, teddy bear], trust-poses: true, seed: 9}
      jobs:
        - {input: 'v/*.mp4', trajectory: '{folder}/{name}.txt', preset: [default, paper], seed: 1..2, set: [a=1, b=2]}
        - {input: 'v/odd [1].mov', name: '{parent}-{number}', trust-poses: false}`;
    const { jobs } = await jobsOf(yaml, 'v/b.mp4', 'v/-a.mp4', 'v/odd [1].mov');
    const variants = ['default/seed-1', 'default/seed-2', 'paper/seed-1', 'paper/seed-2'];
    expect(jobs.map(({ name }) => name)).toEqual([
      ...['-a', 'b'].flatMap((name) => variants.map((each) => `${name}/${each}`)),
      'v-1',
    ]);
    const shared = ['--camera=phone.yaml', '--classes=cup,teddy bear'];
    expect(jobs[6].input).toBe('v/b.mp4');
    expect(jobs[6].flags.toSorted()).toEqual([
      ...shared,
      '--preset=paper',
      '--seed=1',
      '--set=a=1',
      '--set=b=2',
      '--trajectory=v/b.txt',
      '--trust-poses',
    ]);
    expect(jobs[8].flags.toSorted()).toEqual([...shared, '--seed=9']);
    const shards = [1, 2, 3, 4].map((index) => shardOf(jobs, index, 4));
    expect(shards.map(({ length }) => length)).toEqual([3, 2, 2, 2]);
    expect(new Set(shards.flat()).size).toBe(9);
  });

  test.each([
    ['jobs:\n  - input: a.mp4\n    groundtruth: t.txt', /jobs\.yaml:3: .*Did you mean "jobs\.ground-truth"/],
    ['jobs:\n  - input: "*.mkv"', /jobs\.yaml:2: input: nothing in .* matches/],
    ['jobs:\n  - input: a.mp4\n  - input: A.mov', /jobs\.yaml:3: two jobs would share/],
    ['jobs:\n  - {input: a.mp4, name: ../up}', /must be a relative path/],
    ['jobs:\n  - {input: a.mp4, camera: "{nam}.yaml"}', /unknown placeholder \{nam\}/],
    ['jobs:\n  - {graph: a.fg, camera: c.yaml}', /"camera" does not apply/],
    ['jobs:\n  - {seed: 1}', /needs an input/],
    ['jobs:\n  - {input: a.mp4, seed: 0..999999}', /limit/],
    [`jobs:\n  - input: "${'*a'.repeat(30)}"`, /limits are/],
    ['formatVersion: 2\njobs: [{input: a.mp4, novel: 1}]', /Update gapslam/],
  ])('%j is refused', async (yaml, message) => {
    expect(await refusal(jobsOf(yaml))).toMatch(message);
  });

  test('takes the captures among its matches, files and folders alike', async () => {
    const root = folder(
      empty('a.bag', 'b/metadata.yaml', 'b/b_0.mcap', 'c/transforms.json', 'notes.txt', 'out/a/run.json'),
    );
    expect((await readJobs('my-captures', flags, { root })).jobs.map(({ input }) => input)).toEqual([
      'a.bag',
      'b',
      'c',
    ]);
    const { jobs } = await jobsOf('jobs: [{input: a.bag, objects-only: true, start: "1:30"}]');
    expect(jobs[0].flags).toEqual(['--objects-only', '--start=1:30']);
  });

  test('that is built in fits its data', async () => {
    const root = folder(empty('plaza1.fg', 'IMG_1.MOV', 'notes.txt', 'trajectories/scene_09-orbslam3-a.txt'));
    const [plaza, videos, scenes] = await Promise.all(
      ['plaza1', 'my-videos', 'rgbd-scenes-v2'].map(async (name) => (await readJobs(name, flags, { root })).jobs),
    );
    expect([plaza.length, videos.length, scenes.length]).toEqual([100, 1, 6]);
    expect(plaza[99]).toMatchObject({ command: 'solve', name: 'plaza1/paper-no-reinitialization/seed-49' });
    expect(scenes[0]).toMatchObject({
      input: 'imgs/scene_09',
      flags: expect.arrayContaining(['--ground-truth=pc/09.pose']),
    });
  });
});

describe('a batch', () => {
  const { path, write, trajectory } = writeScene();
  for (const name of ['-a.tum', 'c d.tum']) copyFileSync(trajectory, path(name));
  write('b.tum', 'not a trajectory\n');
  const file = write(
    'jobs.yaml',
    'out: runs\njobs:\n  - {trajectory: "*.tum", camera: camera.yaml, detections: balls.jsonl}\n',
  );

  test('in concurrent shards does each job once, goes on past a failure, and later skips what is finished', async () => {
    const shards = await Promise.all(
      ['1/2', '2/2'].map((shard) => gapslam(['batch', file, '--shard', shard, '--json'])),
    );
    expect(shards.map(({ status }) => status)).toEqual([0, 1]);
    expect(shards.map(({ stdout }) => JSON.parse(stdout))).toMatchObject([
      [
        { name: '-a', status: 'done', objects: 4 },
        { name: 'c d', status: 'done' },
      ],
      [{ name: 'b', status: 'failed', error: expect.stringContaining('b.tum') }],
    ]);
    const finished = readFileSync(path('runs/c d/run.json'), 'utf8');

    const { status, stdout } = await gapslam(['batch', file, '--parallel', '1']);
    expect(status).toBe(1);
    expect(stdout).toMatch(
      /^-a +skipped +good +40 +4 .*\nb +failed\nc d +skipped[\s\S]*3 jobs: 0 done, 2 skipped, 1 failed/m,
    );
    expect(readFileSync(path('runs/c d/run.json'), 'utf8')).toBe(finished);
    expect(readdirSync(path('runs')).sort()).toEqual(['-a', 'c d']);
  });

  test('prints commands that a shell reads back as they are', async () => {
    const { stdout } = await gapslam(['batch', file, '--dry-run', '--shard', '1/2']);
    expect(stdout.split('\n').slice(1, 3)).toEqual([
      expect.stringMatching(/^gapslam run .*--trajectory=-a\.tum /),
      expect.stringMatching(/^gapslam run .*--trajectory='c d\.tum' /),
    ]);
  });
});
