import { expect, it } from 'vitest';
import { Core } from '../../src/linalg/core.js';
import { Random } from '../../src/support/random.js';
import { expectClose } from '../support/numeric.js';

const LENGTH = 2048;
const [A, B, C] = [1, 700, 1400];
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** Runs a kernel and its plain counterpart on the same numbers. All of them must agree, so that a stray write shows. */
function compare(kernel, plain) {
  const core = new Core();
  const numbers = core.numbers(LENGTH).subarray(0, LENGTH);
  new Random(1).fillNormal(numbers, 0, LENGTH);
  const expected = [...numbers];
  const result = kernel(core.call, (index) => numbers.byteOffset + 8 * index);
  expect(result ?? 0).toBeCloseTo(plain(expected) ?? 0, 12);
  expectClose(numbers, expected, 1e-12);
  core.release();
}

it.each(upTo(8))('multiplies and adds ranges of %i numbers', (count) => {
  for (const first of [0, 1, 4]) {
    const range = upTo(count).map((k) => first + k);
    compare(
      (call, at) => call.dot(at(A), at(B), first, first + count),
      (data) => range.reduce((total, k) => total + data[A + k] * data[B + k], 0),
    );
    compare(
      (call, at) => call.addScaled(at(A), 0.3, at(B), first, first + count),
      (data) => {
        for (const k of range) data[A + k] += 0.3 * data[B + k];
      },
    );
  }
});

it.each([1, 2, 4, 5, 8, 11])('multiplies every corner of a matrix of size %i', (size) => {
  for (const first of upTo(size + 1)) {
    compare(
      (call, at) => call.multiplyCorner(at(A), size, first, at(B), at(C)),
      (data) => {
        for (let i = first; i < size; i++) {
          data[C + i] = 0;
          for (let k = first; k < size; k++) data[C + i] += data[A + i * size + k] * data[B + k];
        }
      },
    );
  }
});

it.each([1, 2, 3, 4])('subtracts products from %i columns', (width) => {
  for (const [rows, depth] of [4, 8, 12].flatMap((rows) => [1, 3, 7].map((depth) => [rows, depth]))) {
    compare(
      (call, at) => call.subtractProducts(at(A), 16, width, rows - (depth % 4), at(B), 20, depth),
      (data) => {
        for (const j of upTo(width)) {
          for (const i of upTo(rows)) {
            for (const k of upTo(depth)) data[A + 16 * j + i] -= data[B + 20 * k + i] * data[B + 20 * k + j];
          }
        }
      },
    );
  }
});
