import { expect, test } from 'vitest';
import { joinSegments } from '../../src/adjustment/segments.js';
import * as sim3 from '../../src/geometry/sim3.js';
import { add, type Vec3 } from '../../src/geometry/vector.js';
import type { MapObject } from '../../src/objects/results.js';
import type { Segment } from '../../src/odometry/tracker.js';
import { Random } from '../../src/support/random.js';
import { type Path, pathError, poseAt } from '../odometry/scenes.js';
import { range } from '../support/input-files.js';
import { randomPose, randomVector } from '../support/numeric.js';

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

/** Stretches of the orbit, each in a frame and unit of its own, with the objects that it mapped. */
function join(...parts: [from: number, to: number, things: Thing[]][]) {
  const random = new Random(1);
  const objects = new Map<Segment, MapObject[]>();
  for (const [from, to, things] of parts) {
    const ownFromWorld = { ...randomPose(random), scale: random.between(0.3, 3) };
    const frameOfPose = range(to - from, from);
    const poses = frameOfPose.map((time) => ({ time, worldFromCamera: sim3.applyToPose(ownFromWorld, orbit(time)) }));
    const mapped = things.map(([label, position], id) => ({
      ...{ id, label, covariance: [], gaussian: true, observations: 9 },
      position: sim3.apply(ownFromWorld, add(position, randomVector(random, 0.003))),
    }));
    objects.set({ poses, frameOfPose, points: [poses[0].worldFromCamera.translation] }, mapped);
  }
  return joinSegments([...objects.keys()], (segment) => objects.get(segment));
}

test('segments from opposite sides are joined by the objects that they share', () => {
  const joined = join([0, 10, TABLE.slice(0, 5)], [30, 45, TABLE.toReversed()]);
  expect(joined.apart).toEqual([]);
  expect(pathError(joined, orbit)).toBeLessThan(0.02);
  expect(joined.frameOfPose.filter((_, index) => joined.afterGap[index])).toEqual([30]);
  expect(joined.points[1]).toEqual(joined.poses[10].worldFromCamera.translation);
});

test('a later segment bridges two that share nothing', () => {
  const joined = join([0, 10, TABLE.slice(0, 3)], [15, 25, TABLE.slice(3)], [30, 40, TABLE]);
  expect(joined.frameOfPose).toEqual([...range(10), ...range(10, 15), ...range(10, 30)]);
  expect(pathError(joined, orbit)).toBeLessThan(0.05);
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
])('with %s, the longer segment is kept and the other reported', (_, first, second) => {
  const joined = join([0, 10, first], [20, 35, second]);
  expect(joined.frameOfPose).toEqual(range(15, 20));
  expect(joined.apart.map(({ frameOfPose }) => frameOfPose[0])).toEqual([0]);
});
