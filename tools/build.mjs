import { spawnSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import './setup.mjs';

const path = (relative) => fileURLToPath(new URL(`../${relative}`, import.meta.url));

rmSync(path('dist'), { recursive: true, force: true });
const compiler = [path('node_modules/typescript/bin/tsc'), '-p', path('tsconfig.build.json')];
const { status } = spawnSync(process.execPath, compiler, { stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);

rmSync(path('dist/cli'), { recursive: true });
const { bundleCommand } = await import('./bundle-command.mjs');
await bundleCommand();

const { writePageBundle } = await import('../dist/viewer/page-bundle.js');
await writePageBundle();
chmodSync(path('dist/cli/main.js'), 0o755);
