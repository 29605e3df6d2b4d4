import { describe, expect, test } from 'vitest';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import { resizeCamera } from '../../src/geometry/camera.js';
import { readCamera } from '../../src/io/camera/camera.js';
import { type FrameSource, openFrames } from '../../src/io/frames/frames.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { CellGrid } from '../../src/odometry/features/cell-grid.js';
import { withMovingRegions } from '../../src/odometry/features/moving-regions.js';
import { configSchema } from '../../src/pipeline/config/config.js';
import { findFixedRegions, liesOn } from '../../src/pipeline/survey/fixed-regions.js';
import { type SurveyOptions, surveyVideo } from '../../src/pipeline/survey/tracking.js';
import { keyframeIndices, trackVideo } from '../../src/pipeline/survey/tracking-video.js';
import { encodeMask } from '../../src/scene/mask.js';
import type { Image } from '../../src/support/image.js';
import { Random } from '../../src/support/random.js';
import { clamp } from '../../src/support/statistics.js';
import { Room } from '../../tools/films/room.js';
import { black, camera, furnishedRoom, type Path, pathError, poseAt, RATE, stroll } from '../odometry/scenes.js';
import { range, refusal } from '../support/input-files.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';

const room = furnishedRoom();
const random = new Random(0);
const withNoise = (image: Image): Image => ({
  ...image,
  data: image.data.map((grey) => clamp(grey / 4 + 90 + 5 * random.normal(), 0, 255)),
});

function video(render: (time: number) => Image, seconds: number, facts: Partial<FrameSource> = {}): FrameSource {
  const times = range(seconds * RATE + 1).map((frame) => frame / RATE);
  return {
    ...{ path: 'clip.mp4', width: camera.width, height: camera.height, times, fingerprint: async () => '' },
    async *frames({ indices } = {}) {
      for (const index of indices) yield { index, time: times[index], image: render(times[index]) };
    },
    ...facts,
  };
}

async function odometryOf(frames: FrameSource, options: Partial<SurveyOptions> = {}) {
  const warnings: string[] = [];
  const { odometry } = await surveyVideo(frames, {
    isWanted: () => true,
    config: configSchema.parse({}),
    warn: (message) => warnings.push(message),
    ...options,
  });
  return { ...odometry, warnings };
}

test('keyframes come five a second at any frame rate, and at every frame of slower footage', () => {
  const at = (rate: number, count: number) => keyframeIndices(range(count).map((frame) => 1.3e9 + frame / rate));
  expect(at(30, 19)).toEqual([0, 6, 12, 18]);
  expect(at(59.94, 30)).toEqual([0, 12, 24]);
  expect(at(2, 3)).toEqual([0, 1, 2]);
});

test('people are masked with a margin, by their mask or else their box, and furniture is not', () => {
  const mask = encodeMask(1280, 960, [200, 200, 600, 600], (x) => x < 300);
  const ignored = withMovingRegions(
    new CellGrid({ width: 640, height: 480 }),
    [
      { label: 'person', score: 0.9, box: [200, 200, 600, 600], mask },
      { label: 'dog', score: 0.9, box: [1100, 800, 1280, 960] },
      { label: 'chair', score: 0.9, box: [700, 0, 900, 200] },
    ],
    { width: 1280, height: 960 },
  );
  const pixels = [
    [120, 200],
    [155, 200],
    [250, 200],
    [635, 475],
    [400, 50],
    [0, 475],
  ];
  expect(pixels.map(([x, y]) => ignored.has(x, y))).toEqual([true, true, false, true, false, false]);
});

