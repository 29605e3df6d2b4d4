import { describe, expect, it } from 'vitest';
import { boxContains, boxIou } from '../../../src/geometry/box.js';
import { project } from '../../../src/geometry/camera.js';
import * as se3 from '../../../src/geometry/se3.js';
import * as so3 from '../../../src/geometry/so3.js';
import { add, distance, scale, subtract, type Vec3 } from '../../../src/geometry/vector.js';
import { decodeMask, encodeMask } from '../../../src/scene/mask.js';
import { mean, quantile } from '../../../src/support/statistics.js';
import { renderRoom } from '../../../tools/rooms/room.js';
import { driftWith, mapRoom, scoreRoom } from '../../../tools/rooms/score.js';
import { range } from '../../support/input-files.js';
import { arc, CAMERA, lookAt, see, shape, thing } from './scene.js';

const OVEN = thing('microwave', [0, 0, 0.15], [0.55, 0.36, 0.3], [0, 0, 0.4]);
const ROUND_OVEN = arc(16, 2.5, 1.3, 0.8, OVEN.centre);
const labelsOf = ({ objects }) => objects.map(({ label }) => label);

describe('a box', () => {
  it('has the true size and heading, and its centre is the position', () => {
    const { objects, up, fates } = shape(ROUND_OVEN, (pose) => [see(pose, OVEN)]);
    expect(objects).toMatchObject([{ gaussian: true, observations: 16, position: objects[0].box.centre }]);
    expect(boxIou(objects[0].box, OVEN)).toBeGreaterThan(0.9);
    expect(objects[0].box.guessed).toBeUndefined();
    expect(distance(up, [0, 0, 1])).toBeLessThan(0.02);
    expect(fates.flat().map(({ objectId }) => objectId)).toEqual(ROUND_OVEN.map(() => objects[0].id));
  });

  it.each(['dining table', 'ottoman'])(
    'holds to a %s whose masks all run on over the floor, if there are points',
    (label) => {
      const table = thing(label, [0, 0, 0.23], [0.92, 0.84, 0.46], [0, 0, 0.3]);
      const poses = arc(20, 6, 1.2, 0.9, [0, 0, 0.5]);
      const spilling = (pose) => {
        const behind = scale([pose.translation[0], pose.translation[1], 0], -0.45);
        const masks = [table, { ...table, centre: add(table.centre, behind) }].map((box) =>
          decodeMask(see(pose, box).mask),
        );
        const box = [0, 0, CAMERA.width, CAMERA.height] as const;
        const inside = (x, y) => masks.some((mask) => mask[y * CAMERA.width + x]);
        return [{ label: table.label, score: 0.8, box, mask: encodeMask(CAMERA.width, CAMERA.height, box, inside) }];
      };
      const grid = (count: number, step: number, z: number) =>
        range(count * count).map(
          (at): Vec3 => [step * ((at % count) - (count - 1) / 2), step * (Math.floor(at / count) - (count - 1) / 2), z],
        );
      const top = grid(12, 0.072, 0.46).map((point) => so3.apply(table.rotation, point));
      const isInSight = (point: Vec3, eye: Vec3) =>
        point[2] > 0 || range(40).every((at) => !boxContains(table, add(point, scale(subtract(eye, point), at / 40))));
      const points = [...top, ...grid(36, 0.15, 0)].map((position) => ({
        position,
        colour: [0, 0, 0],
        sightings: poses.flatMap((pose, keyframe) => {
          const pixel = project(CAMERA, se3.apply(se3.inverse(pose), position));
          return pixel && isInSight(position, pose.translation) ? [{ keyframe, pixel }] : [];
        }),
      }));
      expect(boxIou(shape(poses, spilling, { points }).objects[0].box, table)).toBeGreaterThan(0.9);
    },
  );

  it('is the same through a distorting lens', () => {
    const camera = { ...CAMERA, model: 'fisheye', distortion: [-0.05] } as const;
    const poses = arc(16, 2.5, 1.1, 0.8, [0, 0, 0.4]);
    const { objects } = shape(poses, (pose) => [see(pose, OVEN, camera)], { camera });
    expect(boxIou(objects[0].box, OVEN)).toBeGreaterThan(0.85);
  });

  it('comes from masks that the border always cuts, and marks the face that it had to guess', () => {
    const fridge = thing('refrigerator', [0, 0, 0.9], [0.7, 0.65, 1.8]);
    const poses = arc(20, 2.5, 1.9, 1.1, [0, 0, 0.3]);
    const { objects } = shape(poses, (pose) => [see(pose, fridge)]);
    expect(poses.map((pose) => see(pose, fridge).box[1])).toEqual(poses.map(() => 0));
    expect(objects).toHaveLength(1);
    expect(boxIou(objects[0].box, fridge)).toBeGreaterThan(0.8);
    expect(objects[0].box.guessed).toEqual(['+z']);
    expect(objects[0].covariance[2][2]).toBeGreaterThan(4 * objects[0].covariance[0][0]);
  });

  it('tilts where the object does, and does not take up with it', () => {
    const leaning = thing('suitcase', [0, 0, 0.3], [0.43, 0.2, 0.63], [0.45, 0, 0]);
    const { objects, up } = shape(arc(24, 5, 1.6, 1, leaning.centre), (pose) => [see(pose, leaning)]);
    expect(boxIou(objects[0].box, leaning)).toBeGreaterThan(0.85);
    expect(distance(up, [0, 0, 1])).toBeLessThan(0.04);
  });

  it('needs no known class', () => {
    const crate = { ...OVEN, label: 'constructor' };
    expect(boxIou(shape(ROUND_OVEN, (pose) => [see(pose, crate)]).objects[0].box, crate)).toBeGreaterThan(0.85);
  });
});

