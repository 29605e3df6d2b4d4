import { mean, median, quantile, rootMeanSquare } from '../support/statistics.js';

export type ErrorSummary = Readonly<Record<'rmse' | 'mean' | 'median' | 'std' | 'min' | 'max', number>>;

/** `std` divides by the count, as evo's does. Every entry is NaN for no errors. */
export function summarize(errors: readonly number[]): ErrorSummary {
  const average = mean(errors);
  return {
    rmse: rootMeanSquare(errors),
    mean: average,
    median: median(errors),
    std: rootMeanSquare(errors.map((error) => error - average)),
    min: quantile(errors, 0),
    max: quantile(errors, 1),
  };
}
