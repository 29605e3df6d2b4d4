import { describe, expect, test } from 'vitest';
import { project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, distance } from '../../src/geometry/vector.js';
import { transformObject } from '../../src/objects/beliefs.js';
import { arrangementOf, isSamePlace, locateByObjects } from '../../src/objects/changes/arrangement.js';
import { compareVisits } from '../../src/objects/changes/compare.js';
import { fuse } from '../../src/objects/changes/fusion.js';
import { flagMoved } from '../../src/objects/changes/moved.js';
import { range } from '../support/input-files.js';
import { expectClose } from '../support/numeric.js';
import { camera } from './scene.js';

// Cubes before a wall at z = 3, with y down, filmed in a sideways pass along z = 0.
const SIDE = 0.2;
const cube = (id: number, label: string, position, side = SIDE) => ({
  id,
  label,
  position,
  gaussian: true,
  observations: 20,
  covariance: range(3).map((i) => range(3).map((j) => (i === j ? 1e-4 : 0))),
  box: { centre: position, size: [side, side, side], rotation: so3.exp([Math.PI / 2, 0, 0]) },
});
const [cup, clock, vase, book] = [
  cube(0, 'cup', [0, 0, 2]),
  cube(1, 'clock', [-0.5, 0.5, 2.2]),
  cube(2, 'backpack', [0.5, -0.5, 2.1]),
  cube(3, 'book', [0.3, 0.5, 1.8]),
];
const others = [clock, vase, book];
const grid = (z: number, reach: number, step: number, centre = [0, 0]) =>
  range(Math.round((2 * reach) / step) + 1).flatMap((i, _, all) =>
    all.map((j) => ({ position: [centre[0] - reach + i * step, centre[1] - reach + j * step, z] })),
  );
const wall = grid(3, 0.8, 0.05);
const faceOf = ({ position }) => grid(position[2] - SIDE / 2 + 0.005, 0.04, 0.02, position);

function boxIn(worldFromCamera, { position, box }) {
  const point = se3.apply(se3.inverse(worldFromCamera), position);
  const [[u, v], half] = [project(camera, point) ?? [-1e6, 0], (camera.fx * box.size[0]) / 2 / point[2]];
  return [u - half, v - half, u + half, v + half];
}

/** `unmapped` things are there and hide the wall, but only those with a label are detected. */
function visit(objects, { unmapped = [], points = wall, own = [], back = 0, turn = 0 } = {}) {
  const looks = range(20).map((index) => {
    const worldFromCamera = { rotation: so3.exp([0, turn, 0]), translation: [0.06 * index - 0.6, 0, -back] };
    const boxes = [...objects, ...unmapped].map((thing) => boxIn(worldFromCamera, thing));
    const shows = ({ position }) => {
      const [u, v] = project(camera, se3.apply(se3.inverse(worldFromCamera), position)) ?? [-1, -1];
      return u > 0 && u < camera.width && !boxes.some((box) => u > box[0] && u < box[2] && v > box[1] && v < box[3]);
    };
    const spots = [...objects, ...unmapped].flatMap(({ id, label }, rank) =>
      label && boxes[rank][2] > 0 && boxes[rank][0] < camera.width
        ? { label, box: boxes[rank], objectId: rank < objects.length ? id : undefined }
        : [],
    );
    return { camera, time: index / 2, worldFromCamera, spots, landmarks: [...points.filter(shows), ...own] };
  });
  return { objects, looks };
}

const options = { frameError: 0.01, firstNewId: 10 };
const first = visit([cup, ...others]);
const compare = (later, earlier = [first], more = {}) => compareVisits(earlier, later, { ...options, ...more });
const statuses = ({ objects }) => Object.fromEntries(objects.map(({ id, status }) => [id, status]));
const cupIs = (...given: Parameters<typeof compare>) => statuses(compare(...given))[cup.id];

test('objects that stayed keep their ids, and count the detections of both visits', () => {
  const { objects, ids } = compare(visit([cup, ...others].map((object) => ({ ...object, id: 7 - object.id }))));
  expect(objects.map(({ id, status, observations }) => [id, status, observations])).toEqual(
    range(4).map((id) => [id, 'seen', 40]),
  );
  expect(ids.get(7)).toBe(0);
});

