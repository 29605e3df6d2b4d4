// Installs the committed package as users do, from a tarball and from a git URL, and runs its demo.
// The default model takes minutes on WebAssembly, so `npm run check:install -- --model FILE` names a quicker one for that.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { packageFile } from '../src/support/package-files.js';
import { execute, inScratchFolder } from './processes.js';

interface Project {
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
}

const { values: flags } = parseArgs({ options: { model: { type: 'string' } } });

const TYPED_PROGRAM = `import { type MapObject, readRunFolder } from 'gapslam';
import { ObjectSlam } from 'gapslam/object-slam';
const { map, run } = await readRunFolder('out/demo');
const objects: readonly MapObject[] = map.objects;
if (objects.length < 5 || !run.camera || new ObjectSlam(run.camera).objects().length > 0) throw new Error('wrong');
`;

/** An empty folder, with none of the variables by which `npm run` passes on this checkout's own settings. */
function newProject(scratch: string, name: string): Project {
  const isOurs =
    /^(npm_(package|lifecycle|command|config_(local_prefix|allow_scripts))|ONNXRUNTIME_|GAPSLAM_|INIT_CWD)/i;
  const kept = Object.entries(process.env).filter(([variable]) => !isOurs.test(variable));
  mkdirSync(join(scratch, name));
  return {
    cwd: join(scratch, name),
    env: { ...Object.fromEntries(kept), GAPSLAM_CACHE: join(scratch, 'models'), GAPSLAM_MODEL_MIRROR: 'none' },
  };
}

const gapslam = (project: Project, ...args: string[]): ReturnType<typeof execute> =>
  execute('npx', ['--no', 'gapslam', ...args], project);

const isNative = ({ cwd }: Project): boolean => existsSync(join(cwd, 'node_modules/onnxruntime-node'));

function step<T>(name: string, work: () => T): T {
  const start = performance.now();
  const result = work();
  console.log(`ok: ${name} (${Math.round((performance.now() - start) / 1000)} s)`);
  return result;
}

/** Returns the command that the demo advises for getting the native runtime, if it had to do without. */
function tryDemo(project: Project): string | undefined {
  const native = isNative(project);
  const model = flags.model && !native ? ['--model', resolve(flags.model)] : [];
  const name = `npx gapslam demo, on ${native ? 'the native runtime' : 'WebAssembly'} with ${model[1] ?? 'the default model'}`;
  const { stdout, stderr } = step(name, () => gapslam(project, 'demo', ...model));
  const [, before, after] = /([\d.]+) cm before, ([\d.]+) cm after/.exec(stdout) ?? [];
  assert(Number(after) < Number(before), `the demo did not improve the path:\n${stdout}`);
  const advice = /WebAssembly.*`(.*npm install.*)`/.exec(stderr)?.[1];
  assert.equal(advice === undefined, native, `the wrong word on the runtime:\n${stderr}`);
  return advice;
}

function tryLibrary(project: Project): void {
  writeFileSync(join(project.cwd, 'program.mts'), TYPED_PROGRAM);
  const compiler = [
    packageFile('node_modules/typescript/bin/tsc'),
    '--strict',
    '--skipLibCheck',
    '--module',
    'nodenext',
  ];
  execute(process.execPath, [...compiler, 'program.mts'], project);
  execute(process.execPath, ['program.mjs'], project);
}

/** Packing a bare clone also shows that the build does all its own set-up. */
function pack(clone: Project, folder: string): string {
  execute('git', ['clone', '--quiet', packageFile('.'), '.'], clone);
  const { stdout } = execute('npm', ['pack', '--json', '--pack-destination', folder], clone);
  const [{ filename, files }]: { filename: string; files: { path: string }[] }[] = JSON.parse(stdout);
  assert.deepEqual(
    files.filter(({ path }) => /^(src|test|tools)\/|\.onnx$/.test(path)),
    [],
    'not to be shipped',
  );
  return join(folder, filename);
}

await inScratchFolder((scratch) => {
  const [clone, fromTarball, fromGit] = ['clone', 'tarball', 'git'].map((name) => newProject(scratch, name));
  const tarball = step('npm pack, in a fresh clone', () => pack(clone, scratch));

  step('npm install TARBALL', () => execute('npm', ['install', tarball], fromTarball));
  const advice = tryDemo(fromTarball);
  const firstFrame = ['detect', 'node_modules/gapslam/demo/clip.mp4', '--every', '1000', '--out', 'frame.jsonl'];
  step('the default model on one frame', () => assert.match(gapslam(fromTarball, ...firstFrame).stdout, /\bcup\b/));
  step('an export', () => gapslam(fromTarball, 'export', 'out/demo', '--format', 'glb', '--out', 'demo.glb'));
  step('the library and its types', () => tryLibrary(fromTarball));

  step('npm install GIT-URL', () => execute('npm', ['install', `git+${pathToFileURL(clone.cwd)}`], fromGit));
  if (advice !== undefined) step(advice, () => execute('sh', ['-c', advice], fromGit));
  assert.equal(tryDemo(fromGit), undefined, 'the advice did not bring the native runtime');
});
