import { median } from '../../support/statistics.js';

export const PER_SECOND = { s: 1, ms: 1e3, us: 1e6, ns: 1e9 } as const;

export type TimeUnit = keyof typeof PER_SECOND;

/** The median gap between distinct times, in any order; NaN if there is none. */
export function typicalStep(times: ArrayLike<number>): number {
  const sorted = Float64Array.from(times).sort();
  return median(sorted.map((time, index) => time - sorted[index - 1]).filter((step) => step > 0));
}

/** The unit that a column's title states, as in "timestamp [ns]" or "time_ms". */
export function statedUnit(title: string): TimeUnit | undefined {
  const words = title.toLowerCase().split(/[^a-zµμ]+/);
  if (words.some((word) => /^(ns|nsecs?|nanos(ec(ond)?s?)?)$/.test(word))) return 'ns';
  if (words.some((word) => /^([uµμ]s|usecs?|micros(ec(ond)?s?)?)$/.test(word))) return 'us';
  if (words.some((word) => /^(ms|msecs?|millis(ec(ond)?s?)?)$/.test(word))) return 'ms';
  return undefined;
}

/**
 * The unit that times show by their size and spacing. Cameras and trackers give between one pose in a few seconds
 * and 500 a second, a span narrower than the factor of 1000 between units. Small whole numbers stay as they are:
 * only the frames can tell whether they are seconds, milliseconds or frame numbers.
 */
export function guessUnit(times: readonly number[]): TimeUnit {
  const size = Math.abs(times[0]);
  const step = typicalStep(times);
  const isDateIn = (unit: TimeUnit): boolean => size > 9e8 * PER_SECOND[unit] && size < 4e9 * PER_SECOND[unit];
  if (size > 1e17 || step >= (isDateIn('us') ? 2e7 : 2e6)) return 'ns';
  if (isDateIn('ms') && !(step >= 2e4)) return 'ms';
  return isDateIn('us') || step >= 4e3 ? 'us' : 's';
}

/** For a message: at most three decimals. */
export const formatSeconds = (seconds: number): string => String(Number(seconds.toFixed(3)));
