import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { replaceFiles } from '../../src/support/replace-files.js';
import { scratchFiles } from './input-files.js';

/** How many more times moving a file of this name fails, as it does on Windows while the file is open. */
const held = vi.hoisted(() => new Map<string, number>());
vi.mock('node:fs/promises', async (original) => {
  const fs = await original<typeof import('node:fs/promises')>();
  const rename = async (from: string, to: string) => {
    const left = held.get(from) ?? 0;
    held.set(from, left - 1);
    return left > 0 ? Promise.reject(Object.assign(new Error('in use'), { code: 'EBUSY' })) : fs.rename(from, to);
  };
  return { ...fs, rename };
});

const scratch = scratchFiles();
afterEach(() => vi.restoreAllMocks());

test.each([
  ['out/b', 2, 'new'],
  ['out/b', 99, 'old'],
  ['staging/b', 99, 'old'],
])('when %s is in use %i times, every file is %s', async (name, times, expected) => {
  vi.spyOn(process, 'platform', 'get').mockReturnValue('win32');
  const root = scratch.folder({ 'out/a': 'old', 'out/b': 'old', 'staging/a': 'new', 'staging/b': 'new' });
  const [folder, staging, aside] = ['out', 'staging', 'aside'].map((each) => join(root, each));
  held.set(join(root, name), times);
  const outcome = await replaceFiles({ leaving: ['a', 'b'], coming: ['a', 'b'], folder, staging, aside }).then(
    () => 'new',
    () => 'old',
  );
  expect([outcome, ...readdirSync(folder).map((file) => readFileSync(join(folder, file), 'utf8'))]).toEqual([
    expected,
    expected,
    expected,
  ]);
});