describe('an object that is not in the later map', () => {
  const undetected = { ...cup, label: undefined };

  test('is missing if the wall shows through its place, with the views that prove it', () => {
    const [object] = compare(visit(others)).objects;
    expect(object).toMatchObject({ status: 'missing', position: cup.position });
    const { time, box } = object.change.after;
    expectClose(box, boxIn(first.looks[2 * time].worldFromCamera, cup), 8);
  });

  test('is missing with no points too, if things on either side show that no wall is in the way', () => {
    const bare = { points: [] };
    const walkedBack = { ...bare, back: -0.1 };
    expect(cupIs(visit(others, walkedBack), [visit([cup, ...others], bare)])).toBe('missing');
  });

  test.each([
    ['the camera looked elsewhere', visit(others, { turn: 1.4 })],
    ['it was too far to be detected', visit(others, { back: 2 })],
    ['a person stood before it', visit(others, { unmapped: [cube(9, 'person', [0, 0, 1], 0.9)], points: [] })],
    ['a mapped object stood before it', visit([...others, cube(9, 'suitcase', [0, 0, 1.3], 0.7)], { points: [] })],
    ['a screen with points on it stood before it', visit(others, { points: [], own: grid(1.2, 0.5, 0.03) })],
    ['something with points fills its place', visit(others, { unmapped: [undetected], own: faceOf(cup) })],
    ['something plain hides the wall behind it', visit(others, { unmapped: [undetected] })],
  ])('is unseen if %s', (_, later) => {
    expect(cupIs(later)).toBe('unseen');
  });

  test('is missing from a row in which its neighbours always hid some of it', () => {
    const row = [-0.21, 0.21].map((x, rank) => cube(5 + rank, 'cup', [x, 0, 1.75]));
    expect(cupIs(visit([...others, ...row]), [visit([cup, ...others, ...row])])).toBe('missing');
  });

  test('is unseen if only misses speak against it, of a detector that may not know its class', () => {
    const [earlier, later] = [visit([cup, ...others], { points: [] }), visit(others, { points: [] })];
    expect([true, false].map((knows) => cupIs(later, [earlier], { canDetect: () => knows }))).toEqual([
      'missing',
      'unseen',
    ]);
  });

  test('is unseen if the detector now misses most of the other things too', () => {
    const bare = visit(others, { points: [] });
    const blurred = {
      ...bare,
      looks: bare.looks.slice(4, 12).map((look, at) => (at % 4 ? { ...look, spots: [] } : look)),
    };
    const [earlier, sharp] = [[visit([cup, ...others], { points: [] })], { ...bare, looks: bare.looks.slice(4, 12) }];
    expect([cupIs(sharp, earlier), cupIs(blurred, earlier)]).toEqual(['missing', 'unseen']);
  });

  test('is seen if its own points were recognised, or if it was detected but not mapped', () => {
    const own = faceOf(cup);
    expect(cupIs(visit(others, { unmapped: [undetected], own }), [visit([cup, ...others], { own })])).toBe('seen');
    expect(cupIs(visit(others, { unmapped: [cup] }))).toBe('seen');
  });
});

test('an object is new unless the earlier visit shows that it was there', () => {
  const later = visit([{ ...cup, id: 5 }, ...others]);
  const [added, overlooked] = [visit(others), visit(others, { unmapped: [cup] })].map(
    (earlier) => compare(later, [earlier]).objects[3],
  );
  expect(added).toMatchObject({ id: 10, status: 'new', change: { before: {}, after: {} } });
  expect(overlooked).toMatchObject({ id: 10, status: 'seen' });
});

test('a like object in another place has moved, and an unlike one has not', () => {
  const elsewhere = [-0.2, -0.5, 2];
  const [moved] = compare(visit([cube(5, 'cup', elsewhere), ...others])).objects;
  expect(moved).toMatchObject({ id: 0, status: 'moved', position: elsewhere, former: { position: cup.position } });
  for (const unlike of [cube(5, 'laptop', elsewhere), cube(5, 'cup', elsewhere, 0.1)])
    expect(statuses(compare(visit([unlike, ...others])))).toMatchObject({ 0: 'missing', 10: 'new' });
});

