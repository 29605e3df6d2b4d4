import { expect, test } from 'vitest';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, distance, type Vec3 } from '../../src/geometry/vector.js';
import { matchConstellations } from '../../src/objects/loops/segments-match.js';
import { Random } from '../../src/support/random.js';
import { randomPose, randomVector } from '../support/numeric.js';

/** Places on a floor, at least 0.6 apart. */
function scatter(count: number, random: Random): Vec3[] {
  const places: Vec3[] = [];
  while (places.length < count) {
    const place: Vec3 = [random.between(0, 1.3 * Math.sqrt(count)), 0, random.between(0, 1.3 * Math.sqrt(count))];
    if (places.every((other) => distance(other, place) > 0.6)) places.push(place);
  }
  return places;
}

const chairs = (places: Vec3[], random: Random, ownFromWorld = sim3.identity) => ({
  down: so3.apply(ownFromWorld.rotation, [0, 1, 0]),
  objects: places.map((place) => ({
    label: 'chair',
    position: sim3.apply(ownFromWorld, add(place, randomVector(random, 0.03))),
  })),
});

test.each([8, 19, 30])('segments that share %i identical chairs, and have three more each, are joined', (count) => {
  const random = new Random(count);
  const places = scatter(count + 6, random);
  const sourceFromWorld = { ...randomPose(random), scale: 7 };
  const source = chairs(places.slice(3).toReversed(), random, sourceFromWorld);
  const found = matchConstellations(source, chairs(places.slice(0, -3), random));
  for (const place of places)
    expect(distance(sim3.apply(found, sim3.apply(sourceFromWorld, place)), place)).toBeLessThan(0.15);
});

test.each([6, 12, 20])('two different rooms of %i identical chairs are not', (count) => {
  for (const random of [1, 2, 3, 4].map((seed) => new Random(seed))) {
    const [a, b] = [0, 1].map(() => chairs(scatter(count, random), random));
    expect(matchConstellations(a, b)).toBeUndefined();
  }
});

test('rows of identical chairs, which fit in several ways, are not', () => {
  const random = new Random(0);
  const rows = Array.from({ length: 20 }, (_, index): Vec3 => [index % 5, 0, 1.4 * Math.floor(index / 5)]);
  expect(matchConstellations(chairs(rows, random), chairs(rows, random))).toBeUndefined();
});

test('three objects of four join two segments if they fit closely, which other tables seldom do', () => {
  const random = new Random(0);
  const table = (places: Vec3[]) => ({
    down: [0, 1, 0],
    objects: places.map((position, rank) => ({ label: rank < 2 ? 'bowl' : 'cup', position })),
  });
  const places: Vec3[] = [
    [0, 0, 0],
    [0.44, 0, 0],
    [-0.05, 0, 0.32],
    [0.4, 0, 0.11],
  ];
  const again = places.slice(0, 3).map((place) => add(place, randomVector(random, 0.002)));
  expect(matchConstellations(table(again), table(places))?.scale).toBeCloseTo(1, 1);
  const byChance = Array.from({ length: 200 }, () =>
    matchConstellations(table(scatter(3, random)), table(scatter(4, random))),
  );
  expect(byChance.filter(Boolean).length).toBeLessThan(8);
});
