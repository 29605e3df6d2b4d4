import type { Readable } from 'node:stream';
import { discard } from '../../support/discard.js';

/**
 * Cuts a pipe into blocks of one size. The writer waits while no block is asked for.
 *
 * @example
 * const frames = new Blocks(ffmpeg.output, width * height);
 * for (let pixels = await frames.next(); pixels; pixels = await frames.next()) show(pixels);
 */
export class Blocks {
  readonly #stream: Readable;
  readonly #size: number;
  readonly #spare: Uint8Array[];
  readonly #chunks: Buffer<ArrayBuffer>[] = [];
  /** Bytes of the first chunk. */
  #used = 0;
  #isReading = false;
  #hasEnded = false;
  #wake?: () => void;

  /** Blocks are taken from `spare` while it has some of the right size. */
  constructor(stream: Readable, size: number, spare: Uint8Array[] = []) {
    this.#stream = stream;
    this.#size = size;
    this.#spare = spare;
    const end = (): void => {
      this.#hasEnded = true;
      this.#wake?.();
    };
    stream.on('end', end).on('close', end).on('error', end);
    stream.on('data', (chunk) => {
      this.#chunks.push(chunk);
      if (!this.#isReading) stream.pause();
      this.#wake?.();
    });
  }

  /** Undefined after the last. */
  async next(): Promise<Uint8Array | undefined> {
    const size = this.#size;
    const block = this.#spare.at(-1)?.length === size ? (this.#spare.pop() as Uint8Array) : new Uint8Array(size);
    for (let filled = 0; filled < size; ) {
      const [chunk] = this.#chunks;
      if (!chunk && this.#hasEnded) return undefined;
      if (chunk) filled += this.#copy(chunk, block, filled);
      else await this.#readUntil(this.#news());
    }
    return block;
  }

  /** The next block of another pipe of the same writer, who may have to get rid of more of ours first. */
  nextOf(other: Blocks): Promise<Uint8Array | undefined> {
    return this.#readUntil(other.next());
  }

  #news(): Promise<void> {
    return new Promise((wake) => {
      this.#wake = wake;
    });
  }

  async #readUntil<Value>(event: Promise<Value>): Promise<Value> {
    this.#isReading = true;
    this.#stream.resume();
    const value = await event;
    this.#isReading = false;
    return value;
  }

  #copy(chunk: Buffer<ArrayBuffer>, block: Uint8Array, filled: number): number {
    const copied = chunk.copy(block, filled, this.#used);
    this.#used += copied;
    if (this.#used < chunk.length) return copied;
    this.#chunks.shift();
    this.#used = 0;
    if (chunk.length === chunk.buffer.byteLength) discard(chunk.buffer);
    return copied;
  }
}
