import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { type RunOptions, run } from '../../src/index.js';
import { ballDetector, FRAMES, resultsOf, truth, writeScene, writeVideo } from './scene.js';

const { path, input, trajectory, camera, detections } = writeScene();
const fromVideo = { input, trajectory, camera };
const fromDetections = { detections, trajectory, camera };

/** Aborts in the middle of the twentieth detection. */
async function interrupt(options: RunOptions) {
  const controller = new AbortController();
  const reason = new Error('stop');
  const detector = ballDetector({ onCall: (calls) => calls === 20 && controller.abort(reason) });
  await expect(run({ ...options, detector, signal: controller.signal })).rejects.toBe(reason);
  expect(detector.calls).toBe(20);
}

async function callsOf(options: RunOptions, sha256?: string) {
  const detector = ballDetector({ sha256 });
  await run({ ...options, detector });
  return detector.calls;
}

describe('after an interruption', () => {
  beforeAll(() => callsOf({ ...fromVideo, out: path('unbroken') }));

  test('there is no result, and the same call goes on to the same bytes', async () => {
    const out = path('resumed');
    await interrupt({ ...fromVideo, out });
    expect(readdirSync(out)).toEqual(['.unfinished']);
    expect(await callsOf({ ...fromVideo, out })).toBe(FRAMES - 20);
    expect(resultsOf(out)).toEqual(resultsOf(path('unbroken')));
    expect(existsSync(join(out, '.unfinished'))).toBe(false);
  });

  test('a damaged saved frame is detected again', async () => {
    const out = path('damaged');
    await interrupt({ ...fromVideo, out });
    const saved = readdirSync(out, { recursive: true, encoding: 'utf8' }).find((name) => name.endsWith('7.json'));
    writeFileSync(join(out, saved), '{"formatVer');
    expect(await callsOf({ ...fromVideo, out })).toBe(FRAMES - 19);
    expect(resultsOf(out)).toEqual(resultsOf(path('unbroken')));
  });

  test('another model detects everything again', async () => {
    await interrupt({ ...fromVideo, out: path('model') });
    expect(await callsOf({ ...fromVideo, out: path('model') }, 'other weights')).toBe(FRAMES);
  });

  test('so does another video under the same name', async () => {
    const options = { ...fromVideo, input: writeVideo(path('changed.mov'), truth.toReversed()), out: path('changed') };
    await interrupt(options);
    writeVideo(options.input, truth);
    expect(await callsOf(options)).toBe(FRAMES);
    expect(resultsOf(options.out)).toEqual(resultsOf(path('unbroken')));
  });

  test.runIf(existsSync('/dev/full'))(
    'by a full disk, the earlier run is whole and the detections are kept',
    async () => {
      const out = path('full');
      await run({ ...fromDetections, classes: ['cup'], out });
      const earlier = resultsOf(out);
      mkdirSync(join(out, '.unfinished/staging'), { recursive: true });
      symlinkSync('/dev/full', join(out, '.unfinished/staging/report.html'));
      await expect(callsOf({ ...fromVideo, out, force: true })).rejects.toMatchObject({ code: 'ENOSPC' });
      expect(resultsOf(out)).toEqual(earlier);
      expect(await callsOf({ ...fromVideo, out, force: true })).toBe(0);
      expect(resultsOf(out)).toEqual(resultsOf(path('unbroken')));
    },
  );
});

test("a detector's failure is passed on, and frees the folder", async () => {
  const failing = ballDetector({ onCall: (calls) => expect(calls, 'the detector broke').toBeLessThan(5) });
  await expect(run({ ...fromVideo, detector: failing, out: path('failed') })).rejects.toThrow('the detector broke');
  expect(await callsOf({ ...fromVideo, out: path('failed') })).toBe(FRAMES - 4);
});

test('runs that share a cache detect once', async () => {
  const options = { ...fromVideo, cache: path('cache') };
  expect(await callsOf({ ...options, out: path('cached-a') })).toBe(FRAMES);
  expect(await callsOf({ ...options, preset: 'paper', out: path('cached-b') })).toBe(0);
});

describe('the output folder', () => {
  test('keeps a finished run, unless forced', async () => {
    const options = { ...fromDetections, out: path('kept') };
    const writtenAt = () => statSync(path('kept', 'run.json')).mtimeMs;
    const first = await run(options);
    const before = writtenAt();
    expect(await run(options)).toMatchObject({ reused: true, run: { fingerprint: first.run.fingerprint } });
    for (const change of [
      { seed: 1 },
      { preset: 'paper' },
      { classes: ['cup'] },
      { scaleFactor: 2 },
      { groundTruth: trajectory },
    ]) {
      await expect(run({ ...options, ...change })).rejects.toThrow(/already holds a finished run.*--force/);
    }
    expect(writtenAt()).toBe(before);
    expect(await run({ ...options, seed: 1, force: true })).toMatchObject({ reused: false, run: { seed: 1 } });
  });

  test("keeps someone's file that has a result's name, and an input even when forced", async () => {
    await expect(run({ ...fromDetections, out: path(), force: true })).rejects.toThrow(/trajectory\.txt: this input/);
    mkdirSync(path('foreign'));
    writeFileSync(path('foreign', 'map.json'), 'mine');
    await expect(run({ ...fromDetections, out: path('foreign') })).rejects.toThrow(/already holds map\.json/);
    expect(readFileSync(path('foreign', 'map.json'), 'utf8')).toBe('mine');
  });

  test('takes up results that a kill left half moved', async () => {
    mkdirSync(path('half', '.unfinished'), { recursive: true });
    for (const name of ['.unfinished/moving', 'trajectory.txt']) writeFileSync(path('half', name), '');
    expect((await run({ ...fromDetections, out: path('half') })).map.objects).toHaveLength(4);
    mkdirSync(path('half', '.unfinished/detections'), { recursive: true });
    expect((await run({ ...fromDetections, out: path('half') })).reused).toBe(true);
    expect(existsSync(path('half', '.unfinished'))).toBe(false);
  });

  test('takes one run at a time', async () => {
    let second: Promise<unknown>;
    const detector = ballDetector({
      onCall: () => (second ??= run({ ...fromDetections, out: path('busy') }).catch((error) => error.message)),
    });
    const slow = { ...detector, detect: async (image) => (await Promise.all([detector.detect(image), second]))[0] };
    await run({ ...fromVideo, detector: slow, out: path('busy') });
    expect(await second).toMatch(`being written by process ${process.pid}`);
  });

  test("waits for another machine's lock only while that shows life", async () => {
    const lock = path('remote', '.unfinished', 'lock+node17+42+x');
    mkdirSync(join(lock, '..'), { recursive: true });
    writeFileSync(lock, '');
    await expect(run({ ...fromDetections, out: path('remote') })).rejects.toThrow('process 42 on node17');
    utimesSync(lock, Date.now() / 1000 - 300, Date.now() / 1000 - 300);
    expect((await run({ ...fromDetections, out: path('remote') })).reused).toBe(false);
  });
});

test("a caller's detector may keep its images", async () => {
  const detector = ballDetector();
  const kept = [];
  const detect = (image) => kept.push([image.data, Buffer.from(image.data)]) && detector.detect(image);
  await run({ ...fromVideo, out: path('images kept'), detector: { ...detector, detect } });
  expect(kept.filter(([data, copy]) => copy.equals(data))).toHaveLength(FRAMES);
});
