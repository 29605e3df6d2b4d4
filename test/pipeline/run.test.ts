import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { distance } from '../../src/geometry/vector.js';
import { evaluateTrajectory, type RunOptions, type RunResult, readRunFolder, run } from '../../src/index.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import { refusal } from '../support/input-files.js';
import { ballDetector, balls, detectionLines, FRAMES, findBalls, resultsOf, truth, writeScene } from './scene.js';

const { path, write, input, trajectory, camera, detections } = writeScene();

describe('a run from a video', () => {
  const detector = ballDetector();
  let result: RunResult;
  beforeAll(async () => {
    result = await run({ input, trajectory, camera, detector, out: path('video') });
  });

  test('maps each object where it is, and no person', () => {
    const things = balls.filter(({ label }) => label !== 'person');
    expect(result.map.objects.map(({ label }) => label).sort()).toEqual(things.map(({ label }) => label).sort());
    for (const { label, position } of things) {
      expect(distance(result.map.objects.find((object) => object.label === label).position, position)).toBeLessThan(
        0.01,
      );
    }
  });

  test('writes the run folder, which reads back as what was returned', async () => {
    const names = [
      'detections.jsonl',
      'graph.fg',
      'input-trajectory.txt',
      'map.json',
      'report.html',
      'run.json',
      'scene.bin.gz',
      'trajectory.txt',
    ];
    expect(readdirSync(path('video')).sort()).toEqual(names);
    const stored = await readRunFolder(path('video'));
    expect(stored.map).toEqual(JSON.parse(JSON.stringify(result.map)));
    // Plain balls on black have no texture to track.
    const warnings = [expect.stringContaining('No points were tracked')];
    expect(stored.run).toMatchObject({ formatVersion: 1, keyframes: FRAMES, model: detector.info, warnings });
    const stages = [
      'decode',
      'detect',
      'track',
      'preprocess',
      'associate',
      'reinitialize',
      'smooth',
      'sample',
      'refine',
      'total',
    ];
    expect(Object.keys(stored.run.timingsMs).sort()).toEqual(stages.sort());
  });

  test("asks the caller's detector once for each keyframe, and leaves it open", () => {
    expect(detector).toMatchObject({ calls: FRAMES, closed: false });
  });

  test('records a fate for every detection, of a mapped class or not', () => {
    const last = JSON.parse(resultsOf(path('video'))[3].trim().split('\n').at(-1));
    const fates = Object.fromEntries(last.detections.map(({ label, fate, reason }) => [label, `${fate}: ${reason}`]));
    expect(fates.book).toMatch(/^matched/);
    expect(fates.person).toMatch(/^rejected.*--classes/);
  });

  test.each([{}, { input }])('is repeated byte for byte from its own detections, with %o', async (images) => {
    const out = path(`again-${Object.keys(images)}`);
    await run({ ...images, trajectory, camera, detections: path('video', 'detections.jsonl'), out });
    expect(resultsOf(out)).toEqual(resultsOf(path('video')));
  });
});

test('a trajectory of every frame is detected at keyframes only, and every pose comes out', async () => {
  const detector = ballDetector();
  const settings = { keyframes: { select: 'motion', perSecond: 2 } } as const;
  const first = await run({ input, trajectory, camera, detector, settings, out: path('dense') });
  expect(first.run.keyframes).toBeLessThan(0.6 * FRAMES);
  expect(detector.calls).toBe(first.run.keyframes);
  expect(first.trajectory.map(({ time }) => time)).toEqual(truth.map(({ time }) => time));
  await run({ trajectory, camera, detections: path('dense', 'detections.jsonl'), settings, out: path('dense-again') });
  expect(resultsOf(path('dense-again'))).toEqual(resultsOf(path('dense')));
});

test('the ground truth scores the path and changes nothing', async () => {
  const drifting = [truth[0]];
  for (const [index, { time, worldFromCamera }] of truth.slice(1).entries()) {
    const error = {
      rotation: so3.exp([0, 0.01 * Math.sin(index / 4), 0]),
      translation: [0.004 * Math.sin(index / 3), 0, 0],
    } as const;
    const step = se3.compose(se3.between(truth[index].worldFromCamera, worldFromCamera), error);
    drifting.push({ time, worldFromCamera: se3.compose(drifting[index].worldFromCamera, step) });
  }
  const options = { trajectory: write('drifting.txt', formatTum(drifting)), camera, detections };
  const scored = await run({ ...options, groundTruth: trajectory, out: path('scored') });
  const errorOf = (poses) => expect.closeTo(evaluateTrajectory(poses, truth).ape.rmse, 7);
  expect(scored.run.pathError).toEqual({ pairs: FRAMES, before: errorOf(drifting), after: errorOf(scored.trajectory) });
  expect(scored.run.pathError.after).toBeLessThan(0.6 * scored.run.pathError.before);
  await run({ ...options, out: path('unscored') });
  expect(resultsOf(path('scored'))).toEqual(resultsOf(path('unscored')));
});

