import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Pose3 } from '../../geometry/se3.js';
import { InputError } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { linesOf, quote, readBytes, readText } from '../../support/text.js';
import type { Calibration } from '../camera/calibration.js';
import { colmapCalibration } from '../camera/colmap.js';
import { parseLocalNumber } from '../table.js';
import { checkedPose } from '../trajectory/input-pose.js';
import { BinaryFile } from './binary-file.js';

export interface ColmapImage {
  readonly name: string;
  readonly camera: number;
  /** As written: world-to-camera, with w first. */
  readonly worldFromCamera: Pose3;
}

/** By the id that the binary form has in place of a name: each model, and the number of its parameters. */
// biome-ignore format: a table
const BINARY_MODELS: readonly (readonly [string, number])[] = [
  ['SIMPLE_PINHOLE', 3], ['PINHOLE', 4], ['SIMPLE_RADIAL', 4], ['RADIAL', 5], ['OPENCV', 8], ['OPENCV_FISHEYE', 8],
  ['FULL_OPENCV', 12], ['FOV', 5], ['SIMPLE_RADIAL_FISHEYE', 4], ['RADIAL_FISHEYE', 5], ['THIN_PRISM_FISHEYE', 12],
];

/** An id, a quaternion, a translation, a camera's id and a name. */
const IMAGE_LINE = /^\s*\d+((?:\s+\S+){7})\s+(\d+)\s+(\S.*)$/;
/** Bytes: an image's id, pose and camera; and the x, y and point of one of its features. */
const [IMAGE_BYTES, FEATURE_BYTES] = [64, 24];
const MAX_NAME_BYTES = 4096;

export const looksLikeImageList = (head: string): boolean =>
  /^\W{0,3}\d{1,10}(?:[ \t]+[-+\d.,e]{1,30}){7}[ \t]+\d{1,10}[ \t]+[^\n\r]{1,300}\.[a-z]{3,4}[ \t]*$/im.test(head) ||
  head.includes('IMAGE_ID, QW, QX, QY, QZ');

/** With its features, the list of a long video is more than a string can hold. */
async function* linesIn(file: string): AsyncGenerator<{ text: string; line: number }> {
  const opened = await BinaryFile.open(file);
  await opened.close();
  if (opened.size <= LIMITS.settingsBytes) return yield* linesOf(await readText(file));
  let line = 0;
  for await (const text of createInterface({ input: createReadStream(file), crlfDelay: Number.POSITIVE_INFINITY })) {
    yield { text, line: ++line };
  }
}

/** Each image has a line of its own and one of features, which is often empty and which editors then drop. */
export async function readTextImages(file: string): Promise<ColmapImage[]> {
  const images: ColmapImage[] = [];
  let featuresNext = false;
  for await (const { text, line } of linesIn(file)) {
    if (/^\s*(#|$)/.test(text)) continue;
    const isFeatures = /\s-?\d+$/.test(text.trimEnd().slice(-40));
    if (featuresNext && isFeatures) {
      featuresNext = false;
      continue;
    }
    const [, pose = '', camera, name] = IMAGE_LINE.exec(text.slice(0, MAX_NAME_BYTES).trimEnd()) ?? [];
    const values = pose
      .trim()
      .split(/\s+/)
      .map((cell) => parseLocalNumber(cell)?.value ?? Number.NaN);
    if (values.some(Number.isNaN)) {
      const expected = 'IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME';
      throw new InputError(`expected "${expected}", not ${quote(text)}. Correct or remove this line.`, { file, line });
    }
    images.push({
      name,
      camera: Number(camera),
      worldFromCamera: checkedPose(values.slice(4), values.slice(0, 4), { file, line }),
    });
    featuresNext = true;
    if (images.length > LIMITS.frames) break;
  }
  return images;
}

const cutShort = (file: string): InputError =>
  new InputError('is cut short, or is no COLMAP model. Copy or export it again.', { file });

const doubles = (bytes: Buffer, start: number, count: number): number[] =>
  Array.from({ length: count }, (_, index) => bytes.readDoubleLE(start + 8 * index));

/** Skips the features, which are nearly all of the file. */
export async function readBinaryImages(file: string): Promise<ColmapImage[]> {
  const binary = await BinaryFile.open(file);
  try {
    const count = binary.size < 8 ? Number.NaN : Number((await binary.read(0, 8)).readBigUInt64LE());
    if (!(count <= Math.min(LIMITS.frames, binary.size / IMAGE_BYTES))) throw cutShort(file);
    const images: ColmapImage[] = [];
    for (let position = 8; images.length < count; ) {
      const bytes = await binary.read(position, IMAGE_BYTES + MAX_NAME_BYTES);
      const nameEnd = bytes.indexOf(0, IMAGE_BYTES);
      if (nameEnd < 0 || nameEnd + 9 > bytes.length) throw cutShort(file);
      const worldFromCamera = checkedPose(doubles(bytes, 36, 3), doubles(bytes, 4, 4), { file });
      images.push({
        name: bytes.toString('utf8', IMAGE_BYTES, nameEnd),
        camera: bytes.readUInt32LE(60),
        worldFromCamera,
      });
      position += nameEnd + 9 + FEATURE_BYTES * Number(bytes.readBigUInt64LE(nameEnd + 1));
    }
    return images;
  } finally {
    await binary.close();
  }
}

export async function readBinaryCameras(file: string): Promise<Map<number, Calibration>> {
  const bytes = await readBytes(file, LIMITS.settingsBytes);
  const count = bytes.length < 8 ? 0 : Number(bytes.readBigUInt64LE());
  if (count === 0) throw cutShort(file);
  const cameras = new Map<number, Calibration>();
  for (let index = 0, position = 8; index < count; index++) {
    if (position + 24 > bytes.length) throw cutShort(file);
    const id = bytes.readInt32LE(position + 4);
    const [name, parameters] = BINARY_MODELS[id] ?? [`number ${id}`, 0];
    const [width, height] = [8, 16].map((offset) => Number(bytes.readBigUInt64LE(position + offset)));
    const end = position + 24 + 8 * parameters;
    if (end > bytes.length) throw cutShort(file);
    const values = doubles(bytes, position + 24, parameters);
    cameras.set(bytes.readUInt32LE(position), colmapCalibration(name, { width, height }, values, { file }));
    position = end;
  }
  return cameras;
}
