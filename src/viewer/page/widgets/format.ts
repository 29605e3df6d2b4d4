import type { Side } from '../../../export/boxes.js';
import type { Units } from '../../../io/run/run-files.js';
import { clamp } from '../../../support/statistics.js';

export const significant = (value: number, digits = 3): string =>
  value !== 0 && Math.abs(value) < 1e-5
    ? value.toExponential(1)
    : value.toLocaleString('en', { maximumSignificantDigits: digits });

/** The unit in which to write a length, and how many of it make one of the map's. The input's own has no name. */
function unitFor(length: number, units: Units): { factor: number; prefix: string; suffix: string } {
  if (units === 'input') return { factor: 1, prefix: '', suffix: '' };
  const [factor, suffix] = length < 0.01 ? [1000, ' mm'] : length < 1 ? [100, ' cm'] : [1, ' m'];
  return { factor, prefix: units === 'm (estimated)' ? '≈ ' : '', suffix };
}

/** Lengths that share one unit, chosen for the largest. */
export function formatLengths(values: readonly number[], units: Units, digits = 3): string {
  const { factor, prefix, suffix } = unitFor(Math.max(...values), units);
  return prefix + values.map((value) => significant(value * factor, digits)).join(' × ') + suffix;
}

/** An object's sides, all as finely as the longest is known. A guessed one has a ~. */
export function formatSides(sides: readonly Side[], units: Units): string {
  const longest = Math.max(...sides.map(({ length }) => length));
  const { factor, prefix, suffix } = unitFor(longest, units);
  const decimals = clamp(1 - Math.floor(Math.log10(longest * factor)), factor === 1 && longest < 10 ? 2 : 0, 12);
  const numbers = sides.map(({ length, guessed }) => `${guessed ? '~' : ''}${(length * factor).toFixed(decimals)}`);
  return prefix + numbers.join(' × ') + suffix;
}

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 999.5) return `${significant(milliseconds, milliseconds < 10 ? 2 : 3)} ms`;
  if (milliseconds < 120_000) return `${(milliseconds / 1000).toFixed(1)} s`;
  return `${(milliseconds / 60_000).toFixed(1)} min`;
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
