import { mkdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

/** Milliseconds. On Windows a file can't be moved while it is open, and virus scanners open each new one for a moment. */
const WAITS = [20, 50, 100, 200, 400, 800];
const IN_USE = ['EPERM', 'EBUSY', 'EACCES'];

export async function renamePatiently(from: string, to: string): Promise<void> {
  for (const wait of process.platform === 'win32' ? WAITS : []) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (!IN_USE.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
      await delay(wait);
    }
  }
  await rename(from, to);
}

export interface Replacement {
  /** The files of `folder` to take away, and those of `staging` to put there, each in its order. */
  readonly leaving: readonly string[];
  readonly coming: readonly string[];
  readonly folder: string;
  readonly staging: string;
  /** Where the old files wait. It is the caller's to delete once all went well. */
  readonly aside: string;
}

/** Replaces a set of files by another. If any can't be moved, the folder is put back as it was. */
export async function replaceFiles({ leaving, coming, folder, staging, aside }: Replacement): Promise<void> {
  await mkdir(aside, { recursive: true });
  const moves = [
    ...leaving.map((name) => [join(folder, name), join(aside, name)]),
    ...coming.map((name) => [join(staging, name), join(folder, name)]),
  ];
  let done = 0;
  try {
    for (; done < moves.length; done++) await renamePatiently(moves[done][0], moves[done][1]);
  } catch (error) {
    for (const [from, to] of moves.slice(0, done).reverse()) await renamePatiently(to, from);
    throw error;
  }
}
