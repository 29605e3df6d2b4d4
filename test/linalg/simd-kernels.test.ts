import { expect, it } from 'vitest';
import { Core } from '../../src/linalg/core.js';
import { inJavaScript, instantiate } from '../../src/linalg/core-instance.js';
import { Random } from '../../src/support/random.js';

const LENGTH = 2048;
const [A, B, C] = [1, 700, 1400];
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** Runs a SIMD kernel and its plain counterpart on the same numbers. All must agree, so that a stray write shows. */
function compare(kernel) {
  const [simd, plain] = [instantiate(), inJavaScript()].map((instance) => {
    const core = new Core(instance);
    const numbers = core.numbers(LENGTH).subarray(0, LENGTH);
    new Random(1).fillNormal(numbers, 0, LENGTH);
    const result = kernel(core.call, (index) => numbers.byteOffset + 8 * index);
    return [result ?? 0, ...numbers];
  });
  expect(Math.max(...simd.map((value, index) => Math.abs(value - plain[index])))).toBeLessThan(1e-12);
}

it('has WebAssembly to compare', () => {
  expect(instantiate().memory).toBeInstanceOf(WebAssembly.Memory);
});

it.each(upTo(8))('multiplies and adds ranges of %i numbers', (count) => {
  for (const first of [0, 1, 4]) {
    compare((call, at) => call.dot(at(A), at(B), first, first + count));
    compare((call, at) => call.addScaled(at(A), 0.3, at(B), first, first + count));
  }
});

it.each([1, 2, 4, 5, 8, 11])('multiplies every corner of a matrix of size %i', (size) => {
  for (const first of upTo(size + 1)) compare((call, at) => call.multiplyCorner(at(A), size, first, at(B), at(C)));
});

it.each([1, 2, 3, 4])('subtracts products from %i columns', (width) => {
  for (const rows of [4, 8, 12]) {
    for (const depth of [1, 3, 7])
      compare((call, at) => call.subtractProducts(at(A), 16, width, rows, at(B), 20, depth));
  }
});
