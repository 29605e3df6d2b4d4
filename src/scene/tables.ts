// The container of a saved scene: one line that names it, one line of JSON, and then tables of little-endian numbers.
import { InputError } from '../support/errors.js';

/** It changes only when an older reader would misread the file. */
export const SCENE_VERSION = 2;

const FIRST_LINE = /^gapslam scene (\d{1,9})\n/;
const NEW_LINE = 10;
/** Products of numbers under this stay finite. */
const LARGEST = 1e50;

type Numbers = Float64Array | Float32Array | Uint32Array | Int32Array | Uint8Array;

export const damagedScene = (file: string, fault: string): InputError =>
  new InputError(`is damaged: ${fault}. Copy it again, or repeat the run with --force.`, { file });

export function packTables(header: unknown, tables: readonly Numbers[]): Uint8Array[] {
  const text = new TextEncoder().encode(`gapslam scene ${SCENE_VERSION}\n${JSON.stringify(header)}\n`);
  return [text, ...tables.map(({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength))];
}

/**
 * Reads what `packTables` wrote, one table after another.
 *
 * @example
 * const reader = new TableReader(bytes, 'scene.bin');
 * const poses = reader.take(Float64Array, 7 * count, 'poses');
 * reader.end();
 */
export class TableReader {
  readonly header: unknown;
  readonly version: number;
  readonly #bytes: Uint8Array;
  readonly #file: string;
  #at: number;

  constructor(bytes: Uint8Array, file: string) {
    this.#bytes = bytes;
    this.#file = file;
    const [line, version] = FIRST_LINE.exec(new TextDecoder().decode(bytes.subarray(0, 32))) ?? [];
    if (!line) throw new InputError('is no scene of gapslam. Take it from the folder of a run.', { file });
    this.version = Number(version);
    if (this.version > SCENE_VERSION) {
      throw new InputError(
        `has format version ${version}, and this gapslam reads up to ${SCENE_VERSION}. Update gapslam.`,
        { file },
      );
    }
    this.#at = bytes.indexOf(NEW_LINE, line.length) + 1;
    try {
      this.header = JSON.parse(new TextDecoder().decode(bytes.subarray(line.length, this.#at)));
    } catch {
      throw damagedScene(file, 'its header is no JSON');
    }
  }

  take<T extends Numbers>(
    type: { new (length: number): T; BYTES_PER_ELEMENT: number },
    length: number,
    name: string,
  ): T {
    const end = this.#at + length * type.BYTES_PER_ELEMENT;
    if (end > this.#bytes.length) throw damagedScene(this.#file, `it ends within its ${name}`);
    const table = new type(length);
    new Uint8Array(table.buffer).set(this.#bytes.subarray(this.#at, end));
    this.#at = end;
    const isFloat = table instanceof Float64Array || table instanceof Float32Array;
    const wrong = isFloat ? table.findIndex((value) => !(Math.abs(value) < LARGEST)) : -1;
    if (wrong >= 0) throw damagedScene(this.#file, `number ${wrong} of its ${name} is out of range`);
    return table;
  }

  /** What follows the tables taken so far. */
  get rest(): Uint8Array {
    return this.#bytes.subarray(this.#at);
  }

  end(): void {
    if (this.#at < this.#bytes.length) throw damagedScene(this.#file, 'it goes on after its last table');
  }
}
