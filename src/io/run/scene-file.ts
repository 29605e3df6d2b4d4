import { readFile } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { createGzip, gunzip } from 'node:zlib';
import { decodeScene } from '../../scene/decode.js';
import { encodeScene } from '../../scene/encode.js';
import type { Scene } from '../../scene/scene.js';
import { damagedScene } from '../../scene/tables.js';
import { InputError, messageOf } from '../../support/errors.js';

/** Scenes shrink to about half. A file that claims far more is refused before it fills the memory. */
const MOST_EXPANSION = 64;
const LEAST_ROOM = 2 ** 24;
/** Where gzip's header names the operating system, and the value for none. */
const SYSTEM = { at: 9, unknown: 255 };

/** The content of a scene file. Its checksum is that of gzip, which also opens it. */
export async function packScene(scene: Scene): Promise<Uint8Array> {
  const bytes = Buffer.concat(
    await Readable.from(encodeScene(scene))
      .pipe(createGzip({ level: 1, chunkSize: 2 ** 20 }))
      .toArray(),
  );
  bytes[SYSTEM.at] = SYSTEM.unknown;
  return bytes;
}

export async function readScene(file: string): Promise<Scene> {
  const packed = await readFile(file).catch((error: unknown) => {
    throw new InputError(
      `cannot be read (${messageOf(error)}). Name the scene in the folder of a run, of under 2 GiB.`,
      { file },
    );
  });
  const maxOutputLength = Math.min(2 ** 32 - 1, LEAST_ROOM + MOST_EXPANSION * packed.length);
  const bytes = await promisify(gunzip)(packed, { maxOutputLength }).catch((error: unknown) => {
    throw damagedScene(file, `it does not unpack (${messageOf(error)})`);
  });
  return decodeScene(bytes, file);
}
