import type { Random } from '../../src/support/random.js';
import { sum } from '../../src/support/statistics.js';

// The baselines check GAPSLAM, so they borrow nothing from its particle code.

export function normalizedWeights(logWeights: readonly number[]): number[] {
  const largest = logWeights.reduce((a, b) => Math.max(a, b));
  const weights = logWeights.map((value) => Math.exp(value - largest));
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/** The effective sample size as a share of the count. */
export const effectiveShare = (weights: readonly number[]): number =>
  1 / (weights.length * sum(weights.map((weight) => weight * weight)));

/** Systematic resampling by normalised weights. */
export function resample<T>(items: readonly T[], weights: readonly number[], count: number, random: Random): T[] {
  const offset = random.uniform();
  let [index, covered] = [0, weights[0]];
  return Array.from({ length: count }, (_, draw) => {
    while (covered < (draw + offset) / count && index + 1 < items.length) covered += weights[++index];
    return items[index];
  });
}
