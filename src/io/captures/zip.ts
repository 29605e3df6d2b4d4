import { buffer } from 'node:stream/consumers';
import type { Entry, ZipFile } from 'yauzl';
import { InputError, messageOf } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { quote } from '../../support/text.js';

/** Reads files of an archive into memory, one at a time. Nothing is unpacked to the disk, so names can do no harm. */
export interface Archive {
  readonly names: readonly string[];
  /** Yields the content of each, or the error that reading it gave. */
  read(names: readonly string[]): AsyncGenerator<Buffer | InputError>;
}

export async function openZip(file: string): Promise<Archive> {
  const { default: yauzl } = await import('yauzl');
  const damaged = (error: unknown): InputError =>
    new InputError(`is a damaged archive (${quote(messageOf(error))}). Copy or export it again.`, { file });
  // Undecoded, a name such as "../a" is only a label, and no reason to give up the other files.
  const open = (): Promise<ZipFile> => yauzl.openPromise(file, { autoClose: false, decodeStrings: false });
  const entries = new Map<string, Entry>();
  let zip: ZipFile | undefined;
  try {
    zip = await open();
    if (zip.entryCount > 4 * LIMITS.frames) throw new Error(`more than ${4 * LIMITS.frames} files`);
    for await (const entry of zip.eachEntry()) entries.set(String(entry.fileName), entry);
  } catch (error) {
    throw damaged(error);
  } finally {
    zip?.close();
  }

  async function contentOf(name: string, opened: ZipFile): Promise<Buffer | InputError> {
    const entry = entries.get(name) as Entry;
    // The library stops a file that grows past the size that it states.
    if (entry.uncompressedSize > LIMITS.chunkBytes) {
      return new InputError(`${quote(name)} unpacks to more than the limit of ${LIMITS.chunkBytes / 2 ** 20} MiB.`, {
        file,
      });
    }
    return opened.openReadStreamPromise(entry).then(buffer).catch(damaged);
  }

  async function* read(names: readonly string[]): AsyncGenerator<Buffer | InputError> {
    const opened = await open();
    try {
      for (const name of names) yield await contentOf(name, opened);
    } finally {
      opened.close();
    }
  }
  return { names: [...entries.keys()], read };
}
