import { z } from 'zod';
import type { Detection } from '../objects/detection.js';
import type { DetectionFate } from '../objects/results.js';
import { InputError, type Place } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { type DetectionSource, fitDetections, type ReaderOptions } from './detection-source.js';
import { checkSize, type Size, sameSize } from './image-size.js';
import { fromRunLength, runLengthSchema, toRunLength } from './mask-formats.js';
import { checkShape, linesOf, parseJson } from './text.js';
import { checkRising, readTimestamps } from './timestamps.js';

const FORMAT_VERSION = 1;

/** One frame's line of `detections.jsonl`. */
export interface DetectionsLine extends Size {
  /** Seconds, on the clock of the frames. */
  readonly time: number;
  readonly frame?: number;
  /** The image's file, in a folder. */
  readonly name?: string;
  readonly detections: readonly Detection[];
}

const versionSchema = z.object({ formatVersion: z.int().positive().default(FORMAT_VERSION) });

const lineSchema = z.object({
  time: z.number(),
  frame: z.int().nonnegative().optional(),
  name: z.string().optional(),
  width: z.int(),
  height: z.int(),
  detections: z
    .array(
      z.object({
        label: z.string().min(1),
        score: z.number().min(0).max(1),
        box: z
          .tuple([z.number(), z.number(), z.number(), z.number()])
          .refine(([x1, y1, x2, y2]) => x1 <= x2 && y1 <= y2, 'expected x1, y1, x2, y2, from top left to bottom right')
          .refine((box) => box.every((value) => Math.abs(value) <= 2 * LIMITS.imageSide), 'far outside the image'),
        mask: runLengthSchema.nullish(),
      }),
    )
    .max(LIMITS.detectionsPerFrame),
});

function refuseNonFinite(key: string, value: unknown): unknown {
  if (typeof value !== 'number' || Number.isFinite(value)) return value;
  throw new Error(`A detection's "${key}" is ${value}, so it was not written.`);
}

/** Ends with a line break. Numbers keep all their digits, so that a run from the file repeats the first exactly. */
export function formatDetectionsLine(line: DetectionsLine & { readonly fates?: readonly DetectionFate[] }): string {
  const { time, frame, name, width, height, fates } = line;
  const detections = line.detections.map(({ label, score, box, mask }, index) => ({
    label,
    score,
    box,
    ...fates?.[index],
    mask: mask && toRunLength(mask),
  }));
  const record = { formatVersion: FORMAT_VERSION, time, frame, name, width, height, detections };
  return `${JSON.stringify(record, refuseNonFinite)}\n`;
}

export function parseDetectionsLine(text: string, place: Place): DetectionsLine {
  const value = parseJson(text, place);
  const { formatVersion } = checkShape(value, versionSchema, place);
  if (formatVersion > FORMAT_VERSION) {
    throw new InputError(`has formatVersion ${formatVersion}, from a newer gapslam. Upgrade to read it.`, place);
  }
  const line = checkShape(value, lineSchema, place);
  checkSize(line, place);
  const detections = line.detections.map(({ mask: runs, ...detection }): Detection => {
    const mask = runs && fromRunLength(runs, place);
    if (mask && !sameSize(mask, line)) throw new InputError("a mask's size is not [height, width] of its line.", place);
    return mask ? { ...detection, mask } : detection;
  });
  return { ...line, detections };
}

type Entry = Pick<DetectionsLine, 'time' | 'frame'> & { readonly text: string; readonly place: Place };

/** Checks every line, but keeps only its text: masks unpack to several times their size. */
function indexLines(text: string, file: string, options: ReaderOptions): Entry[] {
  const entries: Entry[] = [];
  const unfinished = text.endsWith('\n') ? undefined : text.slice(text.lastIndexOf('\n') + 1);
  for (const { text: row, line } of linesOf(text)) {
    if (row.trim() === '') continue;
    const place = { file, line };
    if (row === unfinished && entries.length > 0 && !row.trimEnd().endsWith(']}')) {
      options.warn?.(`${file}:${line}: the last line is cut short, and is left out.`);
      break;
    }
    const parsed = parseDetectionsLine(row, place);
    fitDetections([], parsed, options, place);
    entries.push({ time: parsed.time, frame: parsed.frame, text: row, place });
  }
  return entries.sort((a, b) => a.time - b.time);
}

/** `--timestamps` and `--fps` re-time the lines by their frame numbers, as they do the video that these came from. */
async function timesOf(
  entries: readonly Entry[],
  numbers: number[] | undefined,
  options: ReaderOptions,
): Promise<number[]> {
  const own = entries.map(({ time }) => time);
  const { timestamps, fps } = options;
  if (timestamps === undefined) return fps && numbers ? numbers.map((number) => number / fps) : own;
  const { times } = await readTimestamps(timestamps);
  const listed = new Set(times);
  if (!numbers || own.every((time) => listed.has(time))) return own;
  const last = numbers[numbers.length - 1];
  if (last >= times.length) {
    throw new InputError(`has ${times.length} times, but the detections reach frame ${last}.`, { file: timestamps });
  }
  checkRising(times, timestamps);
  return numbers.map((number) => times[number]);
}

export async function readJsonLines(text: string, file: string, options: ReaderOptions): Promise<DetectionSource> {
  const entries = indexLines(text, file, options);
  const repeated = entries.find(({ time }, index) => time === entries[index - 1]?.time);
  if (repeated)
    throw new InputError(`a second line for time ${repeated.time}. Keep one line per frame.`, repeated.place);
  const frames = entries.flatMap(({ frame }) => frame ?? []);
  const rising = frames.length === entries.length && frames.every((frame, at) => at === 0 || frame > frames[at - 1]);
  const numbers = rising ? frames : undefined;
  const read = async (index: number): Promise<Detection[]> => {
    const { text: row, place } = entries[index];
    const line = parseDetectionsLine(row, place);
    return fitDetections([...line.detections], line, options, place);
  };
  return { times: await timesOf(entries, numbers, options), numbers, read };
}
