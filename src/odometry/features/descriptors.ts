import { Random } from '../../support/random.js';
import { clamp } from '../../support/statistics.js';
import { type Pyramid, toLevel } from './pyramid.js';
import { readWindow } from './windows.js';

const WORDS = 8;
const RADIUS = 9;
const SIDE = 2 * RADIUS + 1;
const MAX_DISTANCE = 64;
const MAX_RATIO = 0.85;

/** Pairs of places in the window, as in BRIEF. The pattern is fixed: it is no part of a run's randomness. */
const PAIRS = ((random: Random): Uint16Array => {
  const coordinate = (): number => clamp(Math.round(RADIUS + 0.45 * RADIUS * random.normal()), 0, SIDE - 1);
  return Uint16Array.from({ length: 64 * WORDS }, () => coordinate() * SIDE + coordinate());
})(new Random(0));

const window = new Float32Array(SIDE * SIDE);

/** 256 comparisons of brightness around each place, end to end. They are upright, so they bear about 20° of roll. */
export function describe(pyramid: Pyramid, places: readonly { x: number; y: number }[]): Int32Array {
  const descriptors = new Int32Array(WORDS * places.length);
  places.forEach(({ x, y }, index) => {
    readWindow(pyramid[1], toLevel(x, 1), toLevel(y, 1), RADIUS, window);
    for (let word = 0, pair = 0; word < WORDS; word++) {
      let bits = 0;
      for (let bit = 0; bit < 32; bit++, pair += 2)
        bits = (bits << 1) | +(window[PAIRS[pair]] < window[PAIRS[pair + 1]]);
      descriptors[index * WORDS + word] = bits;
    }
  });
  return descriptors;
}

/** The candidate that is clearly the nearest to descriptor number `index` of `queries`, if there is one. */
export function matchDescriptor(queries: Int32Array, index: number, candidates: Int32Array): number | undefined {
  let best = 0;
  let least = MAX_DISTANCE / MAX_RATIO;
  let second = least;
  for (let start = 0; start < candidates.length; start += WORDS) {
    let distance = 0;
    for (let word = 0; word < WORDS; word++) {
      distance += countBits(queries[index * WORDS + word] ^ candidates[start + word]);
      // Three words in, an unrelated descriptor is already near 48.
      if (word === 2 && distance > 36) distance = 256;
      if (distance >= second) break;
    }
    if (distance < least) {
      second = least;
      least = distance;
      best = start / WORDS;
    } else if (distance < second) second = distance;
  }
  return least < MAX_RATIO * second ? best : undefined;
}

function countBits(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** A 16×12 thumbnail of zero mean and unit length: the dot product of two says how alike two whole views are. */
export function describeView(pyramid: Pyramid): Float32Array {
  const { width, height, data } = pyramid[pyramid.length - 1];
  const sums = new Float32Array(16 * 12);
  const counts = new Float32Array(sums.length);
  data.forEach((value, at) => {
    const cell = Math.floor((12 * Math.floor(at / width)) / height) * 16 + Math.floor((16 * (at % width)) / width);
    sums[cell] += Math.sqrt(value);
    counts[cell]++;
  });
  const cells = sums.map((total, cell) => total / (counts[cell] || 1));
  const average = cells.reduce((total, value) => total + value) / cells.length;
  const length = Math.hypot(...cells.map((value) => value - average)) || 1;
  return cells.map((value) => (value - average) / length);
}
