import { spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { packageFile } from '../../src/support/package-files.js';

export const TYPESCRIPT_LOADER = ['--import', pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href];

/** Starts a TypeScript file of this repository. The promise is of its end, and carries the process as `child`. */
export function runScript(script: string, args: readonly string[], cwd?: string) {
  const child = spawn(process.execPath, [...TYPESCRIPT_LOADER, packageFile(script), ...args], { cwd });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const)
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const ended = new Promise<typeof output & { status: number | null; signal: string | null }>((resolve) =>
    child.on('close', (status, signal) => resolve({ ...output, status, signal })),
  );
  return Object.assign(ended, { child });
}

export const gapslam = (args: readonly string[], cwd?: string) => runScript('src/cli/main.ts', args, cwd);
