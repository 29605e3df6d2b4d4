import { type SpawnSyncOptions, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageFile } from '../src/support/package-files.js';

/** Runs a program to its end. Throws, with all that it printed, unless it succeeds. */
export function execute(
  program: string,
  args: readonly string[],
  options: SpawnSyncOptions = {},
): { stdout: string; stderr: string } {
  const { status, stdout, stderr, error } = spawnSync(program, args, {
    ...options,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${error?.message ?? stdout + stderr}`);
  return { stdout, stderr };
}

/** Builds the package, and returns the script that users get as `gapslam`. */
export function buildCommandLine(): string {
  execute(process.execPath, [packageFile('tools/build.mjs')]);
  return packageFile('dist/cli/main.js');
}

/** Gives `work` a folder that is deleted afterwards. */
export async function inScratchFolder<T>(work: (folder: string) => T | Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'gapslam-'));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
