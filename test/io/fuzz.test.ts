import { expect, test } from 'vitest';
import { CAPTURE_TARGETS } from '../../tools/fuzz/capture-targets.js';
import { fuzz } from '../../tools/fuzz/fuzz.js';
import { TARGETS } from '../../tools/fuzz/targets.js';
import { scratchFiles } from '../support/input-files.js';

const { folder } = scratchFiles();

test.each(Object.entries(TARGETS))('spoiled input gives %s a result or a clean refusal', async (name, target) => {
  // A capture that is accepted is read to its last pixel, which takes long. Few spoiled lists of cameras are.
  const cases = name in CAPTURE_TARGETS && !name.includes('cameras') ? 30 : 150;
  const { accepted } = await fuzz(target, { seed: 7, cases, folder: folder() });
  // Otherwise every case died at the door, and the parser's later steps met nothing.
  expect(accepted).toBeGreaterThan(0);
});

test.each([
  ['a crash', () => Promise.reject(new TypeError('oops')), /no clean/],
  ['NaN', async () => ({ poses: [Number.NaN] }), /not finite/],
])('the fuzzer notices %s', async (_, fault, message) => {
  let calls = 0;
  const target = { file: 'a', samples: ['1'], read: async () => (calls++ > 0 ? fault() : 1) };
  await expect(fuzz(target, { seed: 1, cases: 1, folder: folder() })).rejects.toThrow(message);
});
