import { type FileHandle, open } from 'node:fs/promises';
import { InputError } from '../../support/errors.js';
import { failOn } from '../../support/file-errors.js';

/**
 * A file that is read piece by piece.
 *
 * @example
 * const file = await BinaryFile.open('drive.bag');
 * try { console.log(String(await file.read(0, 13))); } finally { await file.close(); }
 */
export class BinaryFile {
  readonly size: number;
  readonly #handle: FileHandle;

  private constructor(handle: FileHandle, size: number) {
    this.#handle = handle;
    this.size = size;
  }

  static async open(path: string): Promise<BinaryFile> {
    const handle = await open(path).catch(failOn(path));
    const stats = await handle.stat();
    if (stats.isFile()) return new BinaryFile(handle, stats.size);
    await handle.close();
    throw new InputError('a plain file is needed here.', { file: path });
  }

  /** Fewer bytes than asked for where the file ends, so a false length allocates nothing. */
  async read(position: number, length: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, this.size - position)));
    if (bytes.length === 0) return bytes;
    const { bytesRead } = await this.#handle.read(bytes, 0, bytes.length, position);
    return bytes.subarray(0, bytesRead);
  }

  close(): Promise<void> {
    return this.#handle.close();
  }
}