describe('a camera that only turns', () => {
  const poses = range(12).map((index) => lookAt([0, -2.4, 0.8], [0.02 * index, 0, 0.15]));

  it('leaves particles along the line of sight, and says that up is unknown', () => {
    const { objects, up, warnings } = shape(poses, (pose) => [{ ...see(pose, OVEN), mask: undefined }]);
    const ranges = objects[0].samples.map((sample) => distance(sample, poses[0].translation));
    expect(objects[0].gaussian).toBe(false);
    expect(objects[0].box.guessed).toHaveLength(6);
    expect(quantile(ranges, 0.05)).toBeLessThan(1.2);
    expect(quantile(ranges, 0.95)).toBeGreaterThan(2.5);
    expect([up, warnings]).toEqual([undefined, [expect.stringContaining('Which way is up')]]);
  });

  it('gets the distance from points in the mask, and up from points on the floor', () => {
    const front = range(12).map((k) =>
      se3.apply({ ...OVEN, translation: OVEN.centre }, [0.03 * k - 0.17, -0.18, 0.05 * (k % 3) - 0.05]),
    );
    const floor = range(60).map((k): Vec3 => [0.2 * (k % 10) - 0.9, -0.4 - 0.1 * Math.floor(k / 10), 0]);
    const points = [...front, ...floor].map((position) => ({
      position,
      colour: [0, 0, 0],
      sightings: poses.map((pose, keyframe) => ({
        keyframe,
        pixel: project(CAMERA, se3.apply(se3.inverse(pose), position)),
      })),
    }));
    const { objects, up } = shape(poses, (pose) => [see(pose, OVEN)], { points });
    expect(objects[0].gaussian).toBe(true);
    expect(distance(objects[0].position, OVEN.centre)).toBeLessThan(OVEN.size[1] / 2);
    expect(distance(up, [0, 0, 1])).toBeLessThan(0.01);
  });
});

describe('each object once', () => {
  it('joins a label that flickers or comes twice', () => {
    const detect = (pose, time) =>
      [['microwave'], ['oven'], ['microwave', 'oven'], ['microwave']][time % 4].map((label) =>
        see(pose, { ...OVEN, label }),
      );
    const { objects, fates } = shape(ROUND_OVEN, detect);
    expect(objects).toMatchObject([{ label: 'microwave', observations: 16 }]);
    expect(fates[2].map(({ fate }) => fate)).toEqual(['matched', 'rejected']);
  });

  it('drops what most views should have seen and did not, but keeps what only a few could see', () => {
    const phantom = thing('toaster', [0.5, 0.3, 0.1], [0.28, 0.18, 0.19]);
    const poses = arc(30, 0.8, 2, 0.9, OVEN.centre);
    const detect = (pose, time) => [see(pose, OVEN), ...(time < 4 ? [see(pose, phantom)] : [])];
    const long = shape(poses, detect);
    expect(labelsOf(long)).toEqual(['microwave']);
    expect(long.fates[0][1].reason).toContain('no object that enough views support');
    expect(labelsOf(shape(poses.slice(0, 4), detect))).toEqual(['microwave', 'toaster']);
  });

  it('passes over empty masks, flat boxes and boxes outside the image', () => {
    const empty = {
      label: 'cup',
      score: 0.9,
      box: [5, 5, 20, 20],
      mask: encodeMask(240, 180, [0, 0, 0, 0], () => true),
    };
    const boxes = [
      [9, 9, 9, 40],
      [60, 60, 20, 20],
      [300, 10, 400, 50],
    ].map((box) => ({ label: 'cup', score: 0.9, box }));
    expect(labelsOf(shape(ROUND_OVEN, (pose) => [empty, ...boxes, see(pose, OVEN)]))).toEqual(['microwave']);
  });
});

it('finds up in any frame', () => {
  const rotation = so3.exp([2, -1, 0.5]);
  const turned = ROUND_OVEN.map((pose) => se3.compose({ rotation, translation: [3, 1, 2] }, pose));
  const { up } = shape(turned, (_, time) => [see(ROUND_OVEN[time], OVEN)]);
  expect(distance(up, so3.apply(rotation, [0, 0, 1]))).toBeLessThan(0.02);
});

it.each([
  ['dining', 'masks'],
  ['desk', 'masks and points'],
] as const)('maps a rendered %s from %s, with ids that agree everywhere', (kind, evidence) => {
  const room = renderRoom(kind, 1, driftWith(evidence));
  const result = mapRoom(room, evidence);
  const { missed, wrong, found } = scoreRoom(room, result);
  expect([missed, wrong]).toEqual([[], []]);
  expect(mean(found.map(({ iou }) => iou))).toBeGreaterThan(0.6);
  const ids = result.fates.flat().flatMap(({ objectId }) => objectId ?? []);
  expect(result.objects.map(({ id }) => ids.filter((other) => other === id).length)).toEqual(
    result.objects.map(({ observations }) => observations),
  );
  expect(new Set(ids).size).toBe(result.objects.length);
});
