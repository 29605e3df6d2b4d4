import { expect, test } from 'vitest';
import { discard } from '../../src/support/discard.js';

test('empties a buffer, and leaves shared memory alone', () => {
  const [own, shared] = [new Uint8Array(100), new Uint8Array(new SharedArrayBuffer(100))];
  for (const { buffer } of [own, own, shared]) discard(buffer);
  expect([own.length, shared.length]).toEqual([0, 100]);
});
