export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index];
  return total;
}

export const mean = (values: ArrayLike<number>): number => sum(values) / values.length;

export const rootMeanSquare = (values: ArrayLike<number>): number =>
  Math.sqrt(mean(Float64Array.from(values, (value) => value * value)));

/** Interpolates between order statistics; NaN for no values. */
export function quantile(values: ArrayLike<number>, fraction: number): number {
  const sorted = new Float64Array(values).sort();
  const position = fraction * (sorted.length - 1);
  const below = Math.floor(position);
  return sorted[below] + (position - below) * (sorted[Math.ceil(position)] - sorted[below]);
}

export const median = (values: ArrayLike<number>): number => quantile(values, 0.5);

export const clamp = (value: number, low: number, high: number): number => Math.min(high, Math.max(low, value));
