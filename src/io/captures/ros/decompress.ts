import { createRequire } from 'node:module';
import { InputError } from '../../../support/errors.js';
import { quote } from '../../../support/text.js';
import { checkChunkSize } from './container.js';

type Decompress = (data: Uint8Array, size: number) => Uint8Array;

const require = createRequire(import.meta.url);

/** Its loader takes over the whole process's handling of uncaught errors, which is not a library's to do. */
async function loadBzip2(): Promise<Decompress> {
  const events = ['uncaughtException', 'unhandledRejection'];
  const emitter: NodeJS.EventEmitter = process;
  const before = new Set(events.flatMap((event) => emitter.listeners(event)));
  const starting = (require('@foxglove/wasm-bz2') as typeof import('@foxglove/wasm-bz2')).init();
  for (const event of events) {
    for (const listener of emitter.listeners(event))
      if (!before.has(listener)) emitter.off(event, listener as () => void);
  }
  const bzip2 = await starting;
  return (data, size) => bzip2.decompress(data, size);
}

async function loadLz4(): Promise<Decompress> {
  // The library keeps one context, which an error leaves unusable, so each load must be a new instance.
  delete require.cache[require.resolve('@foxglove/wasm-lz4')];
  const decompress = require('@foxglove/wasm-lz4') as Decompress & { isLoaded: Promise<unknown> };
  await decompress.isLoaded;
  return decompress;
}

async function loadZstd(): Promise<Decompress> {
  const zstd = require('@foxglove/wasm-zstd') as { decompress: Decompress; isLoaded: Promise<unknown> };
  await zstd.isLoaded;
  return zstd.decompress;
}

const LOADERS = new Map(Object.entries({ bz2: loadBzip2, lz4: loadLz4, zstd: loadZstd }));
const loaded = new Map<string, Promise<Decompress>>();

/** The content of a chunk, which cannot grow past the `size` that it states. Throws a plain error if it is damaged. */
export async function decompress(
  compression: string,
  data: Uint8Array,
  size: number,
  file: string,
): Promise<Uint8Array> {
  if (compression === '' || compression === 'none') return data;
  checkChunkSize(size, file);
  const load = LOADERS.get(compression);
  if (!load)
    throw new InputError(`is compressed with ${quote(compression)}. Write it again with lz4, or with none.`, { file });
  if (!loaded.has(compression)) loaded.set(compression, load());
  const run = await (loaded.get(compression) as Promise<Decompress>);
  try {
    const content = run(data, size);
    if (content.length !== size) throw new Error('The chunk has another size than it states.');
    return content;
  } catch (error) {
    loaded.delete(compression);
    throw error;
  }
}

/** rosbag2 can compress each message by itself, as a zstd frame that states its size. Others are returned as they are. */
export async function unpackMessage(data: Uint8Array, file: string): Promise<Uint8Array> {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  if (bytes.length < 9 || bytes.readUInt32LE() !== 0xfd2fb528) return data;
  const [sizeFlag, singleSegment, dictionaryFlag] = [bytes[4] >> 6, (bytes[4] >> 5) & 1, bytes[4] & 3];
  const start = 6 - singleSegment + [0, 1, 2, 4][dictionaryFlag];
  const size = bytes.readUIntLE(start, [1, 2, 4, 6][sizeFlag]) + (sizeFlag === 1 ? 256 : 0);
  return decompress('zstd', data, size, file);
}