test('the focal length starts from the metadata, and what was found is told', async () => {
  const frames = video((time) => room.render(stroll(time)), 3, { focalLengthHint: 230 });
  const odometry = await odometryOf(frames);
  expect(odometry.warnings).toEqual([
    expect.stringMatching(/assumed .* 230 px from the file's metadata, and found 210 px/),
  ]);
  expect(pathError(odometry, stroll)).toBeLessThan(0.003);
});

test('large, fast video is tracked at a smaller size and rate, with a lens to match', async () => {
  const requests = [];
  const frames = video(() => black, 1, {
    ...{ width: 3840, height: 2160, times: range(121).map((frame) => frame / 60) },
    async *frames(request) {
      requests.push(request);
      yield* [];
    },
  });
  const full = resizeCamera({ ...camera, height: 144 }, 3840, 2160);
  const tracked = await trackVideo(frames, { camera: full });
  expect(requests).toMatchObject([{ size: { width: 739, height: 416 }, channels: 1, indices: range(61, 0, 2) }]);
  expect(tracked.lens.given.fx).toBeCloseTo((full.fx * 739) / 3840, 6);
});

test('a camera at rest keeps its poses but gives few keyframes', async () => {
  const { poses, keyframes } = await odometryOf(
    video((time) => room.render(stroll(Math.min(time, 2))), 4),
    { camera },
  );
  expect(poses).toHaveLength(21);
  expect(keyframes.map(({ frame }) => frame)).toEqual([...range(11, 0, 3), 45, 60]);
});

test('a gap, and a part that has nothing in common with the rest, are reported', async () => {
  const elsewhere = new Room(
    camera,
    [
      [-2, -2, -2],
      [2, 1, 2],
    ],
    [],
    7,
  );
  const render = (time: number) =>
    time < 2.1 ? room.render(stroll(time)) : time < 2.9 ? black : elsewhere.render(stroll(time - 2));
  const { warnings, poses, summary, separateMaps } = await odometryOf(video(render, 6), { camera });
  expect(warnings).toEqual([
    expect.stringContaining('could not be tracked from 2.2 to 2.8 s'),
    expect.stringContaining('Left out of the map: 0.0 to 2.0 s'),
  ]);
  expect(poses[0].time).toBe(3);
  expect(separateMaps.map(({ trajectory }) => [trajectory[0][0], trajectory.at(-1)[0]])).toEqual([
    [0, expect.closeTo(2.05, 1)],
  ]);
  expect(summary.segments).toEqual([
    { seconds: [0, 2], inMap: false },
    { seconds: [3, 6], inMap: true },
  ]);
});

describe('what moves with the camera', () => {
  const chassis = room.render(poseAt([0, 0, 1.5], 2));
  const onChassis = (at: number) => at >= 130 * camera.width;
  const sweep: Path = (time) => poseAt([0.4 * time - 0.8, 0.06 * Math.sin(2 * time), 0], 0.1 * Math.sin(2 * time), 0.1);

  test('is found and ignored, with whatever is detected on it', async () => {
    const render = (time: number) => {
      const image = room.render(sweep(time));
      return { ...image, data: image.data.map((grey, at) => (onChassis(at) ? chassis.data[at] : grey)) };
    };
    const odometry = await odometryOf(video(render, 3), { camera });
    expect(pathError(odometry, sweep)).toBeLessThan(0.004);
    const isFixed = liesOn(odometry.fixedRegions, camera);
    const at = (top: number) => isFixed({ label: 'cup', score: 1, box: [90, top, 140, top + 40] });
    expect([at(10), at(80), at(140)]).toEqual([false, false, true]);
  });

  test('is not found in a camera that stands still for most of the time', async () => {
    const frames = video((time) => room.render(sweep(Math.max(0, time - 5))), 6.5);
    const { regions, isStill } = await findFixedRegions(frames, configSchema.parse({}).tracker);
    expect([regions.count, isStill]).toEqual([0, false]);
  });
});

describe('a video is refused, with advice, when it', () => {
  test.each([
    ['only turns', video((time) => room.render(poseAt([0, 0, 0], 0.3 * time)), 2), /no parallax.*sideways/],
    ['never moves', video(() => room.render(stroll(0)), 2), /camera never moves/],
    ['never moves, in heavy noise', video(() => withNoise(room.render(stroll(0))), 2), /camera never moves/],
    ['is black', video(() => black, 2), /dark, blurred or blank/],
    ['is one frame', video(() => black, 0), /too short to track: one frame/],
    ['is tiny', video(() => black, 2, { width: 64, height: 48 }), /64×48 are too small/],
  ])('%s', async (_, frames, message) => {
    const text = await refusal(odometryOf(frames));
    expect(text).toMatch(message);
    expect(text).toMatch(/^clip\.mp4: .*--trajectory/);
  });
});

describeWithData('the tracker on real video', () => {
  test('follows the first five seconds of fr1/xyz to under a centimetre', async () => {
    const file = (name: string) => sharedFile('data/tum-fr1-xyz', name);
    const whole = await openFrames(file('video.mp4'), { timestamps: file('rgb.txt') });
    const start = { ...whole, times: whole.times.slice(0, 150), frames: (request) => whole.frames(request) };
    const { scenes } = await trackVideo(start, { camera: await readCamera(file('camera.yaml')) });
    expect(scenes.map((scene) => scene.allViews().length)).toEqual([150]);
    const { ape } = evaluateTrajectory(scenes[0].views, await readTrajectory(file('groundtruth.txt')));
    expect(ape.rmse).toBeLessThan(0.008);
  });
});
