import { describe, expect, test } from 'vitest';
import { project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import { Random } from '../../src/support/random.js';
import { median } from '../../src/support/statistics.js';
import { Room } from '../../tools/films/room.js';
import { range } from '../support/input-files.js';
import { expectClose } from '../support/numeric.js';
import { bareRoom, black, camera, furnishedRoom, type Path, pathError, poseAt, stroll, track } from './scenes.js';

const room = furnishedRoom();
const film =
  (path: Path, scene = room) =>
  (time: number) =>
    scene.render(path(time), 1 + 0.3 * Math.sin(2 * time));
const sway = (time: number) => 0.02 * Math.sin(3 * time);

/** One segment from the first frame to the last, within `limit` metres of the path. */
function expectTracked({ segments }: ReturnType<typeof track>, path: Path, seconds: number, limit = 0.003) {
  expect(segments.map(({ poses }) => [poses[0].time, poses.at(-1).time])).toEqual([[0, seconds]]);
  expect(pathError(segments[0], path)).toBeLessThan(limit);
}

describe('while the exposure changes, the tracker follows', () => {
  test.each<[string, Path, number, Room?]>([
    ['straight forwards', (time) => poseAt([0, 0, 0.6 * time - 2]), 3],
    ['along a flat wall', (time) => poseAt([0.25 * time - 0.5, 0, 1.6]), 3, bareRoom()],
    ['over a flat floor', (time) => poseAt([0, 0, 0.3 * time - 1], 0, 1), 3, bareRoom()],
    [
      'a shaking camera',
      (time) => poseAt([0.5 * Math.sin(2 * time), 0, 0], 0.5 * Math.sin(4 * time), 0.15 * Math.sin(5 * time)),
      3,
    ],
  ])('%s', (_, path, seconds, scene) => expectTracked(track(film(path, scene), seconds), path, seconds));

  test('a camera that turns on the spot before it moves', () => {
    const path: Path = (time) => poseAt([0.4 * Math.max(0, time - 2), 0, 0], 0.6 * Math.min(time, 2) - 1.2, sway(time));
    expectTracked(track(film(path), 4), path, 4, 0.01);
  });

  test('a full circle, and closes the loop', () => {
    const path: Path = (time) =>
      poseAt([0.9 * Math.sin(0.8 * time), sway(time), 0.9 * Math.cos(0.8 * time) - 0.5], 0.8 * time, 0.1);
    const result = track(film(path), 9);
    expectTracked(result, path, 9);
    const [{ poses }] = result.segments;
    const acrossTheLoop = poses.filter(({ time }) => time < 1 || time > 8);
    expect(pathError({ poses: acrossTheLoop }, path)).toBeLessThan(0.001);
  });
});

test('the first camera is at the origin and sees a median depth of 1, and a seed gives one result', () => {
  const [first, second] = [0, 1].map(() => track(film(stroll, furnishedRoom()), 2));
  expect(second.segments).toEqual(first.segments);
  const [{ poses, points }] = first.segments;
  expectClose(
    [...poses[0].worldFromCamera.translation, ...poses[0].worldFromCamera.rotation],
    [0, 0, 0, ...se3.identity.rotation],
  );
  expect(median(points.map((point) => point[2]))).toBeCloseTo(1, 1);
});

test.each([150, 300])('a focal length of 210 is found from a guess of %d, with the distortion', (guess) => {
  const distorted = furnishedRoom({ ...camera, distortion: [-0.08] });
  const result = track(film(stroll, distorted), 3, { lens: { ...camera, fx: guess, fy: guess }, trust: 'guessed' });
  expectTracked(result, stroll, 3);
  expectClose([result.camera.fx / 210, result.camera.distortion[0]], [1, -0.08], 0.01);
});

test.each([
  ['strong barrel distortion', { distortion: [0, 0, 0, 0, 0, 0.4] }, ['radial', 'profile']],
  ['a principal point far off the centre', { cx: 90, cy: 60 }, ['shift']],
  ['a profile', { distortion: [0.26, -0.95, 0, 0, 1.16] }, ['radial', 'profile']],
  ['neither', {}, []],
])('with no calibration, a lens with %s is found to be so', (_, optics, unusual) => {
  const lens = { ...camera, ...optics };
  const result = track(film(stroll, furnishedRoom(lens)), 3, { trust: 'guessed' });
  expectTracked(result, stroll, 3, 0.005);
  expect(result.scenes[0].lens.unusual).toEqual(unusual);
  expectClose(project(result.camera, [0.4, -0.25, 1]), project(lens, [0.4, -0.25, 1]), 2);
});

test('a trial of a lens’s profile that ends in strong pincushion is refused', () => {
  const stretching = furnishedRoom({ ...camera, distortion: [0.6, 0, 0, 0] });
  const [{ lens }] = track(film(stroll, stretching), 2, { trust: 'guessed' }).scenes;
  expect(lens.unusual).not.toContain('profile');
});

test('a zoom is followed, and a walk forwards is not taken for one', () => {
  const zoomAt = (time: number) => 1 + 0.3 * Math.min(1, Math.max(0, time - 1.6));
  const lensAt = (time: number) => ({ ...camera, fx: 210 * zoomAt(time), fy: 210 * zoomAt(time) });
  const zooming = furnishedRoom();
  const result = track((time) => zooming.setCamera(lensAt(time)).render(stroll(time)), 3.4);
  expectTracked(result, stroll, 3.4, 0.005);
  const { views } = result.scenes[0];
  expectClose(
    views.map(({ magnification }) => magnification),
    views.map(({ time }) => zoomAt(time)),
    0.012,
  );
  const [walked] = track(
    film((time) => poseAt([0, 0, 0.6 * time - 2])),
    2,
  ).scenes;
  expect(walked.views.filter(({ magnification }) => magnification !== 1)).toEqual([]);
});

test('a zoom of 2% a second is followed', () => {
  const zoomAt = (time: number) => 1 + 0.022 * Math.min(4, Math.max(0, time - 2));
  const zooming = furnishedRoom();
  const render = (time: number) =>
    zooming.setCamera({ ...camera, fx: 210 * zoomAt(time), fy: 210 * zoomAt(time) }).render(stroll(time / 2));
  const { views } = track(render, 7).scenes[0];
  expect(views.at(-1).magnification / views[0].magnification).toBeGreaterThan(1.06);
});

describe('frames that may follow', () => {
  const countKeyframes = ({ scenes }) => scenes[0].views.filter(({ time }) => time > 5).length;

  test('are seldom keyframes in slow motion, and get as good a pose', () => {
    const slowly: Path = (time) => stroll(time / 2);
    const result = track(film(slowly), 8, { mayFollow: true });
    expectTracked(result, slowly, 8);
    expect(result.segments[0].poses).toHaveLength(41);
    expect(countKeyframes(result)).toBeLessThanOrEqual(6);
  });

  test('are all keyframes while a slow turn on the spot brings points with no depth', () => {
    const path: Path = (time) => poseAt([0.3 * Math.min(time, 1), 0, 0], 0.25 * Math.max(0, time - 1));
    expect(countKeyframes(track(film(path), 7, { mayFollow: true }))).toBe(10);
  });
});

test('a stabiliser’s wandering window is followed, and a plain video is given none', () => {
  const shiftAt = (time: number) => [12 * Math.sin(5 * time), 9 * Math.sin(3.1 * time)];
  const steadied = furnishedRoom();
  const lensAt = (time: number) => ({ ...camera, cx: camera.cx + shiftAt(time)[0], cy: camera.cy + shiftAt(time)[1] });
  const render = (time: number) => steadied.setCamera(lensAt(time)).render(stroll(time));
  const result = track(render, 3);
  expectTracked(result, stroll, 3, 0.005);
  const [scene] = result.scenes;
  expectClose(
    scene.views.map(({ magnification, shift }) => scene.cameraAt(magnification, shift).cx),
    scene.views.map(({ time }) => lensAt(time).cx),
    2,
  );
  expect(track(film(stroll), 2).scenes[0].views.filter(({ shift }) => shift[0] !== 0)).toEqual([]);
});

test('a dim and noisy video is tracked on what stands out from the noise', () => {
  const random = new Random(0);
  const render = (time: number) => {
    const image = room.render(stroll(time), 0.12);
    return { ...image, data: image.data.map((grey) => grey + 16 + 4 * random.normal()) };
  };
  expectTracked(track(render, 3), stroll, 3, 0.02);
});

test('a fixed calibration stays as it was given, even where it is wrong', () => {
  const lens = { ...camera, fx: 220, fy: 220 };
  expect(track(film(stroll), 2, { lens, trust: 'fixed' }).camera).toEqual(lens);
});

test('every frame gets a pose nearly as good as a keyframe’s, those before there was depth too', () => {
  const path: Path = (time) => poseAt([0.3 * time + 0.02 * Math.sin(14 * time), 0, 0], 0.03 * Math.sin(11 * time));
  const poses = track(film(path), 2).scenes[0].allViews();
  expect(poses.map(({ frame }) => frame)).toEqual(range(31));
  // Interpolating the keyframes would miss the shake by a centimetre.
  expect(pathError({ poses }, path)).toBeLessThan(0.002);
});

test('keyframes are thinned where many show the same, and still get their poses', () => {
  const path: Path = (time) => poseAt([0.3 * Math.sin(2 * time), sway(time), 0], 0.1 * Math.sin(time));
  const result = track(film(path), 8, { options: { crowding: 10 } });
  expectTracked(result, path, 8);
  expect([result.segments[0].poses.length, result.scenes[0].views.length < 30]).toEqual([41, true]);
});

test('a rolling shutter does not bend the path', () => {
  const path: Path = (time) => poseAt([0.4 * time - 0.6, 0, 0], 0.2 * Math.sin(3 * time), 0.1 * Math.sin(2 * time));
  expectTracked(
    track((time) => room.render((share) => path(time + 0.03 * (share - 0.5))), 3),
    path,
    3,
  );
});

test('a fisheye lens is tracked through its own model', () => {
  const lens = { ...camera, fx: 140, fy: 140, model: 'fisheye' as const, distortion: [0.02] };
  expectTracked(track(film(stroll, furnishedRoom(lens)), 3, { lens }), stroll, 3, 0.005);
});

test('a turn on the spot gives no path, whatever the lens', () => {
  const pan = film(
    (time) => poseAt([0, 0, 0], 0.4 * time, sway(time)),
    furnishedRoom({ ...camera, distortion: [-0.1] }),
  );
  expect(track(pan, 3, { lens: { ...camera, fx: 260, fy: 260 }, trust: 'guessed' }).segments).toEqual([]);
});

test('what is masked does not count, even where it fills most of the picture', () => {
  const bystander = film((time) => poseAt([0, 0.3 * time - 0.6, 0]));
  const render = (time: number) => {
    const [image, other] = [film(stroll)(time), bystander(time)];
    return { ...image, data: image.data.map((grey, at) => (at % camera.width < 150 ? other.data[at] : grey)) };
  };
  expectTracked(track(render, 3, { isIgnored: (x) => x < 160 }), stroll, 3, 0.01);
  expect(pathError(track(render, 3).segments[0], stroll)).toBeGreaterThan(0.02);
});

describe('after a loss', () => {
  test('of one frame, tracking just goes on', () => {
    const result = track((time) => (time === 22 / 15 ? black : film(stroll)(time)), 3);
    expectTracked(result, stroll, 3);
    expect(result.counts.losses).toBe(0);
  });

  test('of a second, the same place is recognised', () => {
    const result = track((time) => (time > 1.5 && time < 2.5 ? black : film(stroll)(time)), 4);
    expectTracked(result, stroll, 4);
    expect(result.counts).toMatchObject({ losses: 1, relocalizations: 1 });
  });

  test('a new map is merged with the old one when the camera comes back', () => {
    const path: Path = (time) =>
      time < 2
        ? stroll(time)
        : poseAt([0.4 * Math.sin(time), 0, 0.3 * Math.cos(time) - 0.3], Math.max(0, 3.3 - 0.6 * time), 0.1);
    const result = track(film(path), 7);
    expectTracked(result, path, 7);
    expect(result.counts).toMatchObject({ losses: 1, merges: 1 });
  });

  test('at a cut to another room, the two stay apart', () => {
    const elsewhere = new Room(
      camera,
      [
        [-2, -2, -2],
        [2, 1, 2],
      ],
      [],
      7,
    );
    const { segments } = track((time) => film(stroll, time < 2 ? room : elsewhere)(time), 4);
    expect(segments.map(({ poses }) => poses[0].time < 2 === poses.at(-1).time < 2)).toEqual([true, true]);
    for (const segment of segments) expect(pathError(segment, stroll)).toBeLessThan(0.003);
  });
});
