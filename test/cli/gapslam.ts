import { spawn } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { packageFile } from '../../src/support/package-files.js';

export const TYPESCRIPT_LOADER = ['--import', pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href];

/** Starts a script of this repository. The promise is of its end, and carries the process as `child`. */
export function runScript(script: string, args: readonly string[], cwd?: string) {
  const loader = script.endsWith('.ts') ? TYPESCRIPT_LOADER : [];
  const child = spawn(process.execPath, [...loader, packageFile(script), ...args], { cwd });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const)
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const ended = new Promise<typeof output & { status: number | null; signal: string | null }>((resolve) =>
    child.on('close', (status, signal) => resolve({ ...output, status, signal })),
  );
  return Object.assign(ended, { child });
}

const changedAt = (file: string) => statSync(packageFile(file), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const builtAt = changedAt('dist/cli/main.js');
const isBuilt = readdirSync(packageFile('src'), { recursive: true }).every(
  (name) => changedAt(`src/${name}`) < builtAt,
);

/** The built command starts several times sooner, so it serves unless the source has changed since. */
export const gapslam = (args: readonly string[], cwd?: string) =>
  runScript(isBuilt ? 'dist/cli/main.js' : 'src/cli/main.ts', args, cwd);
