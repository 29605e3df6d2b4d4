import { InputError } from '../../support/errors.js';
import type { FrameOptions } from '../options.js';
import { guessUnit, PER_SECOND, typicalStep } from './time-units.js';
import { checkRising, readTimestamps, type Timestamps } from './timestamps.js';

/** When each frame of a video, a folder or a set of detections was taken. */
export interface FrameClock {
  /** Seconds, rising. */
  readonly times: readonly number[];
  /** Each frame's own number, as in its file name. Without them, frames count from 0. */
  readonly numbers?: readonly number[];
  /** Nothing stated the times: they are the numbers at `ASSUMED_RATE`. */
  readonly rateAssumed?: boolean;
}

/** Frames per second. */
export const ASSUMED_RATE = 30;

/** What a line of `detections.jsonl` says of its frame. */
export interface FrameIdentity {
  /** Seconds, on the clock of the frames. */
  readonly time: number;
  readonly frame?: number;
  /** The image's file, in a folder. */
  readonly name?: string;
  readonly rateAssumed?: boolean;
}

export function identifyFrame(
  source: FrameClock & { readonly names?: readonly string[] },
  index: number,
): FrameIdentity & { readonly frame: number } {
  const { times, numbers, names, rateAssumed } = source;
  return {
    time: times[index],
    frame: numbers?.[index] ?? index,
    name: names?.[index],
    ...(rateAssumed && { rateAssumed }),
  };
}

type ClockOptions = Pick<FrameOptions, 'timestamps' | 'fps'>;

/** A file's name without its folders and extension. The digits of "1305031102.175304" are no extension. */
export const stemOf = (name: string): string =>
  name.slice(Math.max(name.lastIndexOf('/'), name.lastIndexOf('\\')) + 1).replace(/\.[a-z][a-z\d]{1,4}$/i, '');

/** Numbering from 1 is ffmpeg's habit: that frame is still the first of its video. */
export const firstNumber = (numbers: readonly number[]): number => (numbers[0] === 1 ? 1 : 0);

export function clockAtRate(numbers: readonly number[], fps?: number): FrameClock {
  const first = firstNumber(numbers);
  return { times: numbers.map((number) => (number - first) / (fps ?? ASSUMED_RATE)), numbers, rateAssumed: !fps };
}

/** The one number that differs from name to name, if there is just one. */
function varyingNumbers(stems: readonly string[]): string[] | undefined {
  const runs = stems.map((stem) => stem.match(/(?<![a-z\d])\d+\.\d+(?:e[+-]\d+)?|\d+/gi) ?? []);
  if (runs[0].length === 0 || runs.some((run) => run.length !== runs[0].length)) return undefined;
  const varying = runs[0].flatMap((text, at) => (runs.some((run) => run[at] !== text) ? [at] : []));
  const decimal = varying.find((at) => runs[0][at].includes('.'));
  const column = decimal ?? (varying.length > 1 ? undefined : (varying[0] ?? runs[0].length - 1));
  return column === undefined ? undefined : runs.map((run) => run[column]);
}

/** Digits compare by their value, so "2.png" comes before "10.png", in any locale. */
function naturalOrder(names: readonly string[]): number[] {
  const keys = names.map((name) => name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(24, '0')));
  return keys.map((_, index) => index).sort((a, b) => Number(keys[a] > keys[b]) - Number(keys[a] < keys[b]));
}

/** A clock for named frames, with the index of the name that each of its frames has. */
export interface NamedClock extends FrameClock {
  readonly order: readonly number[];
}

function clockOfStems(stems: readonly string[], fps?: number): NamedClock {
  const texts = varyingNumbers(stems);
  const values = texts?.map(Number) ?? [];
  const usable = new Set(values).size === stems.length && values.every(Number.isFinite);
  const order = usable ? values.map((_, index) => index).sort((a, b) => values[a] - values[b]) : naturalOrder(stems);
  const positions = order.map((_, position) => position);
  if (!usable) return { ...clockAtRate(positions, fps), order };
  const sorted = order.map((index) => values[index]);
  const unit = guessUnit(sorted);
  const areTimes = unit !== 's' || texts?.some((text) => text.includes('.')) || (sorted[0] > 9e8 && sorted[0] < 4e9);
  // Counters of 13 digits have the size of a date in milliseconds, but no camera gives a frame each millisecond.
  if (!areTimes || (unit !== 's' && typicalStep(sorted) === 1)) return { ...clockAtRate(sorted, fps), order };
  return fps ? { ...clockAtRate(positions, fps), order } : { times: sorted.map((t) => t / PER_SECOND[unit]), order };
}

/** The row of the list that belongs to each frame: by name, by position, or by number. */
function rowsOfFrames(list: Timestamps, stems: readonly string[], clock: FrameClock): (number | undefined)[] {
  const rowOfStem = new Map(list.names?.map((name, row) => [stemOf(name), row]));
  const byName = stems.map((stem) => rowOfStem.get(stem));
  if (byName.some((row) => row !== undefined)) return byName;
  if (list.times.length === stems.length) return stems.map((_, position) => position);
  const { numbers = [] } = clock;
  const rows = numbers.map((number) => number - firstNumber(numbers));
  // A list that is longer than an unbroken run of frames from the start is the list of other frames.
  const last = rows.at(-1) ?? Number.POSITIVE_INFINITY;
  return last < list.times.length && last >= rows.length ? rows : [];
}

export function countMismatch(file: string, times: number, frames: number): InputError {
  return new InputError(`has ${times} times, but there are ${frames} frames. It needs one time per frame.`, { file });
}

/**
 * Orders and times frames by their names, which may hold times in any unit or frame numbers, or by a list of times.
 * Frames that a list of names leaves out are left out of `order`.
 */
export async function clockFromNames(names: readonly string[], options: ClockOptions): Promise<NamedClock> {
  const stems = names.map(stemOf);
  const clock = clockOfStems(stems, options.fps);
  if (options.timestamps === undefined) return clock;
  const list = await readTimestamps(options.timestamps);
  const sortedStems = clock.order.map((index) => stems[index]);
  const frames = rowsOfFrames(list, sortedStems, clock)
    .flatMap((row, position) => (row === undefined ? [] : [{ row, position, time: list.times[row] }]))
    .sort((a, b) => (list.names ? a.time - b.time : 0));
  if (frames.length === 0) throw countMismatch(options.timestamps, list.times.length, names.length);
  const times = frames.map(({ time }) => time);
  checkRising(times, options.timestamps);
  const numbers = frames.map(({ row, position }) => clock.numbers?.[position] ?? row);
  return { times, numbers, order: frames.map(({ position }) => clock.order[position]) };
}
