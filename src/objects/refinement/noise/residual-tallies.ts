import type { Factor } from '../../../smoother/factor.js';
import type { Problem } from '../problem.js';
import { KIND_OF_ROW } from './noise-model.js';

/** What some whitened residuals say about their variance. */
export interface Tally {
  squares: number;
  /** Their number, less the share that the variables absorbed. */
  redundancy: number;
}

export interface ResidualTallies {
  /** By step or by block of steps, then by kind. */
  readonly steps: readonly (readonly Tally[])[];
  readonly rates: readonly (readonly Tally[])[];
  /** By trail. */
  readonly white: readonly Tally[];
  readonly offset: readonly Tally[];
}

export const emptyTally = (): Tally => ({ squares: 0, redundancy: 0 });

export function addTo(total: Tally, part: Tally, weight = 1): Tally {
  total.squares += weight * part.squares;
  total.redundancy += weight * part.redundancy;
  return total;
}

/** The entry of J Σ Jᵀ for the rows of J that start at `at` and `other`. */
export function leverageOf(
  system: Float64Array,
  at: number,
  other: number,
  covariance: Float64Array,
  size: number,
): number {
  let leverage = 0;
  for (let i = 0; i < size; i++) {
    if (system[at + i] === 0) continue;
    let product = 0;
    for (let j = 0; j < size; j++) product += covariance[i * size + j] * system[other + j];
    leverage += system[at + i] * product;
  }
  return leverage;
}

export function tallyResiduals(problem: Problem): ResidualTallies {
  const byRow = new Map<Factor, readonly Tally[]>();
  const byKind = (factor: Factor): Tally[] => {
    const tallies = [emptyTally(), emptyTally(), emptyTally()];
    byRow.set(
      factor,
      KIND_OF_ROW.map((kind) => tallies[kind]),
    );
    return tallies;
  };
  const pooled = (factors: readonly Factor[]): Tally => {
    const tally = emptyTally();
    const rows = [tally, tally];
    for (const factor of factors) byRow.set(factor, rows);
    return tally;
  };
  const tallies = {
    steps: problem.drifts.map(byKind),
    rates: problem.rates.map(byKind),
    white: problem.terms.map(({ centres }) => pooled(centres)),
    offset: problem.terms.map(({ offsets }) => pooled(offsets)),
  };
  problem.smoother.forEachMarginal((factor, system, covariance, size) => {
    const rows = byRow.get(factor);
    if (!rows) return;
    let squared = 0;
    for (let row = 0; row < factor.rows; row++) squared += system[row * (size + 1) + size] ** 2;
    const weight = factor.kernel?.weight(squared) ?? 1;
    for (let row = 0; row < factor.rows; row++) {
      rows[row].squares += weight * system[row * (size + 1) + size] ** 2;
      const at = row * (size + 1);
      rows[row].redundancy += Math.max(0, 1 - weight * leverageOf(system, at, at, covariance, size));
    }
  });
  return tallies;
}
