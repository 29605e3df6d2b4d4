// Installs the dependencies of a fresh or outdated checkout. Plain JavaScript, since nothing else can run before it.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';

const root = new URL('../', import.meta.url);
const at = (path) => new URL(path, root);
const readJson = (path) => JSON.parse(readFileSync(at(path), 'utf8'));
const { packages } = readJson('package-lock.json');
const { dependencies, devDependencies, optionalDependencies } = packages[''];

/** What the build needs of the tools. The linter, the test runner and their like are over a quarter of an install. */
const BUILD_TOOLS = /^(@fontsource|@types\/|esbuild$|three$|typescript$)/;

function isInstalled(name) {
  const manifest = `node_modules/${name}/package.json`;
  return existsSync(at(manifest)) && readJson(manifest).version === packages[`node_modules/${name}`].version;
}

function install(cwd) {
  // No dependency needs its install script, and that of onnxruntime-node fails where only a registry is reachable.
  // The other flags undo settings inherited from a calling `npm install --global` or `npm pack --dry-run`.
  const flags = '--ignore-scripts --no-save --no-audit --no-fund --include=dev --no-global --no-dry-run --prefix .';
  const { status } = spawnSync(`npm install ${flags}`, { cwd, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/** Whether the demo can run with a part of the packages, which it installs into a fresh checkout. */
function setUpForDemo() {
  const only = (ranges, keep) => Object.fromEntries(Object.entries(ranges).filter(([name]) => keep(name)));
  const part = {
    ...only(dependencies, (name) => name !== 'onnxruntime-web'),
    ...only(devDependencies, (name) => BUILD_TOOLS.test(name)),
  };
  if (!existsSync(at('node_modules'))) {
    console.error('Installing what the demo needs. `npm run build` gets the rest…');
    // npm installs all of a manifest or nothing, so it is shown a shorter one, with the same locked versions.
    mkdirSync(at('dist/setup'), { recursive: true });
    writeFileSync(at('dist/setup/package.json'), JSON.stringify({ dependencies: part, optionalDependencies }));
    copyFileSync(at('package-lock.json'), at('dist/setup/package-lock.json'));
    install(at('dist/setup/'));
    renameSync(at('dist/setup/node_modules'), at('node_modules'));
  }
  const hasNativeRuntime = () =>
    spawnSync(process.execPath, ['-r', 'onnxruntime-node', '-e', '0'], { cwd: root }).status === 0;
  return Object.keys(part).every(isInstalled) && hasNativeRuntime();
}

const isComplete = Object.keys({ ...dependencies, ...devDependencies }).every(isInstalled);
if (!isComplete && !(process.env.npm_lifecycle_event === 'demo' && setUpForDemo())) {
  console.error('Installing dependencies…');
  install(root);
}
