import { appendFileSync, cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import { distance, type Vec3 } from '../../src/geometry/vector.js';
import {
  type Detection,
  evaluateTrajectory,
  openStream,
  type RunResult,
  readRunFolder,
  readTrajectory,
  type SlamStream,
  type StreamOptions,
} from '../../src/index.js';
import { readScene } from '../../src/io/run/scene-file.js';
import { recoverStream } from '../../src/pipeline/stream/conclude-stream.js';
import { DetectorQueue } from '../../src/pipeline/stream/detector-queue.js';
import { Schedule } from '../../src/pipeline/stream/schedule.js';
import { Room } from '../../tools/films/room.js';
import { black, camera, furnishedRoom, pathError, RATE, stroll } from '../odometry/scenes.js';
import { range, refusal, scratchFiles } from '../support/input-files.js';

const folder = scratchFiles().folder();
const path = (...names: string[]) => join(folder, ...names);
const THINGS: Record<string, Vec3> = { cup: [-0.4, 0.25, 1.6], bowl: [0.1, 0.5, 1.9], vase: [0.35, 0, 1.8] };

function detect(worldFromCamera: se3.Pose3, things = THINGS): Detection[] {
  return Object.entries(things).map(([label, position]) => {
    const seen = se3.apply(se3.inverse(worldFromCamera), position);
    const [[u, v], half] = [project(camera, seen) ?? [0, 0], (0.07 * camera.fx) / seen[2]];
    return { label, score: 0.9, box: [u - half, v - half, u + half, v + half] };
  });
}

const room = furnishedRoom();
const shots = range(3 * RATE).map((step) => ({ pose: stroll(step / RATE), image: room.render(stroll(step / RATE)) }));
/** To and fro along the stroll. */
const shotAt = (frame: number) =>
  shots[shots.length - 1 - Math.abs((frame % (2 * shots.length - 2)) - shots.length + 1)];
const truth = (time: number) => shotAt(Math.round(time * RATE)).pose;
const frameAt = (frame: number) => ({
  time: frame / RATE,
  image: shotAt(frame).image,
  detections: detect(shotAt(frame).pose),
});
const open = (name: string, options: Partial<StreamOptions> = {}) =>
  openStream({ out: path(name), camera, settings: { tracker: { features: 150 } }, ...options });

function listen(slam: SlamStream) {
  const events: Record<string, unknown>[] = [];
  for (const type of ['object', 'lost', 'found', 'correction'] as const)
    slam.on(type, (event) => events.push({ type, ...event }));
  return events;
}

const feed = (slam: SlamStream, frames: number[]) =>
  frames.flatMap((frame) => {
    const worldFromCamera = slam.addFrame(frameAt(frame));
    return worldFromCamera ? { time: frame / RATE, worldFromCamera } : [];
  });

function expectThings(objects: readonly { label: string; position: Vec3 }[], poses: se3.TimedPose[], within: number) {
  const { truthFromEstimate } = evaluateTrajectory(
    poses,
    poses.map(({ time }) => ({ time, worldFromCamera: truth(time) })),
  );
  expect(objects.map(({ label }) => label).sort()).toEqual(Object.keys(THINGS).sort());
  for (const { label, position } of objects)
    expect(distance(sim3.apply(truthFromEstimate, position), THINGS[label])).toBeLessThan(within);
}

const idsOf = (objects: readonly { id: number; label: string }[]) =>
  Object.fromEntries(objects.map(({ id, label }) => [label, id]));

describe('a stream that goes to and fro for twenty seconds', () => {
  const FRAMES = 20 * RATE;
  let poses: se3.TimedPose[];
  let events: ReturnType<typeof listen>;
  let live: ReturnType<SlamStream['objects']>;
  let saved: RunResult;
  let result: RunResult;

  beforeAll(async () => {
    const slam = await open('long');
    events = listen(slam);
    poses = feed(slam, range(shots.length));
    saved = await slam.save(path('saved'));
    poses.push(...feed(slam, range(FRAMES - shots.length, shots.length)));
    // What a kill would leave, but for the lock, whose holder would be gone.
    cpSync(path('long'), path('killed'), { recursive: true, filter: (file) => !file.includes('lock+') });
    live = slam.objects();
    result = await slam.finish();
  });

  test('gives every frame its pose at once, from the first parallax on', () => {
    expect(poses[0].time).toBeLessThan(1);
    expect(poses).toHaveLength(FRAMES - Math.round(poses[0].time * RATE));
    expect(pathError({ poses }, truth)).toBeLessThan(0.03);
  });

  test('tells of each object once, soon, and in the frame of the poses', () => {
    const added = events.filter(({ change }) => change === 'added');
    expect(added.map(({ time }) => (time as number) < 1.5)).toEqual([true, true, true]);
    expectThings(live, poses, 0.15);
  });

  test('writes a run folder in the same frame, with the same ids and a pose for every frame', async () => {
    expect(readdirSync(result.out).filter((name) => /unfinished/i.test(name))).toEqual([]);
    expect((await readRunFolder(result.out)).run).toMatchObject({
      command: 'live',
      live: { frames: FRAMES, dropped: 0 },
    });
    expect(idsOf(result.map.objects)).toEqual(idsOf(live));
    expectThings(result.map.objects, [...result.trajectory], 0.1);
    const frames = await readTrajectory(path('long', 'frames.txt'));
    expect(frames).toHaveLength(FRAMES);
    expect(pathError({ poses: frames }, truth)).toBeLessThan(0.01);
    expect(evaluateTrajectory(poses, frames, { align: 'none' }).ape.rmse).toBeLessThan(0.05);
  });

  test('maps no more keyframes once the place is known', () => {
    expect(result.trajectory).toHaveLength(FRAMES / 3);
    expect(result.run.keyframes).toBeLessThan(FRAMES / 3 / 2);
  });

  test('saves the part so far without ending', () => {
    expect(saved.run.live).toMatchObject({ frames: shots.length });
    expectThings(saved.map.objects, [...saved.trajectory], 0.1);
  });

  test('is recovered up to its last frame from what a kill leaves', async () => {
    expect(await refusal(readRunFolder(path('killed')))).toMatch(/cut off.*gapslam live --out/);
    expect(await refusal(open('killed'))).toMatch(/cut off.*--force/);
    for (const name of ['frames', 'detections', 'followers'])
      appendFileSync(path('killed', '.unfinished', 'live', `${name}.jsonl`), '{"ti');
    const { map, trajectory } = await recoverStream(path('killed'));
    const frames = await readTrajectory(path('killed', 'frames.txt'));
    expect(frames).toHaveLength(FRAMES);
    expect(pathError({ poses: frames }, truth)).toBeLessThan(0.015);
    expectThings(map.objects, [...trajectory], 0.1);
    expect(await refusal(recoverStream(path('killed')))).toMatch(/no live session/);
  });

  test('refuses a stream of another place, which can still be kept as a map of its own', async () => {
    const slam = await open('elsewhere', { map: path('saved') });
    const other = new Room(
      camera,
      [
        [-3, -1.5, -3],
        [3, 1.2, 2],
      ],
      [],
      5,
    );
    const poses = range(20).map((frame) =>
      slam.addFrame({ time: frame / RATE, image: other.render(shots[frame].pose) }),
    );
    expect(poses.filter(Boolean)).toEqual([]);
    expect(await refusal(slam.finish())).toMatch(/map of its own: gapslam live --out/);
    expect((await recoverStream(path('elsewhere'))).trajectory.length).toBeGreaterThan(5);
  });

  test('is loaded as a map, in whose frame and with whose ids a second stream works', async () => {
    const slam = await open('second', { map: path('saved') });
    const found = range(20).flatMap((step) => slam.addFrame({ ...frameAt(40 - step), time: step / RATE }) ?? []);
    const there = (await readTrajectory(path('saved', 'frames.txt')))[21].worldFromCamera;
    expect(found.length).toBeGreaterThan(16);
    expect(distance(found[found.length - 1].translation, there.translation)).toBeLessThan(0.02);
    expect(idsOf(slam.objects())).toEqual(idsOf(saved.map.objects));
    const { map, out } = await slam.finish();
    expect(idsOf(map.objects)).toEqual(idsOf(saved.map.objects));
    expect((await readScene(join(out, 'scene.bin.gz'))).visits).toHaveLength(2);
  });
});

test('a loss is told, and so is the return to the same frame of reference', async () => {
  const slam = await open('lost');
  const events = listen(slam);
  const poses = feed(slam, range(25));
  for (const frame of range(8, 25)) expect(slam.addFrame({ time: frame / RATE, image: black })).toBeUndefined();
  poses.push(...feed(slam, range(10, 33)));
  await slam.close();
  const told = events.filter(({ type }) => type !== 'object');
  expect(told).toMatchObject([{ type: 'found' }, { type: 'lost' }, { type: 'found', segment: 0 }]);
  expect(poses.at(-1)?.time).toBe(42 / RATE);
  expect(pathError({ poses }, truth)).toBeLessThan(0.03);
});

test('in real time, poses come while the mapper is behind, and detections may come late', {
  tags: 'slow',
}, async () => {
  const slam = await open('threads', { realTime: true });
  const poses: se3.TimedPose[] = [];
  for (const frame of range(shots.length)) {
    const { time, image } = frameAt(frame);
    const worldFromCamera = slam.addFrame({ time, image });
    if (worldFromCamera) poses.push({ time, worldFromCamera });
    if (frame >= 4) slam.addDetections(frameAt(frame - 4).time, frameAt(frame - 4).detections);
    if (frame < 20 || frame % 8 === 0) await slam.idle();
  }
  await slam.idle();
  expect(poses.filter(({ time }) => time >= 20 / RATE)).toHaveLength(shots.length - 20);
  expect(pathError({ poses }, truth)).toBeLessThan(0.03);
  expectThings(slam.objects(), poses, 0.15);
  const [saved, result] = [await slam.save(path('threads saved')), await slam.finish()];
  for (const { map, trajectory } of [saved, result]) expectThings(map.objects, [...trajectory], 0.1);
});

describe("with the caller's poses", () => {
  test.each(['with', 'without'])('objects are mapped in their frame and unit, %s images', async (kind) => {
    const slam = await open(`posed ${kind}`);
    for (const frame of range(shots.length)) {
      const { image, ...rest } = frameAt(frame);
      const worldFromCamera = shots[frame].pose;
      const pose = slam.addFrame({ ...rest, worldFromCamera, ...(kind === 'with' && { image }) });
      expect(pose?.translation).toEqual(worldFromCamera.translation);
    }
    const live = slam.objects();
    const { map, trajectory, run } = await slam.finish();
    expect([live.length, map.objects.length, trajectory.length]).toEqual([3, 3, shots.length]);
    for (const { label, position } of [...live, ...map.objects])
      expect(distance(position, THINGS[label])).toBeLessThan(0.15);
    expect(run.odometry?.summary !== undefined).toBe(kind === 'with');
  });

  test('a camera at rest notices what is put before it', async () => {
    const slam = await open('at rest');
    const worldFromCamera = shots[20].pose;
    const events = listen(slam);
    for (const time of range(300, 0, 0.2))
      slam.addFrame({
        time,
        worldFromCamera,
        detections: detect(worldFromCamera, time < 50 ? { cup: THINGS.cup } : THINGS),
      });
    expect(events.filter(({ change }) => change === 'added').map(({ time }) => Math.round(time as number))).toEqual([
      0, 50, 50,
    ]);
    expect((await slam.finish()).run.keyframes).toBeLessThan(10);
  });
});

describe('wrong use', () => {
  test.each([
    [{ camera: undefined }, /Give "size" or "camera"/],
    [{ realtime: true }, /realtime/],
    [{ fov: 60 }, /only one of them/],
    [{ size: { width: 640, height: 200 } }, /a different shape/],
    [{ model: path('none.onnx') }, /none\.onnx/],
  ])('of the options is refused, and leaves no folder: %j', async (options, message) => {
    expect(await refusal(open('refused', options))).toMatch(message);
    expect(existsSync(path('refused'))).toBe(false);
  });

  test('of a frame is refused, and the stream goes on', async () => {
    const slam = await open('frames');
    feed(slam, range(3));
    const next = frameAt(3);
    for (const [frame, message] of [
      [frameAt(2), /^frame 3: its time.*is not after/],
      [{ ...next, time: Number.NaN }, /its time is NaN/],
      [{ ...next, image: { ...black, width: 100 } }, /100×192, but the stream is 256×192/],
      [{ ...next, image: { ...black, channels: 3 } }, /can't have 49152 bytes/],
      [{ ...next, worldFromCamera: se3.identity }, /the first frame had none/],
      [{ ...next, detections: [{ label: 'cup', score: 90, box: [0, 0, 9, 9] }] }, /score/],
    ] as const)
      expect(await refusal(() => slam.addFrame(frame))).toMatch(message);
    expect(await refusal(() => slam.addDetections(7, []))).toMatch(/no frame has the time 7/);
    expect(feed(slam, range(17, 3)).length).toBeGreaterThan(5);
    await slam.close();
    expect(await refusal(() => slam.addFrame(frameAt(30)))).toMatch(/has ended/);
  });

  test('a camera that never moves leaves no folder', async () => {
    const slam = await open('still');
    for (const frame of range(12)) slam.addFrame({ time: frame, image: shots[0].image });
    expect(await refusal(slam.finish())).toMatch(/no parallax in 11\.0 s/);
    expect(existsSync(path('still'))).toBe(false);
  });
});

describe('under overload', () => {
  test.each([
    [30, 1, 300, 50],
    [60, 1, 300, 50],
    [30, 2, 150, 25],
    [30, Number.POSITIVE_INFINITY, 0, 0],
  ])(
    'ten seconds at %i a second and a strain of %d give the mapper %i frames and %i keyframes',
    (rate, strain, frames, keyframes) => {
      const schedule = new Schedule(5);
      const taken = range(10 * rate).map((index) => schedule.take(index, index / rate, strain, false));
      expect(taken.filter(({ isWanted }) => isWanted)).toHaveLength(frames);
      expect(taken.filter(({ isKeyframe }) => isKeyframe)).toHaveLength(keyframes);
    },
  );

  test('keyframes return to their beat after frames were dropped', () => {
    const schedule = new Schedule(5);
    const strainAt = (index: number) => (index > 3 && index < 20 ? Number.POSITIVE_INFINITY : 1);
    const keyframes = range(40).filter((index) => schedule.take(index, index / 30, strainAt(index), false).isKeyframe);
    expect(keyframes).toEqual([0, 20, 24, 30, 36]);
  });

  test('a slow detector gets the newest keyframe, and its failure is not lost', async () => {
    const delivered: number[] = [];
    const detector = { info: { name: '', sha256: '' }, labels: [], detect: async () => [], close: async () => {} };
    const queue = new DetectorQueue(detector, ({ index }) => delivered.push(index));
    for (const index of range(5)) queue.offer({ index, picture: black });
    await queue.idle();
    expect(delivered).toEqual([0, 4]);
    detector.detect = () => Promise.reject(new Error('out of memory'));
    queue.offer({ index: 5, picture: black });
    await expect(queue.idle()).rejects.toThrow('out of memory');
  });
});

test("an object that the picture's edge always cuts is mapped, at the depth of the points on it", async () => {
  const slam = await open('cut');
  // The front of the room's first block, whose foot is out of view.
  const corners: Vec3[] = [
    [-0.9, 0.3, 1.4],
    [-0.2, 1.2, 1.4],
  ];
  const poses = range(30).flatMap((frame) => {
    const { time, image } = frameAt(frame);
    const [[left, top], [right]] = corners.map(
      (corner) => project(camera, se3.apply(se3.inverse(truth(time)), corner)) ?? [0, 0],
    );
    const box = [Math.max(0, left), top, right, camera.height] as const;
    const worldFromCamera = slam.addFrame({ time, image, detections: [{ label: 'tv', score: 0.9, box }] });
    return worldFromCamera ? { time, worldFromCamera } : [];
  });
  const { truthFromEstimate } = evaluateTrajectory(
    poses,
    poses.map(({ time }) => ({ time, worldFromCamera: truth(time) })),
  );
  const objects = slam.objects();
  await slam.close();
  expect(objects).toHaveLength(1);
  expect(Math.abs(sim3.apply(truthFromEstimate, objects[0].position)[2] - 1.5)).toBeLessThan(0.2);
});
