import { expect, test } from 'vitest';
import { joinByGiven, joinByObjects } from '../../src/adjustment/joining.js';
import * as sim3 from '../../src/geometry/sim3.js';
import { add, type Vec3 } from '../../src/geometry/vector.js';
import type { MapObject } from '../../src/objects/results.js';
import { View } from '../../src/scene/elements.js';
import { Lens } from '../../src/scene/lens.js';
import { Scene } from '../../src/scene/scene.js';
import { Random } from '../../src/support/random.js';
import { camera, type Path, pathError, poseAt } from '../odometry/scenes.js';
import { range } from '../support/input-files.js';
import { expectClose, randomPose, randomVector } from '../support/numeric.js';

type Thing = [string, Vec3];

const TABLE: Thing[] = [
  ['bowl', [-0.35, 0, 0.1]],
  ['cup', [0, 0, 0.4]],
  ['bowl', [0.3, 0, -0.3]],
  ['bottle', [0.25, 0, 0]],
  ['book', [-0.3, 0, -0.4]],
  ['vase', [0.2, 0, 0.6]],
];
const orbit: Path = (time) => poseAt([-1.5 * Math.sin(time / 10), -0.8, -1.5 * Math.cos(time / 10)], time / 10, 0.5);

const lens = new Lens(camera, 'fixed');

/** A stretch of the orbit, in a frame and unit of its own. */
function stretch(from: number, to: number, random: Random) {
  const ownFromWorld = { ...randomPose(random), scale: random.between(0.3, 3) };
  const scene = new Scene(lens);
  for (const time of range(to - from, from))
    scene.add(new View(time, time, sim3.applyToPose(ownFromWorld, orbit(time))));
  return { scene, ownFromWorld };
}

const framesOf = (scene: Scene) => scene.views.map(({ frame }) => frame);

/** Joins stretches by the objects that each mapped. */
function join(...parts: [from: number, to: number, things: Thing[]][]) {
  const random = new Random(1);
  const objects = new Map<Scene, MapObject[]>();
  for (const [from, to, things] of parts) {
    const { scene, ownFromWorld } = stretch(from, to, random);
    const mapped = things.map(([label, position], id) => ({
      ...{ id, label, covariance: [], gaussian: true, observations: 9 },
      position: sim3.apply(ownFromWorld, add(position, randomVector(random, 0.003))),
    }));
    objects.set(scene, mapped);
  }
  return joinByObjects([...objects.keys()], (scene) => objects.get(scene));
}

test('scenes from opposite sides are joined by the objects that they share', () => {
  const joined = join([0, 10, TABLE.slice(0, 5)], [30, 45, TABLE.toReversed()]);
  expect(joined.map(framesOf)).toEqual([[...range(10), ...range(15, 30)]]);
  expect(pathError({ poses: joined[0].views }, orbit)).toBeLessThan(0.02);
});

test('a later scene bridges two that share nothing', () => {
  const joined = join([0, 10, TABLE.slice(0, 3)], [15, 25, TABLE.slice(3)], [30, 40, TABLE]);
  expect(joined.map(framesOf)).toEqual([[...range(10), ...range(10, 15), ...range(10, 30)]]);
  expect(pathError({ poses: joined[0].views }, orbit)).toBeLessThan(0.05);
});

test('given poses join scenes across a gap and fill it, though their scale has jumped since the start', () => {
  const random = new Random(2);
  const pivot = orbit(28).translation;
  const stretched = { ...sim3.identity, scale: 1.5, translation: pivot.map((value) => -0.5 * value) as Vec3 };
  const given = range(70).map((time) => ({
    frame: time,
    time,
    worldFromCamera: time < 28 ? orbit(time) : sim3.applyToPose(stretched, orbit(time)),
  }));
  const parts = [stretch(0, 45, random), stretch(52, 70, random), stretch(80, 90, random)].map(({ scene }) => scene);
  const { scene, left } = joinByGiven(lens, parts, given);
  expect([framesOf(scene), left]).toEqual([range(70), [parts[2]]]);
  for (const { time, centre } of scene.views) expectClose(centre, orbit(time).translation, 1e-6);
});

const cups = (...places: [number, number][]) => places.map(([x, z]): Thing => ['cup', [x, 0, z]]);
const square = cups([0, 0], [0.5, 0], [0.5, 0.5], [0, 0.5]);
const row: Thing[] = TABLE.slice(0, 4).map(([label], index) => [label, [0.2 * index ** 1.5, 0, 0]]);
const mirrored = TABLE.slice(1, 5).map(([label, [x, y, z]]): Thing => [label, [-x, y, z]]);

test.each([
  ['only two objects in common', TABLE.slice(0, 4), TABLE.slice(2)],
  ['like objects at the corners of a square', square, square],
  ['objects in a row', row, row],
  ['an arrangement that fits only from under the table', TABLE.slice(1, 5), mirrored],
])('with %s, two scenes stay apart', (_, first, second) => {
  expect(join([0, 10, first], [20, 35, second]).map(framesOf)).toEqual([range(10), range(15, 20)]);
});