test('classes choose what is mapped, and a scale reaches both map and path', async () => {
  const options = { trajectory, camera, detections, classes: ['person', 'cup'], scaleFactor: 10 };
  const { map, trajectory: scaled } = await run({ ...options, out: path('classes') });
  expect(map.objects.map(({ label }) => label).sort()).toEqual(['cup', 'person']);
  expect(map.units).toBe('m');
  expect(distance(map.objects.find(({ label }) => label === 'cup').position, [-3, 1, 1])).toBeLessThan(0.1);
  expect(distance(scaled[0].worldFromCamera.translation, [0, 0, 0])).toBeCloseTo(13, 1);
});

describe('poor input gives a usable result and a warning', () => {
  const at = (change: (index: number) => Partial<se3.Pose3>) =>
    truth.map(({ time }, index) => ({ time, worldFromCamera: { ...truth[20].worldFromCamera, ...change(index) } }));
  const faint = (image) => findBalls(image).map((detection) => ({ ...detection, score: 0.05 }));
  test.each([
    ['no detections', truth, () => [], /Nothing was detected/],
    [
      'only people',
      truth,
      (image) => findBalls(image).filter(({ label }) => label === 'person'),
      /classes that are left out/,
    ],
    ['only faint detections', truth, faint, /minScore/],
    ['a single pose', truth.slice(0, 1), findBalls, /only one keyframe/],
    ['a camera that stands still', at(() => ({})), findBalls, /Move the camera/],
    [
      'a camera that only turns',
      at((index) => ({ rotation: so3.exp([0, (index - 20) / 150, 0]) })),
      findBalls,
      /Move the camera/,
    ],
  ])('%s', async (name, poses, find, warning) => {
    const warnings: string[] = [];
    const files = {
      trajectory: write(`${name}.txt`, formatTum(poses)),
      detections: write(`${name}.jsonl`, detectionLines(poses, find)),
    };
    const result = await run({ ...files, camera, out: path(name), onWarning: (message) => warnings.push(message) });
    expect(warnings.join('\n')).toMatch(warning);
    expect(result.run.warnings).toEqual(warnings);
    expect(resultsOf(path(name)).join()).not.toMatch(/NaN|Infinity|null/);
    const moved = result.trajectory.map((pose, index) =>
      distance(pose.worldFromCamera.translation, poses[index].worldFromCamera.translation),
    );
    expect(moved).toHaveLength(poses.length);
    expect(Math.max(...moved)).toBeLessThan(0.01);
  });

  test('a video that is cut short', async () => {
    const whole = readFileSync(input);
    const cut = write('cut.mov', whole.subarray(0, Math.floor(0.7 * whole.length)));
    const result = await run({ input: cut, trajectory, camera, detector: ballDetector(), out: path('cut') });
    expect(result.run.warnings).not.toEqual([]);
    expect(result.trajectory).toHaveLength(FRAMES);
    expect(result.map.objects).toHaveLength(4);
  });
});

describe('wrong input is refused before any detection, and leaves no folder', () => {
  const late = write('late.txt', formatTum(truth.map((pose, index) => ({ ...pose, time: 500.5 + 3.3 * index }))));
  test.each<[Partial<RunOptions>, RegExp]>([
    [{ input: path('absent.mp4') }, /absent\.mp4/],
    [{ input: undefined }, /nothing to look at/],
    [{ trajectory: write('broken.txt', '0 0 0 0 0 0 0 1\n1 0 0\n') }, /broken\.txt:2/],
    [{ trajectory: late }, /late\.txt/],
    [{ groundTruth: late }, /late\.txt.*--ground-truth/],
    [{ camera: undefined }, /needs the --camera/],
    [{ camera: write('wide.yaml', 'intrinsics: [260, 260, 320, 120]\nimg_dim: [640, 240]\n') }, /different shape/],
    [{ fov: 60 }, /only one/],
    [{ detections }, /only one/],
    [{ classes: ['botle'] }, /Did you mean "bottle"/],
    [{ preset: 'papr' }, /Did you mean "paper"/],
    [{ seed: 1.5 }, /seed/],
    [{ scaleDistance: 'cup' }, /--scale-distance/],
    [{ out: '' }, /empty/],
    [{ out: camera }, /Choose another --out/],
    [{ groundtruth: trajectory } as object, /Did you mean "groundTruth"/],
    [{ cameraAxes: 'open-gl' } as object, /cameraAxes/],
    [{ camera: { fx: 260 } } as object, /camera\.width/],
  ])('%#: %o', async (change, message) => {
    const detector = ballDetector();
    expect(await refusal(run({ input, trajectory, camera, detector, out: path('refused'), ...change }))).toMatch(
      message,
    );
    expect(detector.calls).toBe(0);
    expect(existsSync(path('refused'))).toBe(false);
  });
});

test('poses in another convention are refused by the flag that mends them', async () => {
  const inverted = truth.map(({ time, worldFromCamera }) => ({
    time,
    worldFromCamera: { ...worldFromCamera, rotation: so3.inverse(worldFromCamera.rotation) },
  }));
  const options = { trajectory: write('inverted.txt', formatTum(inverted)), camera, detections, out: path('inverted') };
  await expect(run(options)).rejects.toThrow(/--inverted-rotations/);
  expect(existsSync(path('inverted'))).toBe(false);
  expect((await run({ ...options, invertedRotations: true })).map.objects).toHaveLength(4);
});
