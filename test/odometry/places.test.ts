import { beforeAll, describe, expect, test } from 'vitest';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import * as se3 from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { distance } from '../../src/geometry/vector.js';
import { encodeScene } from '../../src/scene/encode.js';
import type { Scene } from '../../src/scene/scene.js';
import { Room } from '../../tools/films/room.js';
import { camera, furnishedRoom, type Path, pathError, poseAt, stroll, track } from './scenes.js';

const room = furnishedRoom();
const film =
  (path: Path, scene = room) =>
  (time: number) =>
    scene.render(path(time));
const rolled = (pose: se3.Pose3, roll: number) =>
  se3.compose(pose, { translation: [0, 0, 0], rotation: so3.exp([0, 0, roll]) });

describe('a second visit', () => {
  let known: Scene;
  let truthFromKnown: sim3.Similarity;
  beforeAll(() => {
    [known] = track(film(stroll), 3).scenes;
    const truth = known.views.map(({ time }) => ({ time, worldFromCamera: stroll(time) }));
    truthFromKnown = evaluateTrajectory(known.views, truth).truthFromEstimate;
  });

  /** Metres, under the first visit's alignment. */
  const worstError = (scene: Scene, path: Path) =>
    Math.max(
      ...scene
        .allViews()
        .map(({ time, centre }) => distance(sim3.apply(truthFromKnown, centre), path(time).translation)),
    );

  test.each<[string, Path]>([
    ['that only turns', (time) => poseAt([-0.2, 0.1, 0.2], 0.3 * time, 0.1)],
    ['with the camera on its side', (time) => rolled(stroll(time + 1), 1.5)],
    ['upside down', (time) => rolled(stroll(time + 1), 3)],
    ['from much nearer', (time) => poseAt([0.1 * time - 0.1, -0.4, 1.5], 0, 0)],
    ['from much further', (time) => poseAt([0.2 * time - 0.3, 0, -2], 0.1, 0.1)],
  ])('%s is located in the first one’s frame', (_, path) => {
    const { scenes } = track(film(path), 1.6, { known });
    expect(scenes.map(({ isAnchored }) => isAnchored)).toEqual([true]);
    expect(worstError(scenes[0], path)).toBeLessThan(0.02);
  });

  test('through another, unknown lens is located too, and changes nothing in the first', () => {
    const before = Buffer.concat(encodeScene(known));
    const path: Path = (time) => stroll(2.5 - time);
    const [scene] = track(film(path, furnishedRoom({ ...camera, fx: 290, fy: 290 })), 1.6, {
      known,
      trust: 'guessed',
    }).scenes;
    expect(scene.camera.fx / 290).toBeCloseTo(1, 1);
    expect(worstError(scene, path)).toBeLessThan(0.02);
    expect(Buffer.compare(Buffer.concat(encodeScene(known)), before)).toBe(0);
  });

  test('that starts elsewhere moves into the first one’s frame when it gets there', () => {
    const path: Path = (time) => poseAt([0.5 * Math.cos(time), 0, 0.5 * Math.sin(time) - 0.4], 2.2 - 0.6 * time, 0.1);
    const { scenes, counts } = track(film(path), 4, { known });
    expect([scenes.length, scenes[0].views[0].time, counts.merges]).toEqual([1, 0, 1]);
    expect(worstError(scenes[0], path)).toBeLessThan(0.03);
  });

  test('to another room is not located', () => {
    const walls = [
      [-3, -1.5, -3],
      [3, 1.2, 3],
    ] as const;
    const { scenes } = track(film(stroll, new Room(camera, walls, [], 7)), 2, { known });
    expect(scenes.map(({ earlier }) => earlier)).toEqual([undefined]);
  });
});

test('a jolt that optical flow cannot follow costs no frame', () => {
  const path: Path = (time) => (time < 1.5 ? stroll(time) : rolled(stroll(time), 0.6));
  const { scenes, counts } = track(film(path), 2.4);
  expect([counts.losses, scenes[0].allViews().length]).toEqual([0, 37]);
  expect(pathError({ poses: scenes[0].allViews() }, path)).toBeLessThan(0.003);
});

test.each([1.8, 1.4, 0.7, 0.6, 0.5])('a switch to a camera with %d times the focal length is followed', (factor) => {
  const other = furnishedRoom({ ...camera, fx: 210 * factor, fy: 210 * factor });
  const { scenes } = track((time) => (time < 2 ? room : other).render(stroll(time)), 3);
  expect(scenes).toHaveLength(1);
  expect(scenes[0].views.at(-1).magnification / factor).toBeCloseTo(1, 1);
  expect(pathError({ poses: scenes[0].views }, stroll)).toBeLessThan(0.01);
});
