// Compiles assembly/ into src/linalg/core-binary.ts: npm run assemble. With --check, fails if that file is out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import asc from 'assemblyscript/asc';
import { packageFile } from '../src/support/package-files.js';

const TARGET = packageFile('src/linalg/core-binary.ts');
const FLAGS =
  '-O3 --enable simd --runtime minimal --importMemory --noAssert --debug --use abort= --outFile core.wasm'.split(' ');

const { values: flags } = parseArgs({ options: { check: { type: 'boolean' } } });
let binary = '';
const { error } = await asc.main(['assembly/index.ts', '--baseDir', packageFile('.'), ...FLAGS], {
  stderr: process.stderr,
  writeFile(_, contents) {
    binary = Buffer.from(contents).toString('base64');
  },
});
if (error) throw error;

const text = `// Generated from assembly/ by \`npm run assemble\`.
export const CORE_BINARY: string =
  '${binary}';
`;
if (!flags.check) writeFileSync(TARGET, text);
else if (readFileSync(TARGET, 'utf8') !== text) {
  console.error('src/linalg/core-binary.ts is out of date. Run `npm run assemble`.');
  process.exitCode = 1;
}
