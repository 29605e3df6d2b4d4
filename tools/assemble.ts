// Compiles assembly/ into the generated/ folders of src/: npm run assemble. With --check, fails if that is out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import asc from 'assemblyscript/asc';
import binaryen from 'assemblyscript/binaryen';
import { transformSync } from 'esbuild';
import { packageFile } from '../src/support/package-files.js';

/** Warning 112 is about vectors that pass between modules, and ours pass only between files. */
const FLAGS =
  '-O3 --runtime minimal --importMemory --noAssert --use abort= --disableWarning 112 --outFile core.wasm'.split(' ');
const NOTICE = `// Generated from assembly/ by \`npm run assemble\`.
/*! Includes support code of AssemblyScript and Binaryen, © their authors, Apache License 2.0. */`;

/** `substitutes` names files to read in place of others. */
async function compile(entry: string, flags: string, substitutes: Record<string, string> = {}): Promise<Uint8Array> {
  let binary = new Uint8Array(0);
  const { error } = await asc.main([entry, '--baseDir', packageFile('.'), ...FLAGS, ...flags.split(' ')], {
    stderr: process.stderr,
    readFile(name, folder) {
      return name.endsWith('.ts') ? readFileSync(join(folder, substitutes[name] ?? name), 'utf8') : null;
    },
    writeFile(_, contents) {
      binary = Buffer.from(contents);
    },
  });
  if (error) throw error;
  return binary;
}

async function asBinary(entry: string, name: string): Promise<string> {
  // With --debug, profiles show the functions' names.
  const binary = Buffer.from(await compile(entry, '--enable simd --debug')).toString('base64');
  return `${NOTICE}\nexport const ${name}: string =\n  '${binary}';\n`;
}

async function asScript(): Promise<string> {
  const flags = '--disable bulk-memory,sign-extension,nontrapping-f2i';
  const script = binaryen
    .readBinary(await compile('assembly/index.ts', flags, { 'assembly/simd.ts': 'assembly/plain.ts' }))
    .emitAsmjs();
  // All that follows the factory makes one instance of it, for a module.
  const factory = script.slice(0, script.indexOf('var memasmFunc')).replace(/^import .*$/gm, '');
  const { code } = transformSync(factory, { minify: true, lineLimit: 1000 });
  return `// @ts-nocheck\n${NOTICE}\n${code}export const coreScript: (imports: object) => object = asmFunc;\n`;
}

const { values: options } = parseArgs({ options: { check: { type: 'boolean' } } });
const outputs = {
  'linalg/generated/core-binary.ts': await asBinary('assembly/index.ts', 'CORE_BINARY'),
  'linalg/generated/core-script.ts': await asScript(),
  'odometry/features/generated/vision-binary.ts': await asBinary('assembly/vision/index.ts', 'VISION_BINARY'),
};
for (const [name, text] of Object.entries(outputs)) {
  const file = packageFile(`src/${name}`);
  if (!options.check) writeFileSync(file, text);
  else if (readFileSync(file, 'utf8') !== text) {
    console.error(`${file} is out of date. Run \`npm run assemble\`.`);
    process.exitCode = 1;
  }
}
