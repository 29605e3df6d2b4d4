import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { readLabels } from '../../detection/labels.js';
import { InputError } from '../../support/errors.js';
import { failOn } from '../../support/file-errors.js';
import { parseJson, readText } from '../../support/text.js';
import type { DetectionFormat } from '../choices.js';
import { largestSeries, listFolder } from '../frames/folder-layout.js';
import { isDeticName, readDeticFolder } from './detic.js';
import { readCoco, readOaSlam } from './json.js';
import { readJsonLines } from './jsonl.js';
import type { DetectionSource, ReaderOptions } from './source.js';
import { readTextFolder } from './text.js';

export type { DetectionSource } from './source.js';

export interface DetectionsOptions extends Omit<ReaderOptions, 'labels'> {
  /** Class names by id, or what `--labels` takes. */
  readonly labels?: string | readonly string[];
  /** Detected when unset. */
  readonly format?: DetectionFormat;
}

const KNOWN = "gapslam's detections.jsonl, COCO results or OA-SLAM's JSON, or an Ultralytics, EAO-SLAM or Detic folder";
const FOLDER_FORMATS: readonly DetectionFormat[] = ['eao-slam', 'ultralytics', 'detic'];

async function readFile(
  file: string,
  format: DetectionFormat | undefined,
  options: ReaderOptions,
): Promise<DetectionSource> {
  const text = await readText(file);
  const start = text.slice(0, 1000).trimStart();
  if (!/^[[{]/.test(start)) throw new InputError(`holds no detections. Expected ${KNOWN}.`, { file });
  const ours = /\.(jsonl|ndjson)$/i.test(file) || /^\{ ?"(formatVersion|time|frame|width|detections)"/.test(start);
  if (format ? format === 'jsonl' : ours) return readJsonLines(text, file, options);
  const value = parseJson(text, { file });
  const first: unknown = Array.isArray(value) ? value[0] : undefined;
  const perFrame = typeof first === 'object' && first !== null && 'detections' in first;
  return ((format ? format === 'oa-slam' : perFrame) ? readOaSlam : readCoco)(value, file, options);
}

async function readFolder(
  folder: string,
  format: DetectionFormat | undefined,
  options: ReaderOptions,
): Promise<DetectionSource> {
  const names = await listFolder(folder);
  if (format ? format === 'detic' : names.some(isDeticName)) return readDeticFolder(folder, names, options);
  const inside = !format && names.includes('detections.jsonl') ? 'detections.jsonl' : undefined;
  if (inside) return readFile(join(folder, inside), format, options);
  // Ultralytics saves into a `labels` subfolder, and labelling tools leave a `classes.txt` among the labels.
  const texts = names.filter((name) => /\d.*\.txt$/i.test(name));
  const labels =
    options.labels ?? (names.includes('classes.txt') ? await readLabels(join(folder, 'classes.txt')) : undefined);
  if (texts.length === 0 && names.includes('labels'))
    return readFolder(join(folder, 'labels'), format, { ...options, labels });
  if (texts.length === 0) throw new InputError(`holds no detections. Expected ${KNOWN}.`, { file: folder });
  const textFormat = format === 'eao-slam' || format === 'ultralytics' ? format : undefined;
  return readTextFolder(folder, largestSeries(texts, folder), textFormat, { ...options, labels });
}

/** Opens saved detections in any known format, for a camera of the given size. */
export async function readDetections(path: string, options: DetectionsOptions): Promise<DetectionSource> {
  const { format } = options;
  const isFolder = (await stat(path).catch(failOn(path))).isDirectory();
  if (format && FOLDER_FORMATS.includes(format) !== isFolder) {
    throw new InputError(`the format ${format} is a ${isFolder ? 'file' : 'folder'}, which this is not.`, {
      file: path,
    });
  }
  const labels = typeof options.labels === 'string' ? await readLabels(options.labels) : options.labels;
  return (isFolder ? readFolder : readFile)(path, format, { ...options, labels });
}
