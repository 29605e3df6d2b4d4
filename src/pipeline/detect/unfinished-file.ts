import { createReadStream } from 'node:fs';
import { type FileHandle, mkdir, open, rm, rmdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { InputError } from '../../support/errors.js';
import { failOn } from '../../support/file-errors.js';
import { renamePatiently } from '../../support/replace-files.js';
import { lockFolder } from '../store/folder-lock.js';

/**
 * A file of lines that grows in a hidden folder beside its place, and appears there only when whole. Work with the same
 * key goes on from the lines that an interrupted one left.
 *
 * @example
 * const file = await UnfinishedFile.open('out.jsonl', key);
 * try { await file.recall((line) => line.endsWith('}')); await file.append('{}\n'); await file.finish(); } finally { await file.close(); }
 */
export class UnfinishedFile {
  readonly #out: string;
  readonly #path: string;
  readonly #handle: FileHandle;
  readonly #unlock: () => Promise<void>;
  #bytes = 0;

  private constructor(out: string, path: string, handle: FileHandle, unlock: () => Promise<void>) {
    this.#out = out;
    this.#path = path;
    this.#handle = handle;
    this.#unlock = unlock;
  }

  static async open(out: string, key: string): Promise<UnfinishedFile> {
    const folder = join(dirname(out), `.${basename(out)}.unfinished`);
    await mkdir(folder, { recursive: true }).catch(failOn(out));
    const lock = await lockFolder(folder);
    if ('holder' in lock)
      throw new InputError(`is being written by ${lock.holder}. Wait for it, or choose another --out.`, { file: out });
    const path = join(folder, key.slice(0, 32));
    // Windows can't shorten a file that is open for appending.
    await (await open(path, 'a').catch(failOn(out))).close();
    return new UnfinishedFile(out, path, await open(path, 'r+'), lock.unlock);
  }

  /** Keeps the earlier lines up to the first that is cut short, or that `accept` turns down. */
  async recall(accept: (line: string) => boolean): Promise<void> {
    const { size } = await this.#handle.stat();
    const input = createReadStream(this.#path);
    for await (const line of createInterface({ input })) {
      const end = this.#bytes + Buffer.byteLength(line) + 1;
      if (end > size || !accept(line)) break;
      this.#bytes = end;
    }
    input.destroy();
    await this.#handle.truncate(this.#bytes);
  }

  async append(line: string): Promise<void> {
    for (let rest = Buffer.from(line); rest.length > 0; ) {
      const { bytesWritten } = await this.#handle.write(rest, 0, rest.length, this.#bytes).catch(failOn(this.#out));
      this.#bytes += bytesWritten;
      rest = rest.subarray(bytesWritten);
    }
  }

  async finish(): Promise<void> {
    await this.#handle.sync();
    await this.#handle.close();
    await renamePatiently(this.#path, this.#out).catch(failOn(this.#out));
    await rm(dirname(this.#path), { recursive: true, force: true });
  }

  /** Call this whether or not the work succeeded. */
  async close(): Promise<void> {
    await this.#handle.close();
    if (this.#bytes === 0) await rm(this.#path, { force: true });
    await this.#unlock();
    await rmdir(dirname(this.#path)).catch(() => {});
  }
}
