// Installs the dependencies of a fresh or outdated checkout. Plain JavaScript, since nothing else can run before it.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const root = new URL('../', import.meta.url);
const readJson = (path) => JSON.parse(readFileSync(new URL(path, root), 'utf8'));

function isInstalled(name, version) {
  const manifest = `node_modules/${name}/package.json`;
  return existsSync(new URL(manifest, root)) && readJson(manifest).version === version;
}

const { packages } = readJson('package-lock.json');
const needed = Object.keys({ ...packages[''].dependencies, ...packages[''].devDependencies });

if (!needed.every((name) => isInstalled(name, packages[`node_modules/${name}`].version))) {
  console.error('Installing dependencies…');
  // No dependency needs its install script, and that of onnxruntime-node fails where only a registry is reachable.
  // The other flags undo settings inherited from a calling `npm install --global` or `npm pack --dry-run`.
  const flags = '--ignore-scripts --no-save --no-audit --no-fund --include=dev --no-global --no-dry-run --prefix .';
  const { status } = spawnSync(`npm install ${flags}`, { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}
