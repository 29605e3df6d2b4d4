import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { evaluateTrajectory, type RunOptions, type RunResult, run } from '../../src/index.js';
import { formatDetectionsLine } from '../../src/io/detections/jsonl.js';
import { camera, furnishedRoom, RATE, stroll } from '../odometry/scenes.js';
import { ffmpeg, range, refusal, scratchFiles } from '../support/input-files.js';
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
