import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { packageFile } from '../../../src/support/package-files.js';
import { execute } from '../../processes.js';

/** Seconds. The CPU time includes all threads and child processes. */
export interface Cost {
  readonly wall: number;
  readonly cpu: number;
}

/** Runs a program under bash's `time`. */
export function costOf(program: string, args: readonly string[]): Cost & { stdout: string; stderr: string } {
  const env = { ...process.env, TIMEFORMAT: 'took %R %U %S', LC_ALL: 'C' };
  const printed = execute('bash', ['-c', 'time "$@"', 'bash', program, ...args], { env });
  const [wall, user, system] = /took (.*)\n$/.exec(printed.stderr)?.[1].split(' ').map(Number) ?? [];
  return { wall, cpu: user + system, ...printed };
}

/** A file or folder in `out/bench` that takes long to make, and doesn't depend on our speed. It appears whole or not at all. */
export async function madeOnce(name: string, make: (path: string) => unknown): Promise<string> {
  const [path, unfinished] = ['', 'unfinished-'].map((prefix) => packageFile(`out/bench/${prefix}${name}`));
  if (existsSync(path)) return path;
  console.error(`Making out/bench/${name}…`);
  mkdirSync(packageFile('out/bench'), { recursive: true });
  rmSync(unfinished, { recursive: true, force: true });
  await make(unfinished);
  renameSync(unfinished, path);
  return path;
}
