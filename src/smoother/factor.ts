/** Names a variable of a smoother. */
export type Key = number;

/** Bounds the pull of a large residual. Both functions take the squared, whitened residual. */
export interface RobustKernel {
  /** Takes the place of half its argument. */
  cost(squared: number): number;
  /** Twice the derivative of `cost`. */
  weight(squared: number): number;
}

/** Quadratic up to `width` standard deviations, and linear beyond. */
export function huber(width: number): RobustKernel {
  return {
    cost: (squared) => (squared <= width * width ? squared / 2 : width * (Math.sqrt(squared) - width / 2)),
    weight: (squared) => (squared <= width * width ? 1 : width / Math.sqrt(squared)),
  };
}

/** One measurement's share of the cost. */
export interface Factor {
  readonly keys: readonly Key[];
  readonly rows: number;
  readonly kernel?: RobustKernel | undefined;
  /**
   * Writes the whitened system [J | r], row-major with `stride` columns, into the zeroed `system`.
   * The value of `keys[i]` starts at `values[at[i]]`. J may be skipped when `withJacobian` is false.
   */
  evaluate(
    values: Float64Array,
    at: readonly number[],
    system: Float64Array,
    stride: number,
    withJacobian: boolean,
  ): void;
}

/** Zeroes `system` and has the factor write to it. Returns the squared residual. */
export function evaluate(
  factor: Factor,
  values: Float64Array,
  at: readonly number[],
  system: Float64Array,
  stride: number,
  withJacobian: boolean,
): number {
  const end = factor.rows * stride;
  if (withJacobian) system.fill(0, 0, end);
  else for (let k = stride - 1; k < end; k += stride) system[k] = 0;
  factor.evaluate(values, at, system, stride, withJacobian);
  let squared = 0;
  for (let k = stride - 1; k < end; k += stride) squared += system[k] * system[k];
  return squared;
}

/** Multiplies `system` in place by the lower-triangular `whitener`; only its residual, without `withJacobian`. */
export function whiten(
  whitener: readonly number[],
  rows: number,
  system: Float64Array,
  stride: number,
  withJacobian: boolean,
): void {
  const first = withJacobian ? 0 : stride - 1;
  for (let row = rows - 1; row >= 0; row--) {
    const write = row * stride;
    const diagonal = whitener[row * rows + row];
    for (let column = first; column < stride; column++) system[write + column] *= diagonal;
    for (let k = 0; k < row; k++) {
      const entry = whitener[row * rows + k];
      if (entry === 0) continue;
      for (let column = first; column < stride; column++) system[write + column] += entry * system[k * stride + column];
    }
  }
}

/** The negative log density of Student's t distribution with `freedom` degrees of freedom, for `rows` dimensions. */
export function studentT(freedom: number, rows: number): RobustKernel {
  return {
    cost: (squared) => ((freedom + rows) / 2) * Math.log1p(squared / freedom),
    weight: (squared) => (freedom + rows) / (freedom + squared),
  };
}
