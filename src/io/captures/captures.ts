import { open, stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { InputError } from '../../support/errors.js';
import { failOn } from '../../support/file-errors.js';
import { listFolder } from '../frames/folder-layout.js';
import type { Capture, CaptureOptions, CaptureReader, Entrance, RecordedLens, RecordedPoses } from './capture.js';
import { readColmap } from './colmap.js';
import { readIosLogger } from './ios-logger.js';
import { readNerfstudio } from './nerfstudio.js';
import { readPoseFiles } from './pose-files.js';
import { readRecord3d } from './record3d.js';
import { readBag } from './ros/bag.js';
import { readStrayScanner } from './stray-scanner.js';

/** An app's own files come before what was derived from them, and `transforms.json` before the model that it is made of. */
const READERS: readonly CaptureReader[] = [
  readStrayScanner,
  readIosLogger,
  readRecord3d,
  readNerfstudio,
  readColmap,
  readPoseFiles,
  readBag,
];

const HEAD_BYTES = 2 ** 14;

/** Undefined for a pipe, which can be read only once, and for a wrong path, which the caller's reader will explain. */
async function enter(path: string): Promise<Entrance | undefined> {
  const stats = await stat(path).catch(() => undefined);
  if (stats?.isDirectory()) return { path, folder: path, names: await listFolder(path) };
  if (!stats?.isFile()) return undefined;
  const handle = await open(path).catch(failOn(path));
  const { buffer, bytesRead } = await handle.read(Buffer.alloc(HEAD_BYTES)).finally(() => handle.close());
  // Without its zeros, UTF-16 shows the same words as UTF-8.
  const head = buffer.toString('latin1', 0, bytesRead).replaceAll('\0', '');
  return { path, folder: dirname(path), file: { name: basename(path), head }, names: [] };
}

/**
 * The capture that a folder is, or that a file is or belongs to. Undefined for anything else, such as a video.
 *
 * @example
 * const capture = await findCapture('scan/transforms.json');
 * console.log(capture?.format, (await capture?.poses())?.poses.length);
 */
export async function findCapture(path: string, options: CaptureOptions = {}): Promise<Capture | undefined> {
  const entrance = await enter(path);
  for (const read of entrance ? READERS : []) {
    const capture = await read(entrance as Entrance, options);
    if (capture) return capture;
  }
  return undefined;
}

export async function requirePoses(capture: Capture, file: string): Promise<RecordedPoses> {
  const poses = await capture.poses();
  if (!poses) throw new InputError(`this ${capture.format} holds no poses of the camera.`, { file });
  return poses;
}

export async function requireLens(capture: Capture, file: string): Promise<RecordedLens> {
  const lens = await capture.lens();
  if (!lens) throw new InputError(`this ${capture.format} holds no calibration. Give another, or --fov.`, { file });
  return lens;
}
