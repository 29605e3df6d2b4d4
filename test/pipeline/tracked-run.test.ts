import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { project } from '../../src/geometry/camera.js';
import type { TimedPose } from '../../src/geometry/se3.js';
import * as se3 from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import { distance } from '../../src/geometry/vector.js';
import { evaluateTrajectory, type RunOptions, type RunResult, run } from '../../src/index.js';
import { formatDetectionsLine } from '../../src/io/detections/jsonl.js';
import { readRunPoints } from '../../src/io/run/run-points.js';
import { formatTum, readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { camera, furnishedRoom, poseAt, RATE, stroll } from '../odometry/scenes.js';
import { ffmpeg, range, refusal, scratchFiles } from '../support/input-files.js';
import { expectClose } from '../support/numeric.js';
import { ballDetector, resultsOf } from './scene.js';

const folder = scratchFiles().folder();
const path = (name: string) => join(folder, name);
const truth = range(2 * RATE + 1).map((frame) => ({ time: frame / RATE, worldFromCamera: stroll(frame / RATE) }));
const options = { input: path('room.mov'), detector: { ...ballDetector(), detect: async () => [] } };

async function stagesOf(settings: RunOptions) {
  const stages = new Set<string>();
  return { result: await run({ ...settings, onProgress: ({ stage }) => stages.add(stage) }), stages };
}

let unbroken: { result: RunResult; stages: Set<string> };
beforeAll(async () => {
  const room = furnishedRoom();
  const pixels = Buffer.concat(truth.map(({ worldFromCamera }) => room.render(worldFromCamera).data));
  const raw = [
    '-f',
    'rawvideo',
    '-pix_fmt',
    'gray',
    '-s',
    `${camera.width}x${camera.height}`,
    '-r',
    `${RATE}`,
    '-i',
    '-',
  ];
  ffmpeg([...raw, '-c:v', 'png', options.input], pixels);
  unbroken = await stagesOf({ ...options, out: path('unbroken') });
});

test('a video alone gets its path and camera from the tracker', () => {
  const { run, inputTrajectory } = unbroken.result;
  expect(evaluateTrajectory(inputTrajectory, truth).ape.rmse).toBeLessThan(0.02);
  expect(run).toMatchObject({
    odometry: { source: 'tracker' },
    camera: { width: 256 },
    timingsMs: { track: expect.any(Number) },
  });
  expect(run.warnings.join()).toMatch(/focal length/);
});

test('a run that was stopped after tracking does not track again, and ends the same', async () => {
  const controller = new AbortController();
  const onProgress = ({ stage }) => stage === 'Mapping keyframes' && controller.abort();
  await expect(run({ ...options, out: path('resumed'), signal: controller.signal, onProgress })).rejects.toThrow(
    /abort/,
  );
  expect(readdirSync(path('resumed'))).toEqual(['.unfinished']);
  const { result, stages } = await stagesOf({ ...options, out: path('resumed') });
  expect([unbroken.stages.has('Tracking'), stages.has('Tracking')]).toEqual([true, false]);
  expect(resultsOf(path('resumed'))).toEqual(resultsOf(path('unbroken')));
  expect(resultsOf(path('resumed'), ['frames.txt', 'scene.bin.gz'])).toEqual(
    resultsOf(path('unbroken'), ['frames.txt', 'scene.bin.gz']),
  );
  expect(result.run.warnings).toEqual(unbroken.result.run.warnings);
});

test('given detections reach the frames of their times, and are refused on another clock', async () => {
  const write = (start: number) => {
    const lines = truth.map(({ time }, frame) =>
      formatDetectionsLine({
        time: start + time,
        ...camera,
        detections: [{ label: `seen in ${frame}`, score: 1, box: [9, 9, 20, 20] }],
      }),
    );
    writeFileSync(path('given.jsonl'), lines.join(''));
    return { input: options.input, camera, detections: path('given.jsonl'), out: path('given') };
  };
  expect(await refusal(run(write(1000)))).toMatch(/given\.jsonl: none of its times/);
  const { keyframeSources } = (await run(write(0))).run;
  const labels = resultsOf(path('given'))[3]
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).detections[0].label);
  expect(labels).toEqual(keyframeSources.map(({ frame }) => `seen in ${frame}`));
});

