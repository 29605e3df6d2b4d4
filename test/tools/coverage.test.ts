import { expect, test } from 'vitest';
import { GraphReplay } from '../../src/gapslam/graph-replay.js';
import { Random } from '../../src/support/random.js';
import { coverage, levelsOfRun } from '../../tools/coverage/coverage.js';
import { gaussianLevel, sampledLevel } from '../../tools/coverage/regions.js';
import { SCENES } from '../../tools/coverage/scenes.js';
import { range } from '../support/input-files.js';

test('a Gaussian region has the mass that tables of χ² give', () => {
  expect(
    gaussianLevel(
      [1, 1],
      [
        [2, 1],
        [1, 2],
      ],
      [1, 1].map((mean) => mean + Math.sqrt(1.5 * 5.9915)),
    ),
  ).toBeCloseTo(0.95, 4);
  expect(
    gaussianLevel(
      [0, 0, 0],
      [
        [1, 0, 0],
        [0, 1, 0],
        [0, 0, 4],
      ],
      [0, 0, 2 * Math.sqrt(7.8147)],
    ),
  ).toBeCloseTo(0.95, 4);
});

test('a sampled region follows a ring, and leaves out its centre', () => {
  const random = new Random(3);
  const ring = range(4000).map(() => {
    const [radius, angle] = [10 + random.normal(), random.between(0, 2 * Math.PI)];
    return [radius * Math.cos(angle), radius * Math.sin(angle)];
  });
  expect(sampledLevel(ring, [0, 0])).toBe(1);
  expect(sampledLevel(ring, [0, 10])).toBeLessThan(0.6);
  expect(sampledLevel(ring, [12, 0])).toBeGreaterThan(0.85);
});

test.each(['Range-only', 'Bearing-only', 'Camera'])('%s: regions are neither too tight nor too wide', (name) => {
  const runs = range(12, 1).map((seed) => levelsOfRun(SCENES[name], seed));
  const levels = runs.map(({ gaussian, sampled }) => [...gaussian, ...sampled]);
  expect(coverage(levels, 0.95).share).toBeGreaterThan(0.87);
  expect(Math.abs(coverage(levels, 0.5).share - 0.5)).toBeLessThan(0.13);
});

// On these, an unguarded Gauss-Newton step throws a landmark far away and the solution never recovers.
test.each([
  ['Range-only', 1081],
  ['Bearing-only', 1023],
  ['Bearing-only', 1060],
])('%s, seed %i, ends at a cost that its noise explains', (name, seed) => {
  const graph = SCENES[name](seed);
  const replay = new GraphReplay(graph, {}, seed);
  while (replay.step());
  expect(replay.finish().cost).toBeLessThan(graph.factors.length);
});
