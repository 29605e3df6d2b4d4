import { expect, test } from 'vitest';
import { distance } from '../../src/geometry/vector.js';
import { GreyReducer } from '../../src/odometry/features/grey.js';
import { trackerOptionsSchema } from '../../src/odometry/options.js';
import { type Landmarks, Pursuit, packLandmarks } from '../../src/odometry/pursuit.js';
import { Tracker } from '../../src/odometry/tracker.js';
import { Lens } from '../../src/scene/lens.js';
import { range } from '../support/input-files.js';
import { black, camera, furnishedRoom, pathError, RATE, stroll } from './scenes.js';

const room = furnishedRoom();
const frames = range(4 * RATE).map((index) => ({
  index,
  time: index / RATE,
  image: room.render(stroll(index / RATE)),
}));
const lens = new Lens(camera, 'calibrated');
const tracker = new Tracker(lens, trackerOptionsSchema.parse({}));
const published = frames.map((frame): Landmarks | undefined => {
  const { view, isKeyframe } = tracker.addFrame({ ...frame, keyframe: frame.index % 3 === 0 });
  return view && isKeyframe && tracker.scene
    ? structuredClone(packLandmarks(lens, view, tracker.landmarks))
    : undefined;
});
const first = published.findIndex(Boolean);

/** `doneAt` gives the last frame that the tracker is through with when a frame comes. */
function pursue(doneAt: (index: number) => number, spoil = (frame: (typeof frames)[0]) => frame) {
  const pursuit = new Pursuit(new Lens(camera, 'calibrated'), 40);
  let done = -1;
  return frames.flatMap((frame) => {
    while (done < doneAt(frame.index)) {
      const landmarks = published[++done];
      if (landmarks) pursuit.offer(landmarks);
      pursuit.pass(done);
    }
    const found = pursuit.addFrame(spoil(frame));
    return found ? { ...frame, ...found } : [];
  });
}

test('each frame gets a pose from landmarks that come two frames late', () => {
  const poses = pursue((index) => index - 2);
  expect(poses.map(({ index }) => index)).toEqual(range(frames.length - first - 2, first + 2));
  expect(pathError({ poses }, stroll)).toBeLessThan(0.03);
});

test('poses go on while the tracker stands still for a second and a half, and its news is caught up with', () => {
  const poses = pursue((index) => (index >= 25 && index < 47 ? 23 : index - 2));
  expect(poses).toHaveLength(frames.length - first - 2);
  expect(poses.at(-1)?.known.frame).toBeGreaterThan(50);
  expect(pathError({ poses }, stroll)).toBeLessThan(0.03);
});

test('landmarks from long ago are carried through the frames since', () => {
  const [late, prompt] = [15, 1].map((behind) => pursue((index) => index - behind).at(-1));
  expect(late?.known.frame).toBeGreaterThanOrEqual(frames.length - 2 * 15);
  const [a, b] = [late, prompt].map((pose) => pose?.worldFromCamera.translation ?? [0, 0, 0]);
  expect(distance(a, b)).toBeLessThan(0.03 * Math.hypot(...b));
});

test('a black frame gets no pose, and the next one does', () => {
  const poses = pursue(
    (index) => Math.min(index - 1, 27),
    (frame) => (frame.index === 30 ? { ...frame, image: black } : frame),
  );
  expect(poses.map(({ index }) => index).filter((index) => index > 28 && index < 33)).toEqual([29, 31, 32]);
});

test('a colour image is reduced to the mean grey under each pixel', () => {
  const [width, height] = [30, 18];
  const data = Uint8Array.from(
    range(width * height).flatMap((at) => new Array(3).fill(4 * (at % width) + 6 * Math.floor(at / width))),
  );
  const reduced = new GreyReducer({ width: 20, height: 12 }).reduce({ width, height, channels: 3, data });
  const centre = (coordinate: number) => 1.5 * (coordinate + 0.5) - 0.5;
  for (const [at, grey] of reduced.data.entries())
    expect(Math.abs(grey - 4 * centre(at % 20) - 6 * centre(Math.floor(at / 20)))).toBeLessThan(1.4);
  const red = { width: 1, height: 1, channels: 3, data: Uint8Array.of(255, 0, 0) } as const;
  expect(new GreyReducer(red).reduce(red).data[0]).toBe(77);
});
