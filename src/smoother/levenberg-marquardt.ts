export interface OptimizeOptions {
  readonly maxIterations: number;
  /** Stop once a step changes the cost by less than this share of it. */
  readonly tolerance: number;
  /**
   * How many steps in a row may end above the best cost before they are taken back. In a curved valley a long step
   * leaves it and the next one returns, where damping would crawl.
   */
  readonly patience: number;
  /** The damping after the first step that is taken back. */
  readonly firstDamping: number;
}

export interface SolveSummary {
  /** ½χ², through the robust kernels. */
  readonly cost: number;
  readonly iterations: number;
  readonly converged: boolean;
  /** Whether the estimate is finite, and no worse than at the start. */
  readonly usable: boolean;
}

/** A problem that can take steps from its present point, and take them back. */
export interface SteppedProblem {
  cost(): number;
  /** `fromBest` tells that the present point is the best so far. */
  step(damping: number, fromBest: boolean): void;
  /** Returns to the best point. */
  undo(): void;
}

const LEAST_DAMPING = 1e-9;
const MOST_DAMPING = 1e6;

/** Takes plain Gauss-Newton steps while they lower the cost, and damps only when they fail. */
export function levenbergMarquardt(problem: SteppedProblem, options: Partial<OptimizeOptions>): SolveSummary {
  const { maxIterations = 100, tolerance = 1e-6, patience = 0, firstDamping = 100 * LEAST_DAMPING } = options;
  let cost = problem.cost();
  let trial = cost;
  let damping = 0;
  let iterations = 0;
  let setbacks = 0;
  let converged = false;
  while (!converged && iterations < maxIterations && damping < MOST_DAMPING) {
    iterations++;
    problem.step(damping, setbacks === 0);
    trial = problem.cost();
    // A step across a valley may end at about the cost that it started from.
    const mayReturn = trial > cost && setbacks < patience;
    converged = !mayReturn && Number.isFinite(cost) && Math.abs(cost - trial) <= tolerance * cost + 1e-14;
    if (trial <= cost) {
      cost = trial;
      setbacks = 0;
      damping = damping > LEAST_DAMPING ? damping / 10 : 0;
    } else if (++setbacks > patience || !Number.isFinite(trial)) {
      problem.undo();
      setbacks = 0;
      damping = Math.max(30 * damping, firstDamping);
    }
  }
  if (setbacks > 0) problem.undo();
  // If even the shortest step is no number, the point is no minimum: the factors cannot be evaluated around it.
  const stuck = damping >= MOST_DAMPING;
  const usable = Number.isFinite(cost) && !(stuck && !Number.isFinite(trial));
  return { cost, iterations, converged: usable && (converged || stuck), usable };
}
