import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { LIMITS } from '../../src/support/limits.js';
import { readJson, readText } from '../../src/support/text.js';
import { refusal, scratchFiles } from './input-files.js';

const { file, folder } = scratchFiles();
const text = '# café\n1 2\n';

test.each([
  ['UTF-8 with a mark', Buffer.from(`\uFEFF${text}`)],
  ['UTF-16 LE', Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ['UTF-16 BE', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
  ['UTF-16 LE with no mark', Buffer.from(text, 'utf16le')],
  ['UTF-16 BE with no mark', Buffer.from(text, 'utf16le').swap16()],
  ['CRLF and Ctrl-Z', `${text.replaceAll('\n', '\r\n')}\x1a`],
  ['CR', text.replaceAll('\n', '\r')],
])('reads %s', async (_, content) => {
  expect(await readText(file('a.txt', content))).toBe(text);
});

test('refuses what is missing, a folder, binary or too large', async () => {
  expect(await refusal(readText(join(folder(), 'none.txt')))).toMatch(/none.txt: no such file/);
  expect(await refusal(readText(folder()))).toMatch(/this is a folder/);
  expect(await refusal(readText(file('a.png', Buffer.from([137, 80, 78, 71, 0, 0]))))).toMatch(/not a text file/);
  const sparse = file('huge.txt', '');
  truncateSync(sparse, LIMITS.textBytes + 1);
  expect(await refusal(readText(sparse))).toMatch(/limit of 500 MiB/);
});

test('JSON errors name the line or the key', async () => {
  const schema = z.object({ objects: z.array(z.object({ id: z.number() })) });
  expect(await readJson(file('a.json', '\uFEFF{"objects": [{"id": 4}]}'), schema)).toEqual({ objects: [{ id: 4 }] });
  expect(await refusal(readJson(file('a.json', '{\n"objects": []\n"b": 1}'), schema))).toMatch(/a.json:3: not valid/);
  expect(await refusal(readJson(file('a.json', '{"objects": [{"id": "4"}]}'), schema))).toMatch(/objects\[0\].id: /);
});
