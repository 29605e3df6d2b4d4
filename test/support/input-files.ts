import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { findFfmpeg } from '../../src/io/video/ffmpeg.js';
import { InputError } from '../../src/support/errors.js';
import type { Image } from '../../src/support/image.js';

/** A folder that goes when the test file ends. Call it at the top level. */
export function scratchFiles() {
  const root = mkdtempSync(join(tmpdir(), 'gapslam-io-'));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  let count = 0;
  /** A new folder with these files. */
  const folder = (files: Record<string, string | Uint8Array> = {}) => {
    const path = join(root, `case ${count++}`);
    mkdirSync(path);
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(path, name)), { recursive: true });
      writeFileSync(join(path, name), content);
    }
    return path;
  };
  const file = (name: string, content: string | Uint8Array) => join(folder({ [name]: content }), name);
  return { folder, file };
}

export function collectWarnings() {
  const warnings: string[] = [];
  return { warnings, warn: (message: string) => void warnings.push(message) };
}

/** The message of the one-line `InputError` with which the work must fail. */
export async function refusal(work: Promise<unknown> | (() => unknown)) {
  const outcome = await (typeof work === 'function' ? Promise.resolve().then(work) : work).then(
    () => 'accepted',
    (error) => error,
  );
  expect(outcome).toBeInstanceOf(InputError);
  expect(outcome.message).not.toContain('\n');
  return outcome.message as string;
}

export const range = (count: number, start = 0, step = 1) =>
  Array.from({ length: count }, (_, at) => start + at * step);

export const CARD = { width: 64, height: 48 };

/** RGB pixels that show their number in binary along the top, above a red left and a blue right. */
export function card(number: number) {
  const data = Buffer.alloc(CARD.width * CARD.height * 3);
  for (let y = 0; y < CARD.height; y++) {
    for (let x = 0; x < CARD.width; x++) {
      const bit = (number >> (x >> 3)) & 1 ? 255 : 0;
      data.set(y < 16 ? [bit, bit, bit] : x < 32 ? [200, 0, 0] : [0, 0, 200], 3 * (y * CARD.width + x));
    }
  }
  return data;
}

export function pixelAt({ data, width, height, channels }: Image, across: number, down: number) {
  const start = channels * (Math.floor(down * height) * width + Math.floor(across * width));
  return [...data.subarray(start, start + channels)];
}

/** The number that an upright card shows, at any size. */
export const numberOn = (image: Image) =>
  range(8).reduce((number, bit) => number + (pixelAt(image, (bit + 0.5) / 8, 1 / 6)[0] > 110 ? 2 ** bit : 0), 0);

export function ffmpeg(args: string[], input?: Uint8Array) {
  execFileSync(findFfmpeg(), ['-v', 'error', '-y', ...args], { input, stdio: 'pipe' });
}

/** Encodes cards 0, 1, 2 and so on at 30 frames a second, by default as H.264 with B-frames. */
export function cardVideo(path: string, count: number, encoding = '-c:v libx264 -g 12 -bf 2 -pix_fmt yuv420p') {
  const input = `-f rawvideo -pix_fmt rgb24 -s ${CARD.width}x${CARD.height} -r 30 -i -`;
  ffmpeg([...input.split(' '), ...encoding.split(' '), `file:${path}`], Buffer.concat(range(count).map(card)));
  return path;
}

/** An MP4 or MOV with its video track's display matrix set to a clockwise turn, as a phone writes it. */
export function withRotationFlag(video: Buffer, degrees: number) {
  const flagged = Buffer.from(video);
  const matrix = flagged.lastIndexOf('tkhd') + 44;
  const [cos, sin] = [Math.cos, Math.sin].map((f) => Math.round(f((degrees * Math.PI) / 180)) * 0x10000);
  for (const [entry, value] of [cos, sin, 0, -sin, cos].entries()) flagged.writeInt32BE(value, matrix + 4 * entry);
  return flagged;
}

/** The bytes of a NumPy file, format 1.0. */
export function npy(type: string, shape: number[], values: Uint8Array, fortran = false) {
  const fields = `'descr': '${type}', 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape.join(', ')},)`;
  const header = `${`{${fields}, }`.padEnd(117)}\n`;
  return Buffer.concat([
    Buffer.from(`\x93NUMPY\x01\x00${String.fromCharCode(header.length)}\x00${header}`, 'latin1'),
    values,
  ]);
}
