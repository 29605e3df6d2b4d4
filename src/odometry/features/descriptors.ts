import type { Vec2 } from '../../geometry/vector.js';
import { Random } from '../../support/random.js';
import { clamp } from '../../support/statistics.js';
import { type Pyramid, toLevel } from './pyramid.js';

export const WORDS = 8;
const RADIUS = 9;
const MAX_DISTANCE = 64;
const MAX_RATIO = 0.85;

/** How a picture shows a place, against the one that it is compared with: turned clockwise (radians), and enlarged. */
export interface Aspect {
  readonly roll: number;
  readonly zoom: number;
}

export const UPRIGHT: Aspect = { roll: 0, zoom: 1 };

/** Pairs of offsets, as in BRIEF. Saved scenes depend on this pattern, so it is no part of a run's randomness. */
const PATTERN = ((random: Random): Vec2[] => {
  const coordinate = (): number => clamp(Math.round(0.45 * RADIUS * random.normal()), -RADIUS, RADIUS);
  return Array.from({ length: 64 * WORDS }, () => [coordinate(), coordinate()].reverse() as [number, number]);
})(new Random(0));

/**
 * 256 comparisons of brightness around each place, end to end. They bear about 20° of roll and 25% of zoom. Beyond
 * that, the `aspect` gives those that the other picture would have.
 */
export function describe(
  pyramid: Pyramid,
  places: readonly { x: number; y: number }[],
  { roll, zoom }: Aspect = UPRIGHT,
): Int32Array {
  const level = clamp(1 + Math.round(Math.log2(zoom) - 0.1), 0, 2);
  const { width, height, data } = pyramid[level];
  // Floats that are not negative order as their bits do, and integers compare without a branch.
  const greys = new Int32Array(data.buffer, data.byteOffset, data.length);
  const [cosine, sine] = [Math.cos(roll), Math.sin(roll)].map((part) => part * zoom * 2 ** (1 - level));
  const rights = Int32Array.from(PATTERN, ([x, y]) => Math.round(cosine * x - sine * y));
  const downs = Int32Array.from(PATTERN, ([x, y]) => Math.round(sine * x + cosine * y));
  const offsets = rights.map((right, at) => downs[at] * width + right);
  const reach = Math.ceil(RADIUS * (Math.abs(cosine) + Math.abs(sine)));
  const clamped = new Int32Array(offsets.length);
  const descriptors = new Int32Array(WORDS * places.length);
  for (let index = 0; index < places.length; index++) {
    const x = Math.round(toLevel(places[index].x, level));
    const y = Math.round(toLevel(places[index].y, level));
    const isClear = x >= reach && y >= reach && x < width - reach && y < height - reach;
    for (let at = 0; !isClear && at < clamped.length; at++) {
      clamped[at] = (clamp(y + downs[at], 0, height - 1) - y) * width + clamp(x + rights[at], 0, width - 1) - x;
    }
    compare(greys, y * width + x, isClear ? offsets : clamped, descriptors, WORDS * index);
  }
  return descriptors;
}

function compare(greys: Int32Array, centre: number, offsets: Int32Array, words: Int32Array, first: number): void {
  for (let word = 0, pair = 0; word < WORDS; word++) {
    let bits = 0;
    for (let bit = 0; bit < 32; bit++, pair += 2) {
      bits = (bits << 1) | ((greys[centre + offsets[pair]] - greys[centre + offsets[pair + 1]]) >>> 31);
    }
    words[first + word] = bits;
  }
}

/** The number of bits in which the descriptors that start at these words differ, or any number from `limit` up. */
export function distanceBetween(a: Int32Array, inA: number, b: Int32Array, inB: number, limit: number): number {
  let distance = countBits(a[inA] ^ b[inB]) + countBits(a[inA + 1] ^ b[inB + 1]) + countBits(a[inA + 2] ^ b[inB + 2]);
  // Three words in, an unrelated descriptor is already near 48.
  if (distance > 36) return 32 * WORDS;
  for (let word = 3; word < WORDS && distance < limit; word++) distance += countBits(a[inA + word] ^ b[inB + word]);
  return distance;
}

/** The candidate that is clearly the nearest to descriptor number `index` of `queries`, if there is one. */
export function matchDescriptor(queries: Int32Array, index: number, candidates: Int32Array): number | undefined {
  let best = 0;
  let least = MAX_DISTANCE / MAX_RATIO;
  let second = least;
  for (let start = 0; start < candidates.length; start += WORDS) {
    const distance = distanceBetween(queries, index * WORDS, candidates, start, second);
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
