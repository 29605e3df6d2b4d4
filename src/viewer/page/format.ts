import type { Units } from '../../io/run/run-files.js';

export const significant = (value: number, digits = 3): string =>
  value !== 0 && Math.abs(value) < 1e-5
    ? value.toExponential(1)
    : value.toLocaleString('en', { maximumSignificantDigits: digits });

/** Lengths that share one unit, chosen for the largest. The input's own unit has no name. */
export function formatLengths(values: readonly number[], units: Units, digits = 3): string {
  if (units === 'input') return values.map((value) => significant(value, digits)).join(' × ');
  const largest = Math.max(...values);
  const [factor, name] = largest < 0.01 ? [1000, 'mm'] : largest < 1 ? [100, 'cm'] : [1, 'm'];
  const numbers = values.map((value) => significant(value * factor, digits)).join(' × ');
  return `${units === 'm (estimated)' ? '≈ ' : ''}${numbers} ${name}`;
}

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 999.5) return `${significant(milliseconds, milliseconds < 10 ? 2 : 3)} ms`;
  if (milliseconds < 120_000) return `${(milliseconds / 1000).toFixed(1)} s`;
  return `${(milliseconds / 60_000).toFixed(1)} min`;
}

export function formatClock(seconds: number): string {
  const tenths = Math.round(10 * seconds);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, '0')}`;
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
