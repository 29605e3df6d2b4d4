export interface OptimizeOptions {
  readonly maxIterations: number;
  /** Stop once a step changes the cost by less than this share of it. */
  readonly tolerance: number;
}

export interface SolveSummary {
  /** ½χ², through the robust kernels. */
  readonly cost: number;
  readonly iterations: number;
  readonly converged: boolean;
  /** Whether the estimate is finite, and no worse than at the start. */
  readonly usable: boolean;
}

/** A problem that can take a step from its present point, and take it back. */
export interface SteppedProblem {
  cost(): number;
  step(damping: number): void;
  undo(): void;
}

const LEAST_DAMPING = 1e-9;
const MOST_DAMPING = 1e6;

/** Takes plain Gauss-Newton steps while they lower the cost, and damps only when one fails. */
export function levenbergMarquardt(problem: SteppedProblem, options: Partial<OptimizeOptions>): SolveSummary {
  const { maxIterations = 100, tolerance = 1e-6 } = options;
  let cost = problem.cost();
  let damping = 0;
  let iterations = 0;
  let converged = false;
  while (!converged && iterations < maxIterations && damping < MOST_DAMPING) {
    iterations++;
    problem.step(damping);
    const trial = problem.cost();
    converged = Math.abs(cost - trial) <= tolerance * cost + 1e-14;
    if (trial <= cost) {
      cost = trial;
      damping = damping > LEAST_DAMPING ? damping / 10 : 0;
    } else {
      problem.undo();
      damping = Math.max(30 * damping, 100 * LEAST_DAMPING);
    }
  }
  return { cost, iterations, converged: converged || damping >= MOST_DAMPING, usable: Number.isFinite(cost) };
}