describe('with a trajectory', () => {
  /** In millimetres, far from the origin and turned, as a robot's might be. */
  const theirsFromTrue = { ...poseAt([5e5, -2e4, 7e5], 2, 0.4), scale: 1000 };
  const theirs = (poses: readonly TimedPose[]) =>
    poses.map(({ time, worldFromCamera }) => ({
      time: time + 100,
      worldFromCamera: sim3.applyToPose(theirsFromTrue, worldFromCamera),
    }));
  const missesOf = (poses: readonly TimedPose[]) =>
    poses.map(({ time, worldFromCamera }) =>
      distance(worldFromCamera.translation, sim3.apply(theirsFromTrue, stroll(time - 100).translation)),
    );
  const along = (name: string, poses: readonly TimedPose[], settings: Partial<RunOptions> = {}) => {
    writeFileSync(path(`${name}.txt`), formatTum(theirs(poses)));
    writeFileSync(path('times.txt'), truth.map(({ time }) => `${time + 100}\n`).join(''));
    return run({
      ...options,
      camera,
      timestamps: path('times.txt'),
      trajectory: path(`${name}.txt`),
      out: path(name),
      ...settings,
    });
  };

  test('the pixels mend a jump, in the frame and unit of the input, and place the frames that it lacks', async () => {
    const jump = { ...poseAt([0.05, 0, 0.03], 0.1), scale: 1.3 };
    const spoilt = truth
      .map((pose, frame) =>
        frame < 22 ? pose : { ...pose, worldFromCamera: sim3.applyToPose(jump, pose.worldFromCamera) },
      )
      .slice(5, 28);
    const { trajectory, run: record } = await along('jump', spoilt);
    expect(trajectory.map(({ time }) => time)).toEqual(spoilt.map(({ time }) => expect.closeTo(time + 100, 5)));
    expect(Math.max(...missesOf(trajectory))).toBeLessThan(6);
    expect(record.quality).toMatchObject({
      verdict: 'good',
      reasons: [{ code: 'jump', to: expect.closeTo(101.6, 0) }],
    });
    const frames = await readTrajectory(path('jump/frames.txt'));
    expect([frames.length, Math.max(...missesOf(frames)) < 8]).toEqual([truth.length, true]);
    const points = await readRunPoints(path('jump'));
    expect(points.length).toBeGreaterThan(200);
    for (const { position, sightings } of points.slice(0, 50)) {
      for (const { keyframe, pixel } of sightings) {
        const pose = trajectory[record.keyframeSources[keyframe].pose].worldFromCamera;
        expectClose(project(record.camera, se3.apply(se3.inverse(pose), position)), pixel, 1.5);
      }
    }
  });

  test('a part of the video keeps its clock, and its points their keyframes', async () => {
    const { trajectory, run: record, out } = await along('part', truth, { start: 0.5 });
    expect((await readTrajectory(join(out, 'frames.txt')))[0].time).toBeCloseTo(100.533, 2);
    for (const { position, sightings } of (await readRunPoints(out)).slice(0, 20)) {
      const [{ keyframe, pixel }] = sightings;
      const pose = trajectory[record.keyframeSources[keyframe].pose].worldFromCamera;
      expectClose(project(record.camera, se3.apply(se3.inverse(pose), position)), pixel, 1.5);
    }
  });

  test('the given poses hold where the pictures are blank', async () => {
    ffmpeg([
      '-i',
      options.input,
      '-vf',
      "drawbox=color=black:t=fill:enable='gte(n,19)'",
      '-c:v',
      'png',
      path('blank.mov'),
    ]);
    const { trajectory, run: record } = await along('blank', truth, { input: path('blank.mov') });
    expect([trajectory.length, Math.max(...missesOf(trajectory)) < 6]).toEqual([truth.length, true]);
    expect(record.warnings.join()).toMatch(/could not be tracked from 1\.\d to 2\.0 s. The given poses stand in/);
  });

  test.each([{ objectsOnly: true }, { preset: 'paper' }])('%o tracks no points', async (settings) => {
    const { out, run: record } = await along(Object.keys(settings)[0], truth, settings);
    expect([record.timingsMs.track, await readRunPoints(out), readdirSync(out).includes('frames.txt')]).toEqual([
      undefined,
      [],
      false,
    ]);
  });
});
