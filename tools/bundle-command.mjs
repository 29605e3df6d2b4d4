// The command gets a bundle of its own, since loading hundreds of small modules would be most of its start-up.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const readManifest = (folder) => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));

/** The dependencies that a run loads before its first frame. The rest are native, or loaded only when needed. */
const BUNDLED = ['commander', 'fastest-levenshtein', 'ml-matrix', 'munkres', 'p-queue', 'protobufjs', 'yaml', 'zod'];

/** Bundled CommonJS still asks for Node's own modules by `require`. */
const REQUIRE = "import{createRequire as requireFor}from'node:module';const require=requireFor(import.meta.url);";

function licencesOf(inputs) {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  return [...folders].sort().map((folder) => {
    const { name, version } = readManifest(folder);
    const file = readdirSync(join(root, folder)).find((entry) => /^licen[cs]e/i.test(entry));
    if (!file) throw new Error(`${name} has no licence file, so it can't be bundled.`);
    return `${name} ${version}\n\n${readFileSync(join(root, folder, file), 'utf8')}`;
  });
}

export async function bundleCommand() {
  const { dependencies, optionalDependencies } = readManifest('.');
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: { main: 'src/cli/main.ts', 'stream-worker': 'src/pipeline/stream/worker.ts' },
    outdir: 'dist/cli',
    bundle: true,
    splitting: true,
    external: ['esbuild', ...Object.keys({ ...dependencies, ...optionalDependencies })].filter(
      (name) => !BUNDLED.includes(name),
    ),
    banner: { js: REQUIRE },
    mainFields: ['module', 'main'],
    platform: 'node',
    format: 'esm',
    target: 'node20',
    metafile: true,
  });
  writeFileSync(join(root, 'dist/cli/LICENCES.txt'), licencesOf(Object.keys(metafile.inputs)).join('\n\n'));
}