test('a shift by less than its size is a move only if its points are gone too', () => {
  const own = faceOf(cup);
  const shifted = cube(0, 'cup', add(cup.position, [0.11, 0, 0]));
  const earlier = [visit([cup, ...others], { own })];
  expect(cupIs(visit([shifted, ...others], { own: faceOf(shifted) }), earlier)).toBe('moved');
  expect(cupIs(visit([shifted, ...others], { own }), earlier)).toBe('seen');
});

describe('a third visit', () => {
  const then = (second) => [{ ...second, objects: compare(second).objects }, first];

  test('finds missing what the second did not look at', () => {
    const earlier = then(visit([], { turn: 1.4 }));
    expect(statuses(earlier[0])[0]).toBe('unseen');
    expect(statuses(compare(visit(others), earlier))).toEqual({ 0: 'missing', 1: 'seen', 2: 'seen', 3: 'seen' });
  });

  test('drops what is still missing, and gives what came back its id', () => {
    const earlier = then(visit(others));
    expect(statuses(compare(visit(others), earlier))).toEqual({ 1: 'seen', 2: 'seen', 3: 'seen' });
    expect(cupIs(visit([{ ...cup, id: 8 }, ...others]), earlier)).toBe('new');
  });
});

test('two beliefs meet nearer to the surer, and gain less than independent ones would', () => {
  const vague = {
    ...cube(1, 'cup', [0.05, 0, 2]),
    covariance: cup.covariance.map((row) => row.map((entry) => 4 * entry)),
  };
  const { position, covariance, box } = fuse(cup, vague);
  expectClose([...position, ...box.centre], [0.01, 0, 2, 0.01, 0, 2], 1e-9);
  expect(covariance[0][0]).toBeCloseTo(0.8e-4 * 1.4, 9);
});

describe('the arrangement of objects', () => {
  const poses = first.looks.map(({ worldFromCamera }) => worldFromCamera);
  const known = arrangementOf([cup, ...others], poses, [0, -1, 0]);
  const ownFromKnown = { rotation: so3.exp([0.1, 2, 0]), translation: [3, 1, -2], scale: 0.3 };
  const seenAs = (objects, up) =>
    arrangementOf(
      objects.map((object) => transformObject(ownFromKnown, object)),
      poses,
      so3.apply(ownFromKnown.rotation, up),
    );

  test('gives the frame and unit, from any side', () => {
    const found = locateByObjects(seenAs([cup, ...others], [0, -1, 0]), known);
    expect(distance(sim3.apply(sim3.compose(found, ownFromKnown), [1, 1, 1]), [1, 1, 1])).toBeLessThan(1e-6);
  });

  test('takes in an object that may have moved', () => {
    expect(arrangementOf([{ ...cup, flags: ['moved'] }, ...others], poses).objects).toHaveLength(others.length + 1);
  });

  test('is no proof if up disagrees, or if most other things would have changed', () => {
    expect(locateByObjects(seenAs([cup, ...others], [0.6, -0.8, 0]), known)).toBeUndefined();
    const strangers = ['tv', 'pizza'].map((label, rank) => cube(5 + rank, label, [-0.1 - 0.4 * rank, -0.5, 2]));
    const isSame = (later) => isSamePlace(compare(later), first, later);
    expect([others, [...others, ...strangers]].map((objects) => isSame(visit(objects, { points: [] })))).toEqual([
      true,
      false,
    ]);
    // The same views with points on a wall, of which none was recognised.
    expect([[cup, ...others], others].map((objects) => isSame(visit(objects)))).toEqual([true, false]);
  });
});

test('within one video, both ends of a move are flagged, but not what was merely hidden', () => {
  const flagged = (later) => {
    const looks = [...first.looks, ...later.looks.map((look) => ({ ...look, time: look.time + 20 }))];
    const result = {
      objects: [...new Set([...first.objects, ...later.objects])],
      poses: looks.map(({ worldFromCamera }) => worldFromCamera),
      fates: looks.map(({ spots }) => spots),
    };
    const keyframes = looks.map(({ time, spots }) => ({ time, detections: spots }));
    return flagMoved(result, { camera, keyframes, points: [] }).objects.flatMap(({ id, flags }) => (flags ? id : []));
  };
  expect(flagged(visit([...others, cube(5, 'cup', [-0.2, -0.5, 2])]))).toEqual([0, 5]);
  expect(flagged(visit(others, { unmapped: [cube(9, 'person', [0, 0, 1], 0.9)] }))).toEqual([]);
});
