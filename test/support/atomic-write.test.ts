import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFileAtomically } from '../../src/support/atomic-write.js';
import { refusal, scratchFiles } from './input-files.js';

const { folder } = scratchFiles();

test('of concurrent writes one wins whole, in a folder that is made for it', async () => {
  const inner = join(folder(), 'a', 'b');
  const contents = ['x', 'y', 'z'].map((letter) => letter.repeat(1e6));
  await Promise.all(contents.map((content) => writeFileAtomically(join(inner, 'map.json'), content)));
  expect(contents.includes(readFileSync(join(inner, 'map.json'), 'utf8'))).toBe(true);
  expect(readdirSync(inner)).toEqual(['map.json']);
});

test('a failed write names the path and leaves nothing behind', async () => {
  const root = folder({ 'taken/kept.txt': 'kept' });
  expect(await refusal(writeFileAtomically(join(root, 'taken'), 'x'))).toMatch(/taken: this is a folder/);
  expect(await refusal(writeFileAtomically(join(root, 'taken/kept.txt/x'), 'x'))).toMatch(/is a file, not a folder/);
  expect(readdirSync(root, { recursive: true })).toEqual(['taken', join('taken', 'kept.txt')]);
});
