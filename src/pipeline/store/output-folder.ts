import { createHash } from 'node:crypto';
import { existsSync, realpathSync } from 'node:fs';
import { mkdir, readdir, rm, rmdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { formatJson, type RunFile, readRun } from '../../io/run/run-files.js';
import { RUN_FILES, WORK_FOLDER } from '../../io/run/run-folder.js';
import { InputError, messageOf } from '../../support/errors.js';
import { replaceFiles } from '../../support/replace-files.js';
import { packageVersion } from '../../support/version.js';
import { lockFolder } from './folder-lock.js';

export { WORK_FOLDER };

/** Inside the work folder. It exists while results are being moved into place, and so proves that they are ours. */
const MOVING = 'moving';

export interface Claim {
  /** From `fingerprintOf`. */
  readonly fingerprint: string;
  /** Replace a finished run, or other files that have the names of results. */
  readonly force?: boolean;
  /** Paths that must survive, even with `force`. */
  readonly inputs?: readonly string[];
}

/** A digest of everything that decides a result, this release included. */
export const fingerprintOf = (parts: unknown): string =>
  createHash('sha256')
    .update(JSON.stringify([packageVersion, parts]))
    .digest('hex');

const resultsIn = (directory: string): string[] =>
  Object.values(RUN_FILES).filter((name) => existsSync(join(directory, name)));

function refuseToReplaceInputs(directory: string, inputs: readonly string[]): void {
  const results = new Set(resultsIn(directory).map((name) => realpathSync(join(directory, name))));
  const file = inputs.find((input) => existsSync(input) && results.has(realpathSync(input)));
  if (file) throw new InputError('this input would be replaced by a result. Choose another --out.', { file });
}

/** Whether the folder holds this very run, complete. Throws if it holds anything else that a run would replace. */
async function holdsSameRun(directory: string, fingerprint: string): Promise<boolean> {
  const found = resultsIn(directory);
  const finished = found.includes(RUN_FILES.run);
  if (found.length === 0 || (!finished && existsSync(join(directory, WORK_FOLDER, MOVING)))) return false;
  const earlier = finished ? await readRun(join(directory, RUN_FILES.run)).catch(() => undefined) : undefined;
  if (earlier?.fingerprint === fingerprint)
    return found.includes(RUN_FILES.map) && found.includes(RUN_FILES.trajectory);
  const content = earlier ? 'a finished run with other inputs or settings' : found.join(', ');
  throw new InputError(`already holds ${content}. Choose another --out, or add --force to replace it.`, {
    file: directory,
  });
}

/**
 * The `--out` folder of one run, held against other runs until it is released.
 *
 * @example
 * const folder = await OutputFolder.claim('out/plaza', { fingerprint: fingerprintOf([graph, config, seed]) });
 * if (!folder) return readRunFolder('out/plaza');
 * try {
 *   await folder.commit({ [RUN_FILES.map]: formatJson(map) }, runFile);
 * } finally {
 *   await folder.release();
 * }
 */
export class OutputFolder {
  readonly #directory: string;
  readonly #created: boolean;
  readonly #unlock: () => Promise<void>;

  private constructor(directory: string, created: boolean, unlock: () => Promise<void>) {
    this.#directory = directory;
    this.#created = created;
    this.#unlock = unlock;
  }

  /** Undefined if the folder already holds the finished run with this fingerprint, and `force` is not set. */
  static async claim(directory: string, { fingerprint, force, inputs = [] }: Claim): Promise<OutputFolder | undefined> {
    refuseToReplaceInputs(directory, inputs);
    const isDone = async (): Promise<boolean> => !force && (await holdsSameRun(directory, fingerprint));
    if ((await isDone()) && !existsSync(join(directory, WORK_FOLDER))) return undefined;
    const created = !existsSync(directory);
    await mkdir(join(directory, WORK_FOLDER), { recursive: true }).catch((error: NodeJS.ErrnoException) => {
      if (error.code === 'ENOSPC') throw error;
      throw new InputError(`cannot be used as a folder (${messageOf(error)}). Choose another --out.`, {
        file: directory,
      });
    });
    const lock = await lockFolder(join(directory, WORK_FOLDER));
    if ('holder' in lock) {
      throw new InputError(`is being written by ${lock.holder}. Wait for it, or choose another --out.`, {
        file: directory,
      });
    }
    const folder = new OutputFolder(directory, created, lock.unlock);
    // Another run may have finished between the first look and the lock.
    let claimed = false;
    try {
      claimed = !(await isDone());
      // A kill just after the last result was in place leaves the work folder behind.
      if (!claimed) await folder.#discardWork();
      return claimed ? folder : undefined;
    } finally {
      if (!claimed) await folder.release();
    }
  }

  /** Where to keep work that a resumed run can use. It is deleted once the results are in place. */
  workFile(name: string): string {
    return join(this.#directory, WORK_FOLDER, name);
  }

  /**
   * Writes every file aside, and only then replaces the earlier results, `run.json` last. So each file is whole,
   * a full disk costs nothing that was there, and `run.json` never stands beside the files of another run.
   */
  async commit(files: Readonly<Record<string, string | Uint8Array>>, run: RunFile): Promise<void> {
    const staging = this.workFile('staging');
    const entries = Object.entries({ ...files, [RUN_FILES.run]: formatJson(run) });
    await mkdir(staging, { recursive: true });
    try {
      for (const [name, data] of entries) await writeFile(join(staging, name), data, { flush: true });
      await writeFile(this.workFile(MOVING), '');
      const [leaving, coming] = [resultsIn(this.#directory).reverse(), entries.map(([name]) => name)];
      await replaceFiles({ leaving, coming, folder: this.#directory, staging, aside: this.workFile('replaced') });
    } finally {
      await rm(staging, { recursive: true, force: true });
    }
    await this.#discardWork();
  }

  /** Call this whether or not the run succeeded. A folder that gained nothing is removed again. */
  async release(): Promise<void> {
    await this.#unlock();
    await removeIfEmpty(this.workFile(''));
    if (this.#created) await removeIfEmpty(this.#directory);
  }

  async #discardWork(): Promise<void> {
    await rm(this.workFile(''), { recursive: true, force: true });
  }
}

async function removeIfEmpty(directory: string): Promise<void> {
  if (existsSync(directory) && (await readdir(directory)).length === 0) await rmdir(directory);
}
