import * as z from 'zod';
import type { DetectionFate } from '../../objects/results.js';
import type { Detection } from '../../scene/detection.js';
import { InputError, type Place } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { checkShape, linesOf, parseJson } from '../../support/text.js';
import { checkSize, type Size, sameSize } from '../image-size.js';
import { ASSUMED_RATE, type FrameClock, type FrameIdentity } from '../time/frame-clock.js';
import { spanOf } from '../time/time-search.js';
import { checkRising, readTimestamps } from '../time/timestamps.js';
import { fromRunLength, runLengthSchema, toRunLength } from './mask-formats.js';
import { type DetectionSource, fitDetections, labelSchema, type ReaderOptions } from './source.js';

const FORMAT_VERSION = 1;

/** One frame's line of `detections.jsonl`. */
export interface DetectionsLine extends FrameIdentity, Size {
  readonly detections: readonly Detection[];
}

const versionSchema = z.object({ formatVersion: z.int().positive().default(FORMAT_VERSION) });

const lineSchema = z.object({
  time: z.number(),
  frame: z.int().nonnegative().optional(),
  name: z.string().optional(),
  rateAssumed: z.boolean().optional(),
  width: z.int(),
  height: z.int(),
  detections: z
    .array(
      z.object({
        label: labelSchema,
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
  const { time, frame, name, rateAssumed, width, height, fates } = line;
  const detections = line.detections.map(({ label, score, box, mask }, index) => ({
    label,
    score,
    box,
    ...fates?.[index],
    mask: mask && toRunLength(mask),
  }));
  const record = { formatVersion: FORMAT_VERSION, time, frame, name, rateAssumed, width, height, detections };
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

type Entry = FrameIdentity & { readonly text: string; readonly place: Place };

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Checks every line, but keeps only its text: masks unpack to several times their size. */
function indexLines(text: string, file: string, options: ReaderOptions): Entry[] {
  const entries: Entry[] = [];
  const unfinished = text.endsWith('\n') ? undefined : text.slice(text.lastIndexOf('\n') + 1);
  for (const { text: row, line } of linesOf(text)) {
    if (row.trim() === '') continue;
    const place = { file, line };
    if (row === unfinished && entries.length > 0 && !isJson(row)) {
      options.warn?.(`${file}:${line}: the last line is cut short, and is left out.`);
      break;
    }
    const parsed = parseDetectionsLine(row, place);
    fitDetections([], parsed, options, place);
    entries.push({ time: parsed.time, frame: parsed.frame, rateAssumed: parsed.rateAssumed, text: row, place });
  }
  return entries.sort((a, b) => a.time - b.time);
}

/** `--timestamps` and `--fps` re-time the lines by their frame numbers, as they do the video that these came from. */
async function clockOf(entries: readonly Entry[], { timestamps, fps }: ReaderOptions): Promise<FrameClock> {
  const own = entries.map(({ time }) => time);
  const numbers = entries.flatMap(({ frame }) => frame ?? []);
  if (numbers.length < own.length || numbers.some((frame, at) => frame <= numbers[at - 1])) return { times: own };
  const rateAssumed = entries.every((entry) => entry.rateAssumed);
  // An assumed time tells the frame's position also where the numbers count from 1.
  const positions = rateAssumed ? own.map((time) => Math.round(time * ASSUMED_RATE)) : numbers;
  if (timestamps === undefined) {
    const retime = fps && (rateAssumed || Math.abs(spanOf(own) * fps - spanOf(numbers)) > 1e-3);
    return retime
      ? { times: positions.map((position) => position / fps), numbers }
      : { times: own, numbers, rateAssumed };
  }
  const { times } = await readTimestamps(timestamps);
  const listed = new Set(times);
  if (!rateAssumed && own.every((time) => listed.has(time))) return { times: own, numbers };
  if (!positions.every((position) => position in times)) {
    const cause = `has ${times.length} times, but the detections reach frame ${positions.at(-1)}`;
    throw new InputError(`${cause}. It needs one time per frame.`, { file: timestamps });
  }
  checkRising(times, timestamps);
  return { times: positions.map((position) => times[position]), numbers };
}

export async function readJsonLines(text: string, file: string, options: ReaderOptions): Promise<DetectionSource> {
  const entries = indexLines(text, file, options);
  const repeated = entries.find(({ time }, index) => time === entries[index - 1]?.time);
  if (repeated)
    throw new InputError(`a second line for time ${repeated.time}. Keep one line per frame.`, repeated.place);
  const read = async (index: number): Promise<Detection[]> => {
    const { text: row, place } = entries[index];
    const line = parseDetectionsLine(row, place);
    return fitDetections([...line.detections], line, options, place);
  };
  return { ...(await clockOf(entries, options)), read };
}
