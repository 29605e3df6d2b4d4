// Installs the committed package as users do, from a tarball and from a git URL, and runs its demo.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { packageFile } from '../src/support/package-files.js';
import { execute, inScratchFolder } from './processes.js';

const TYPED_PROGRAM = `import { type MapObject, readRunFolder } from 'gapslam';
import { ObjectSlam } from 'gapslam/object-slam';
const { map, run } = await readRunFolder('out/demo');
const objects: readonly MapObject[] = map.objects;
if (objects.length < 5 || !run.camera || new ObjectSlam(run.camera).objects().length > 0) throw new Error('wrong');
`;

/** A user has neither the variables of `npm run`, which point at this checkout, nor one that tames onnxruntime-node. */
function userEnvironment(scratch: string): NodeJS.ProcessEnv {
  const isOurs =
    /^(npm_(package|lifecycle|command|config_(local_prefix|allow_scripts|ignore_scripts))|ONNXRUNTIME_|GAPSLAM_|INIT_CWD)/i;
  const kept = Object.entries(process.env).filter(([name]) => !isOurs.test(name));
  return { ...Object.fromEntries(kept), GAPSLAM_CACHE: join(scratch, 'models') };
}

function tryInstall(kind: string, source: string, scratch: string): void {
  const start = performance.now();
  const options = { cwd: join(scratch, kind), env: userEnvironment(scratch) };
  mkdirSync(options.cwd);
  execute('npm', ['install', source], options);
  const { stdout, stderr } = execute('npx', ['--no', 'gapslam', 'demo'], options);
  const [score, before, after] = /([\d.]+) cm before, ([\d.]+) cm after/.exec(stdout) ?? [];
  assert(Number(after) < Number(before), `the demo did not improve the path:\n${stdout}`);
  const isNative = existsSync(join(options.cwd, 'node_modules/onnxruntime-node'));
  assert.equal(/WebAssembly.*onnxruntime-node/s.test(stderr), !isNative, `wrong word on the runtime:\n${stderr}`);

  execute('npx', ['--no', 'gapslam', 'export', 'out/demo', '--format', 'glb', '--out', 'demo.glb'], options);
  writeFileSync(join(options.cwd, 'program.mts'), TYPED_PROGRAM);
  const compiler = [
    packageFile('node_modules/typescript/bin/tsc'),
    '--strict',
    '--skipLibCheck',
    '--module',
    'nodenext',
  ];
  execute(process.execPath, [...compiler, 'program.mts'], options);
  execute(process.execPath, ['program.mjs'], options);
  const seconds = Math.round((performance.now() - start) / 1000);
  console.log(
    `${kind}: installed and ran on the ${isNative ? 'native' : 'WebAssembly'} runtime, ${score} (${seconds} s)`,
  );
}

await inScratchFolder((scratch) => {
  // Packing a bare clone also shows that the build does all its own set-up.
  const clone = join(scratch, 'clone');
  execute('git', ['clone', '--quiet', packageFile('.'), clone]);
  const { stdout } = execute('npm', ['pack', '--json', '--pack-destination', scratch], {
    cwd: clone,
    env: userEnvironment(scratch),
  });
  const [{ filename, files }]: { filename: string; files: { path: string }[] }[] = JSON.parse(stdout);
  assert.deepEqual(
    files.filter(({ path }) => /^(src|test|tools)\/|\.onnx$/.test(path)),
    [],
    'these are not to be shipped',
  );

  tryInstall('tarball', join(scratch, filename), scratch);
  tryInstall('git', `git+${pathToFileURL(clone)}`, scratch);
});
