import { join } from 'node:path';
import type { Detection } from '../../scene/detection.js';
import { InputError } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { checkShape, linesOf, quote, readBytes, readText } from '../../support/text.js';
import { parseLocalNumber } from '../table.js';
import { clockFromNames } from '../time/frame-clock.js';
import { parseNpyMasks } from './npy-masks.js';
import {
  checkScore,
  type DetectionSource,
  fitDetections,
  labelOf,
  labelSchema,
  maskDetection,
  type ReaderOptions,
  sourceOf,
} from './source.js';

const SUFFIX = /\.(classes|score|masks\.npy)$/;

export const isDeticName = (name: string): boolean => SUFFIX.test(name);

async function readColumn<Value>(
  file: string,
  parse: (text: string, place: { file: string; line: number }) => Value,
): Promise<Value[]> {
  const lines = [...linesOf(await readText(file, LIMITS.settingsBytes))].filter(({ text }) => text.trim() !== '');
  return lines.map(({ text, line }) => parse(text.trim(), { file, line }));
}

async function readFrame(prefix: string, options: ReaderOptions): Promise<Detection[]> {
  const labels = await readColumn(`${prefix}.classes`, (text, place) =>
    /^\d+$/.test(text) ? labelOf(Number(text), options.labels ?? [], place) : checkShape(text, labelSchema, place),
  );
  const scores = await readColumn(`${prefix}.score`, (text, place) => {
    const score = parseLocalNumber(text);
    if (!score) throw new InputError(`${quote(text)} is not a number. Expected one score a line.`, place);
    return checkScore(score.value, place);
  });
  const file = `${prefix}.masks.npy`;
  const masks = parseNpyMasks(await readBytes(file, LIMITS.maskFileBytes), file);
  if (labels.length !== masks.length || scores.length !== masks.length) {
    const counts = `${masks.length} masks, beside ${labels.length} classes and ${scores.length} scores`;
    throw new InputError(`holds ${counts}. Each detection needs one of each.`, { file });
  }
  return masks.flatMap((mask, at) =>
    fitDetections(maskDetection(labels[at], scores[at], mask), mask, options, { file }),
  );
}

/** The GAPSLAM authors' folders: `ID.classes` and `ID.score` with a line per detection, and `ID.masks.npy`. */
export async function readDeticFolder(
  folder: string,
  names: readonly string[],
  options: ReaderOptions,
): Promise<DetectionSource> {
  const present = new Set(names);
  const ids = [...new Set(names.filter(isDeticName).map((name) => name.replace(SUFFIX, '')))];
  if (ids.length === 0) throw new InputError('holds no ID.classes, ID.score and ID.masks.npy files.', { file: folder });
  const missing = ids
    .flatMap((id) => [`${id}.classes`, `${id}.score`, `${id}.masks.npy`])
    .find((name) => !present.has(name));
  if (missing)
    throw new InputError(`${quote(missing)} is missing. Each frame needs all three files.`, { file: folder });
  const clock = await clockFromNames(
    ids.map((id) => `${id}.npy`),
    options,
  );
  return sourceOf(clock, (index) => readFrame(join(folder, ids[index]), options));
}
