// A longer search: FUZZ_RUNS=20000 FUZZ_SEED=2 npx vitest run test/evaluation/fuzz
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import type { Vec3 } from '../../src/geometry/vector.js';
import { formatGraph, parseGraph, readGraph } from '../../src/io/graph/factor-graph.js';
import { readPlyPoints } from '../../src/io/truth/ply.js';
import { readPointLabels } from '../../src/io/truth/rgbd-scenes-labels.js';
import { readTrueObjects } from '../../src/io/truth/true-objects.js';
import { InputError } from '../../src/support/errors.js';
import { Random } from '../../src/support/random.js';
import { scratchFiles } from '../support/input-files.js';
import { CAMERA_GRAPH, PLANAR_GRAPH, ply } from './samples.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 300);
const WORDS = [
  '',
  '0',
  '-1',
  '7',
  '0.5',
  '1e29',
  '1e-29',
  '1e999',
  'NaN',
  '4294967296',
  'null',
  '[]',
  '__proto__',
  'list',
  '#',
  '\n',
  '\0',
  '\xff',
];

/** One to three changes to bytes, words or lines. */
function mutated(sample: string, random: Random) {
  let text = sample;
  for (let changes = 1 + random.integer(3); changes > 0; changes--) {
    const at = random.integer(text.length);
    const swapped = (pieces: string[], replacement = pieces[random.integer(pieces.length)]) =>
      pieces.with(random.integer(pieces.length), replacement).join('');
    const [words, lines] = [text.split(/([\w.+-]+)/), text.split(/(?<=\n)/)];
    text = [
      () => text.slice(0, at),
      () => text.slice(0, at) + String.fromCharCode(random.integer(256)) + text.slice(at + 1),
      () => swapped(words, WORDS[random.integer(WORDS.length)]),
      () => swapped(words, WORDS[random.integer(WORDS.length)]),
      () => swapped(words),
      () => swapped(lines),
    ][random.integer(6)]();
  }
  return Buffer.from(text, 'latin1');
}

const { file } = scratchFiles();
const points: Vec3[] = [
  [1.5, 0.1, -3],
  [0, 2, 0.25],
  [4, 5, 6],
];

async function checkGraph(path: string) {
  const graph = await readGraph(path);
  expect(parseGraph(formatGraph(graph), path).factors).toHaveLength(graph.factors.length);
}
const checkPoints = async (path: string) => expect((await readPlyPoints(path)).length % 3).toBe(0);
const checkLabels = async (path: string) =>
  expect(Math.max(0, ...(await readPointLabels(path)))).toBeLessThanOrEqual(10);
const checkObjects = async (path: string) =>
  expect((await readTrueObjects(path)).flatMap(({ position }) => position).every(Number.isFinite)).toBe(true);

test.each([
  ['a planar graph', PLANAR_GRAPH, checkGraph],
  ['a camera graph', CAMERA_GRAPH, checkGraph],
  ['an ASCII PLY', ply(points, 'ascii').toString(), checkPoints],
  ['a binary PLY', ply(points, 'binary_little_endian').toString('latin1'), checkPoints],
  ['labels', '5\n1\n2\n10\n7\n7\n', checkLabels],
  [
    'true objects',
    JSON.stringify({ objects: points.map((position) => ({ label: 'cup', position, radius: 1 })) }, null, 1),
    checkObjects,
  ],
])('whatever is done to %s, it is read soundly or refused in one line', async (_, sample, check) => {
  const random = new Random(Number(process.env.FUZZ_SEED ?? 1));
  const path = file('sample', '');
  let refused = 0;
  for (let run = 0; run < RUNS; run++) {
    const bytes = mutated(sample, random);
    writeFileSync(path, bytes);
    await check(path).catch((error) => {
      const clean = error instanceof InputError && error.message.startsWith(path) && !error.message.includes('\n');
      expect(clean, `${error} for ${JSON.stringify(bytes.toString('latin1'))}`).toBe(true);
      refused++;
    });
  }
  expect(refused).toBeGreaterThan(0);
  expect(refused).toBeLessThan(RUNS);
});
