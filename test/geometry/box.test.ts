import { expect, test } from 'vitest';
import {
  BOX_EDGES,
  BOX_FACE_CORNERS,
  boxContains,
  boxCorners,
  boxIntersectionVolume,
  boxIou,
  boxVolume,
  type OrientedBox,
  sizeAlong,
  transformBox,
} from '../../src/geometry/box.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, cross, distance, normalize, subtract, type Vec3 } from '../../src/geometry/vector.js';
import { Random } from '../../src/support/random.js';
import { range } from '../support/input-files.js';

const cube: OrientedBox = { centre: [0, 0, 0], size: [1, 1, 1], rotation: so3.identity };
const brick: OrientedBox = { ...cube, size: [1, 2, 3] };
const elsewhere = { rotation: so3.exp([0.4, -1.2, 2]), translation: [30, -2, 7] as Vec3, scale: 0.03 };

test('edges run along the axes in turn, and faces look outwards', () => {
  const corners = boxCorners(brick);
  expect(BOX_EDGES.map(([a, b]) => distance(corners[a], corners[b]))).toEqual([1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3]);
  for (const [face, [a, b, c, d]] of BOX_FACE_CORNERS.entries()) {
    const normal = normalize(cross(subtract(corners[c], corners[a]), subtract(corners[d], corners[b])));
    expect(normal[face >> 1]).toBe(face % 2 ? 1 : -1);
    expect(Math.sign(corners[a][face >> 1])).toBe(face % 2 ? 1 : -1);
  }
});

test.each<[string, OrientedBox, number]>([
  ['itself', cube, 1],
  ['itself, turned by a quarter', { ...cube, rotation: so3.exp([0, Math.PI / 2, 0]) }, 1],
  ['itself, turned by an eighth', { ...cube, rotation: so3.exp([0, 0, Math.PI / 4]) }, Math.SQRT1_2],
  ['one moved by half', { ...cube, centre: [0.5, 0, 0] }, 1 / 3],
  ['one that touches it', { ...cube, centre: [0, 1, 0] }, 0],
  ['one that holds it', brick, 1 / 6],
  ['a flat one', { ...cube, size: [1, 1, 0] }, 0],
])('the IoU of a cube and %s, in any frame and order', (_, other, expected) => {
  expect(boxIou(cube, other)).toBeCloseTo(expected, 12);
  expect(boxIou(transformBox(elsewhere, other), transformBox(elsewhere, cube))).toBeCloseTo(expected, 9);
});

test('the shared volume of random boxes is what sampling finds', () => {
  const random = new Random(1);
  const draw = (from: number, to: number) => range(3).map(() => from + (to - from) * random.uniform()) as never as Vec3;
  for (const _ of range(20)) {
    const [a, b] = range(2).map(() => ({ centre: draw(0, 0.6), size: draw(0.3, 2), rotation: so3.exp(draw(-2, 2)) }));
    const inside = range(4000).filter(() => {
      const [x, y, z] = draw(-0.5, 0.5);
      return boxContains(b, add(a.centre, so3.apply(a.rotation, [x * a.size[0], y * a.size[1], z * a.size[2]])));
    });
    expect(Math.abs(boxIntersectionVolume(a, b) / boxVolume(a) - inside.length / 4000)).toBeLessThan(0.03);
    expect(boxIntersectionVolume(b, a)).toBeCloseTo(boxIntersectionVolume(a, b), 12);
  }
});

test('sizes are compared along the nearest axes', () => {
  expect(sizeAlong({ ...brick, rotation: so3.exp([0, 0, 1.3]) }, so3.identity)).toEqual([2, 1, 3]);
  expect(sizeAlong({ ...brick, rotation: [0.5, 0.5, 0.5, 0.5] }, so3.identity)).toEqual([3, 1, 2]);
});
