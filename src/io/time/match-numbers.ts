import { ASSUMED_RATE, type FrameClock } from './frame-clock.js';
import { type Assignment, assign, countMatched, nearestIndex, spanOf } from './time-search.js';

const COMMON_RATES = [ASSUMED_RATE, 30 / 1.001, 5, 10, 12, 15, 20, 24, 24 / 1.001, 25, 48, 50, 60, 60 / 1.001, 90, 120];

export interface NumberMatch {
  readonly assignment: Assignment;
  /** The number that the trajectory gives each frame. */
  readonly numbers: readonly number[];
}

/**
 * Matches frame numbers to the numbers in the frames' names. They are taken to count otherwise (from 0 beside
 * ffmpeg's 1, from 1, or by position in a folder of every nth frame) only where that alone places every pose.
 */
export function matchNumbers(values: readonly number[], clock: FrameClock): NumberMatch {
  const positions = clock.times.map((_, index) => index);
  const named = clock.numbers ?? positions;
  const match = (numbers: readonly number[]): NumberMatch => ({ assignment: assign(values, numbers, 0), numbers });
  if (named[0] === 1 && values[0] === 0) return match(named.map((number) => number - 1));
  const readings = [named];
  if (named[0] === 0 && values[0] === 1) readings.push(named.map((number) => number + 1));
  if (isRegular(named)) readings.push(positions);
  return readings.map(match).find(({ assignment }) => countMatched(assignment) === values.length) ?? match(named);
}

export const isRegular = (numbers: readonly number[]): boolean =>
  numbers.every((number, index) => number === numbers[0] + index * (numbers[1] - numbers[0] || 0));

/** The time of a frame number, also between and beyond the frames. */
export function timeOfNumber(value: number, numbers: readonly number[], times: readonly number[]): number {
  const nearest = nearestIndex(numbers, value);
  const period = numbers.length > 1 ? spanOf(times) / spanOf(numbers) : 1 / ASSUMED_RATE;
  const neighbour = nearest + Math.sign(value - numbers[nearest]);
  const local = (times[neighbour] - times[nearest]) / (numbers[neighbour] - numbers[nearest]);
  return times[nearest] + (value - numbers[nearest]) * (Number.isFinite(local) ? local : period);
}

function fitsGrid(poseTimes: readonly number[], rate: number): boolean {
  const onGrid = poseTimes.filter((time) => Math.abs(time * rate - Math.round(time * rate)) < 0.2);
  return onGrid.length >= 0.95 * poseTimes.length;
}

interface RateReading {
  readonly rate: number;
  readonly times: readonly number[];
}

/**
 * Times for frames that have only numbers. A trajectory in seconds betrays their rate: its times are multiples of
 * the period, and it ends near the last frame. Undefined if no common rate fits.
 */
export function inferRate(poseTimes: readonly number[], clock: FrameClock): RateReading | undefined {
  const counted = clock.times.map((time) => Math.round(time * ASSUMED_RATE));
  const skipsEvenly = isRegular(counted) && counted[counted.length - 1] >= counted.length;
  const numberings = [counted];
  if (skipsEvenly) numberings.push(counted.map((_, position) => position));
  // The first of some keyframes may be frame 1 of a count from 0.
  if (clock.numbers?.[0] === 1) numberings.push([...clock.numbers]);
  const rates = COMMON_RATES.filter((rate) => fitsGrid(poseTimes, rate));
  const readings = rates.flatMap((rate) =>
    numberings.map((numbers) => {
      const times = numbers.map((number) => number / rate);
      const matched = countMatched(assign(poseTimes, times, 0.2 / rate));
      return { rate, times, matched, coverage: poseTimes[poseTimes.length - 1] / times[times.length - 1] };
    }),
  );
  const most = Math.max(...readings.map(({ matched }) => matched));
  // Not every pose need match: a frame in which nothing was detected may have no file.
  const fitting = readings.find(
    ({ rate, matched, coverage }) =>
      coverage < 1.1 && matched >= 0.9 * most && (rate === ASSUMED_RATE || (poseTimes.length >= 8 && coverage > 0.5)),
  );
  // Times in thirtieths, and in nothing coarser, are of that rate even if the frames are only a part of the video.
  const thirtieths = rates[0] === ASSUMED_RATE && (poseTimes.length === 1 || !rates.some((rate) => rate <= 15));
  const chosen = fitting ?? (thirtieths ? readings[0] : undefined);
  const withinReach = poseTimes.filter((time) => chosen && time <= chosen.times[chosen.times.length - 1]).length;
  return chosen?.matched && 3 * chosen.matched >= Math.min(withinReach, counted.length) ? chosen : undefined;
}
