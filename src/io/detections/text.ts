import { join } from 'node:path';
import type { Detection } from '../../scene/detection.js';
import type { Box } from '../../scene/mask.js';
import { InputError, type Place } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { readText } from '../../support/text.js';
import { Table } from '../table.js';
import { clockFromNames } from '../time/frame-clock.js';
import { maskFromPolygons } from './mask-formats.js';
import {
  boxDetection,
  checkBoxesFit,
  checkScore,
  type DetectionSource,
  labelOf,
  maskDetection,
  type ReaderOptions,
  sourceOf,
} from './source.js';

export type TextFormat = 'eao-slam' | 'ultralytics';

interface NumberRow extends Place {
  readonly id: number;
  /** The columns after the class. */
  readonly values: readonly number[];
}

/** How many files, spread over the folder, decide its format. */
const SAMPLED_FILES = 100;

async function readRows(file: string): Promise<NumberRow[]> {
  const table = new Table(await readText(file), file, LIMITS.detectionsPerFrame);
  const rows: NumberRow[] = [];
  for (const row of table.rows()) {
    const [id, ...values] = row.cells.map((_, column) => table.number(row, column));
    rows.push({ file, line: row.line, id, values });
  }
  if (rows.length === 0 && table.preamble.some((cells) => cells.length < 5) && table.preamble.length > 2) {
    throw new InputError('holds text, not rows of a class id and a box. Remove it from the folder.', { file });
  }
  return rows;
}

const pixelBox = ([x, y, width, height]: readonly number[]): Box => [x, y, x + width, y + height];

/** `class x y w h [score]`, in pixels from the top left. */
function fromPixels(row: NumberRow, options: ReaderOptions): Detection[] {
  const { id, values } = row;
  if (values.length !== 4 && values.length !== 5) {
    throw new InputError(`found ${values.length + 1} columns. Expected "class x y w h score".`, row);
  }
  return boxDetection(labelOf(id, options.labels, row), checkScore(values[4] ?? 1, row), pixelBox(values), options);
}

/** `class cx cy w h` or `class x y x y …`, as shares of the image, then perhaps a score, then perhaps a track's id. */
function fromShares(row: NumberRow, tracked: boolean, options: ReaderOptions): Detection[] {
  const values = tracked && Number.isInteger(row.values.at(-1)) ? row.values.slice(0, -1) : [...row.values];
  const score = values.length % 2 === 1 ? checkScore(values.pop() ?? 1, row) : 1;
  if (values.length < 4 || values.some((value) => Math.abs(value - 0.5) > 1)) {
    throw new InputError('expected "class cx cy w h [score]" or "class x y x y … [score]", each from 0 to 1.', row);
  }
  const label = labelOf(row.id, options.labels, row);
  const pixels = values.map((value, index) => value * (index % 2 === 0 ? options.width : options.height));
  if (pixels.length > 4) return maskDetection(label, score, maskFromPolygons([pixels], options, row));
  const [x, y, width, height] = pixels;
  return boxDetection(label, score, pixelBox([x - width / 2, y - height / 2, width, height]), options);
}

/** Ultralytics names the labels of a video NAME_1.txt and so on, counting from 1 and skipping frames with nothing. */
const isOfVideo = (names: readonly string[]): boolean =>
  names.every((name) => /_[1-9]\d{0,6}\.txt$/i.test(name)) && !/^(frame|img|image|rgb)s?_\d+\./i.test(names[0]);

const countFromZero = (name: string): string => name.replace(/\d+(?=\.txt$)/i, (digits) => String(Number(digits) - 1));

/** A folder with a text file for each frame: EAO-SLAM's boxes in pixels, or Ultralytics' boxes and polygons. */
export async function readTextFolder(
  folder: string,
  names: readonly string[],
  format: TextFormat | undefined,
  options: ReaderOptions,
): Promise<DetectionSource> {
  const stride = Math.ceil(names.length / SAMPLED_FILES);
  const sampled = names.filter((_, index) => index % stride === 0);
  const sample = (await Promise.all(sampled.map((name) => readRows(join(folder, name))))).flat();
  const inPixels = format ? format === 'eao-slam' : sample.some(({ values }) => values[2] > 2 && values[3] > 2);
  const tracked =
    sample.some(({ values }) => values.length > 4 && values[values.length - 1] >= 2) ||
    (sample.length > 0 && sample.every(({ values }) => values.length === 6 && values[5] === 1));
  const convert = (row: NumberRow): Detection[] =>
    inPixels ? fromPixels(row, options) : fromShares(row, tracked, options);
  for (const row of sample.slice(0, 200)) convert(row);
  if (inPixels)
    checkBoxesFit(
      sample.map(({ values }) => pixelBox(values)),
      options,
      '"class x y w h score"',
      folder,
    );
  const clock = await clockFromNames(!inPixels && isOfVideo(names) ? names.map(countFromZero) : names, options);
  return sourceOf(clock, async (index) => (await readRows(join(folder, names[index]))).flatMap(convert));
}
