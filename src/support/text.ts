import { createReadStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import type { z } from 'zod';
import { InputError, messageOf, type Place } from './errors.js';
import { explainFileError } from './file-errors.js';
import { LIMITS } from './limits.js';

/** The whole of a file or pipe, refused as soon as it is known to exceed `maxBytes`. */
export async function readBytes(path: string, maxBytes: number): Promise<Buffer> {
  const tooLarge = (): InputError =>
    new InputError(`larger than the limit of ${maxBytes / 2 ** 20} MiB. Is it the right file?`, { file: path });
  try {
    const stats = await stat(path);
    if (stats.size > maxBytes) throw tooLarge();
    if (stats.isFile() && stats.size > 0) return await readFile(path);
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > maxBytes) throw tooLarge();
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } catch (error) {
    throw explainFileError(error, path);
  }
}

function encodingOf(bytes: Uint8Array): string {
  // Without a byte-order mark, UTF-16 shows in the zero half of its first two characters.
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] && bytes[1] === 0 && bytes[3] === 0)) return 'utf-16le';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[1] && bytes[0] === 0 && bytes[2] === 0)) return 'utf-16be';
  return 'utf-8';
}

/** Text with `\n` line ends and no byte-order mark. Bytes of a legacy code page become U+FFFD, never a guess. */
export function decodeText(bytes: Uint8Array, file: string): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes('\0')) throw new InputError('not a text file in UTF-8 or UTF-16. Is it the right file?', { file });
  // Files joined with `cat` keep a byte-order mark each, and DOS tools end a file with Ctrl-Z.
  const unmarked = text.replaceAll('\uFEFF', '');
  return (unmarked.endsWith('\x1a') ? unmarked.slice(0, -1) : unmarked).replace(/\r\r?\n|\r/g, '\n');
}

export async function readText(path: string, maxBytes: number = LIMITS.textBytes): Promise<string> {
  return decodeText(await readBytes(path, maxBytes), path);
}

/** The lines of a text with their numbers, without holding them all at once. */
export function* linesOf(text: string): Generator<{ text: string; line: number }> {
  for (let start = 0, line = 1; start < text.length; line++) {
    const found = text.indexOf('\n', start);
    const end = found < 0 ? text.length : found;
    yield { text: text.slice(start, end), line };
    start = end + 1;
  }
}

/** A short, printable excerpt of the user's text, for a message. */
export const quote = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

export function parseJson(text: string, place: Place): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /at position (\d+)/.exec(messageOf(error));
    const line = place.line ?? (position ? text.slice(0, Number(position[1])).split('\n').length : undefined);
    const cause = text.trim() === '' ? 'it is empty' : messageOf(error).replace(/[\s\p{Cc}]+/gu, ' ');
    throw new InputError(`not valid JSON (${cause}). Was it cut short or edited by hand?`, { file: place.file, line });
  }
}

/** The value as the schema types it; the error names the first key that is wrong. */
export function checkShape<Schema extends z.ZodType>(value: unknown, schema: Schema, place: Place): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0];
  const key = path.map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part)}`)).join('');
  throw new InputError(key ? `${key.replace(/^\./, '')}: ${message}` : message, place);
}

export async function readJson<Schema extends z.ZodType>(path: string, schema: Schema): Promise<z.output<Schema>> {
  return checkShape(parseJson(await readText(path), { file: path }), schema, { file: path });
}
