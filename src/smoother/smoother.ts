import type { Core } from '../linalg/core.js';
import { withRoom } from '../linalg/growth.js';
import { Marginals } from '../linalg/marginals.js';
import { SparseCholesky, type Term } from '../linalg/sparse-cholesky.js';
import type { Random } from '../support/random.js';
import { evaluate, type Factor, type Key } from './factor.js';
import { levenbergMarquardt, type OptimizeOptions, type SolveSummary } from './levenberg-marquardt.js';
import type { Manifold } from './manifolds.js';
import { BLOCK, SIDE, type Subproblem } from './subproblem.js';

export interface SmootherOptions {
  /** A variable is linearised again once it has turned by this many radians, or changed its log scale by as much. */
  readonly relinearizeAngle: number;
  /** … or moved this far, in the problem's unit of length. */
  readonly relinearizeLength: number;
  /** A change below this share of those thresholds is not passed on to older variables. 0 is exact. */
  readonly propagation: number;
}

const DEFAULTS: SmootherOptions = { relinearizeAngle: 0.05, relinearizeLength: 0.05, propagation: 0.01 };

/** New variables beyond this many are not all kept at the root, which would make it dense. */
const MAX_ROOT_VARIABLES = 48;

interface Entry {
  readonly factor: Factor;
  readonly term: Term;
  /** Columns of its system [J | r]. */
  readonly stride: number;
  /** Where the value of each key starts. */
  readonly at: readonly number[];
  stale: boolean;
  removed: boolean;
}

/**
 * An incremental nonlinear least-squares smoother: the paper's Gaussian solver. Each variable has a linearisation
 * point; its estimate is that point moved by the solution of the linearised problem.
 *
 * @example
 * const smoother = new Smoother();
 * const point = smoother.addVariable(R2, [0, 0]);
 * smoother.addFactor(new VectorPrior(point, [1, 2], whitenerOf([4, 0, 0, 4])));
 * smoother.update();
 * smoother.estimate(point); // [1, 2]
 * smoother.covariance([point]); // [4, 0, 0, 4]
 */
export class Smoother {
  readonly #options: SmootherOptions;
  readonly #cholesky = new SparseCholesky();
  readonly #marginals = new Marginals(this.#cholesky);
  readonly #entries = new Map<Factor, Entry>();
  readonly #subproblems = new Map<Subproblem, readonly Term[]>();
  // By variable.
  readonly #manifolds: Manifold[] = [];
  readonly #starts: number[] = [];
  readonly #entriesOf: Entry[][] = [];
  readonly #estimateIsCurrent: boolean[] = [];
  #valueCount = 0;
  #points: Float64Array = new Float64Array(64);
  #estimates: Float64Array = new Float64Array(64);
  #stale: Entry[] = [];
  #subproblemsAreStale = false;
  #drifted: Key[] = [];
  readonly #newlyMeasured = new Set<Key>();

  constructor(options: Partial<SmootherOptions> = {}) {
    this.#options = { ...DEFAULTS, ...options };
  }

  /** The solver's memory, in which a subproblem may work. */
  get core(): Core {
    return this.#cholesky.core;
  }

  addVariable(manifold: Manifold, value: ArrayLike<number>): Key {
    const { relinearizeLength, relinearizeAngle } = this.#options;
    const key = this.#cholesky.addBlock(manifold.isLength.map((is) => (is ? relinearizeLength : relinearizeAngle)));
    this.#manifolds.push(manifold);
    this.#starts.push(this.#valueCount);
    this.#entriesOf.push([]);
    this.#estimateIsCurrent.push(false);
    this.#valueCount += manifold.size;
    this.#points = withRoom(this.#points, this.#valueCount);
    this.#estimates = withRoom(this.#estimates, this.#valueCount);
    this.reset(key, value);
    return key;
  }

  addFactor(factor: Factor): void {
    const term = this.#cholesky.addTerm(factor.keys, factor.rows);
    const stride = this.#cholesky.sizeOf(factor.keys) + 1;
    const at = factor.keys.map((key) => this.#starts[key]);
    const entry: Entry = { factor, term, stride, at, stale: true, removed: false };
    this.#entries.set(factor, entry);
    this.#stale.push(entry);
    for (const key of factor.keys) {
      this.#entriesOf[key].push(entry);
      if (this.#newlyMeasured.size <= MAX_ROOT_VARIABLES) this.#newlyMeasured.add(key);
    }
  }

  /** It must hold the present values of its variables. Only {@link optimize} moves it, and must come next. */
  addSubproblem(subproblem: Subproblem): void {
    const terms = subproblem.blocks.map(([row, column]) => this.#cholesky.addBlockTerm(row, column, SIDE));
    this.#subproblems.set(subproblem, terms);
  }

  removeFactor(factor: Factor): void {
    const entry = this.#entries.get(factor);
    if (!entry) throw new RangeError('The factor to remove is not in the smoother.');
    this.#entries.delete(factor);
    this.#cholesky.removeTerm(entry.term);
    entry.removed = true;
    for (const key of factor.keys) this.#entriesOf[key].splice(this.#entriesOf[key].indexOf(entry), 1);
  }

  /** Sets the variable's linearisation point, and its estimate until the next update. */
  reset(key: Key, value: ArrayLike<number>): void {
    const start = this.#starts[key];
    for (let k = 0; k < this.#manifolds[key].size; k++) this.#points[start + k] = value[k];
    this.#restart(key);
  }

  /**
   * Takes in the changes since the last call with one Gauss-Newton step, and with up to `steps` while some variable
   * is far from its linearisation point.
   */
  update(steps = 1): void {
    const last = this.#newlyMeasured.size <= MAX_ROOT_VARIABLES ? [...this.#newlyMeasured] : [];
    this.#newlyMeasured.clear();
    for (let step = 0; step < steps && (step === 0 || this.#drifted.length > 0); step++) {
      for (const key of this.#cholesky.beyondLimits(this.#drifted)) this.#moveToEstimate(key);
      this.#linearizeStale();
      this.#cholesky.factorize(last);
      const solved = this.#cholesky.solve(this.#options.propagation);
      for (let index = 0; index < solved.length; index++) this.#estimateIsCurrent[solved[index]] = false;
      this.#drifted = this.#cholesky.beyondLimits(solved);
    }
  }

  /** Converges on the whole problem. A factor may have been changed in place since the last call. */
  optimize(options: Partial<OptimizeOptions> = {}): SolveSummary {
    const cholesky = this.#cholesky;
    let lastDamping = 0;
    let atNewPoint = true;
    let steps = 0;
    let best = { points: this.#points, restores: [] as (() => void)[] };
    const subproblems = [...this.#subproblems.keys()];
    const summary = levenbergMarquardt(
      {
        cost: () => this.cost(),
        step: (damping, fromBest) => {
          if (atNewPoint) this.#relinearizeAll();
          if (atNewPoint && fromBest) {
            best = { points: this.#points.slice(), restores: subproblems.map((part) => part.remember()) };
          }
          steps = fromBest ? 1 : steps + 1;
          this.#linearizeStale();
          cholesky.factorizeAll(damping);
          cholesky.solve(this.#options.propagation);
          this.#estimateIsCurrent.fill(false);
          for (const part of subproblems) part.follow((key) => this.estimate(key));
          lastDamping = damping;
          atNewPoint = true;
        },
        undo: () => {
          this.#points.set(best.points);
          for (const restore of best.restores) restore();
          cholesky.clearSolution();
          this.#estimateIsCurrent.fill(false);
          // After one step, the linearisation is still that of the best point.
          atNewPoint = steps > 1;
        },
      },
      options,
    );
    // A damped factor would give covariances that are too small.
    if (lastDamping > 0 || steps > 1) this.#relinearizeAll();
    this.#drifted = [];
    this.#newlyMeasured.clear();
    return summary;
  }

  /** Brings the values of `key` in {@link values} up to date, and returns where they start. */
  locate(key: Key): number {
    const start = this.#starts[key];
    if (!this.#estimateIsCurrent[key]) {
      const { solution, starts } = this.#cholesky;
      this.#manifolds[key].retract(this.#points, start, solution, starts[key], this.#estimates, start);
      this.#estimateIsCurrent[key] = true;
    }
    return start;
  }

  /** The estimates, for reading without copies: see {@link locate}. Replaced when a variable is added. */
  get values(): Float64Array {
    return this.#estimates;
  }

  estimate(key: Key): number[] {
    const start = this.locate(key);
    const value: number[] = [];
    for (let k = 0; k < this.#manifolds[key].size; k++) value.push(this.#estimates[start + k]);
    return value;
  }

  /** Half the sum of squared whitened residuals at the estimate, each through its kernel. */
  cost(): number {
    this.#locateAll();
    let total = 0;
    for (const part of this.#subproblems.keys()) total += part.weight * part.cost();
    for (const { factor, at, stride } of this.#entries.values()) {
      const squared = evaluate(factor, this.#estimates, at, this.#systemFor(factor, stride), stride, false);
      total += factor.kernel ? factor.kernel.cost(squared) : squared / 2;
    }
    return total;
  }

  /** The joint covariance of the steps of distinct variables, row-major. */
  covariance(keys: readonly Key[]): number[] {
    this.#refresh();
    return this.#marginals.joint(keys);
  }

  /** The whitened residual of a factor, added or not, and the covariance J Σ Jᵀ that its variables give it. */
  innovation(factor: Factor): { residual: number[]; covariance: number[] } {
    this.#refresh();
    const stride = this.#cholesky.sizeOf(factor.keys) + 1;
    const at = factor.keys.map((key) => this.locate(key));
    const system = this.#systemFor(factor, stride);
    evaluate(factor, this.#estimates, at, system, stride, true);
    const residual: number[] = [];
    for (let row = 1; row <= factor.rows; row++) residual.push(system[row * stride - 1]);
    return { residual, covariance: this.#marginals.projected(factor.keys, factor.rows, stride) };
  }

  /** Visits each factor with its system [J | r] at the estimate and its variables' joint covariance. */
  forEachMarginal(visit: (factor: Factor, system: Float64Array, covariance: Float64Array, size: number) => void): void {
    this.#refresh();
    const entryOf = new Map<Term, Entry>();
    for (const entry of this.#entries.values()) entryOf.set(entry.term, entry);
    this.#locateAll();
    let system: Float64Array = new Float64Array(0);
    this.#marginals.forEachTerm((term, covariance) => {
      const entry = entryOf.get(term);
      if (!entry) return;
      const { factor, at, stride } = entry;
      system = withRoom(system, factor.rows * stride);
      evaluate(factor, this.#estimates, at, system, stride, true);
      visit(factor, system, covariance, stride - 1);
    });
  }

  /** `count` joint draws of distinct variables from the Gaussian: each is their values, one after another. */
  sample(keys: readonly Key[], count: number, random: Random): Float64Array[] {
    this.#refresh();
    const steps = this.#marginals.sample(keys, count, random);
    const size = keys.reduce((total, key) => total + this.#manifolds[key].size, 0);
    let stepAt = 0;
    return Array.from({ length: count }, () => {
      const draw = new Float64Array(size);
      let at = 0;
      for (const key of keys) {
        const manifold = this.#manifolds[key];
        manifold.retract(this.#estimates, this.locate(key), steps, stepAt, draw, at);
        at += manifold.size;
        stepAt += manifold.isLength.length;
      }
      return draw;
    });
  }

  /** The covariance of the steps of `wanted` with the weighted sum of the steps of `keys`. */
  covarianceTimes(keys: readonly Key[], weights: ArrayLike<number>, wanted: readonly Key[]): Float64Array {
    this.#refresh();
    return this.#marginals.times(keys, weights, wanted);
  }

  /** Lets the next smoother re-use this one's memory. No call may follow. */
  release(): void {
    this.#cholesky.core.release();
  }

  /** Makes the factorisation match the factors and linearisation points, without moving the estimate. */
  #refresh(): void {
    const everything = this.#stale.length >= this.#entries.size;
    this.#linearizeStale();
    if (everything) this.#cholesky.factorizeAll();
    else this.#cholesky.factorize();
  }

  #locateAll(): void {
    for (let key = 0; key < this.#starts.length; key++) this.locate(key);
  }

  #relinearizeAll(): void {
    this.#locateAll();
    this.#points.set(this.#estimates.subarray(0, this.#valueCount));
    this.#cholesky.clearSolution();
    this.#stale = [...this.#entries.values()];
    for (const entry of this.#stale) entry.stale = true;
    this.#subproblemsAreStale = true;
  }

  #moveToEstimate(key: Key): void {
    const start = this.locate(key);
    for (let at = start, end = at + this.#manifolds[key].size; at < end; at++) this.#points[at] = this.#estimates[at];
    this.#restart(key);
  }

  /** After the variable's linearisation point has changed. */
  #restart(key: Key): void {
    this.#cholesky.clearSolution(key, key + 1);
    this.#estimateIsCurrent[key] = false;
    for (const entry of this.#entriesOf[key]) {
      if (entry.stale) continue;
      entry.stale = true;
      this.#stale.push(entry);
    }
  }

  #linearizeStale(): void {
    for (const entry of this.#stale) {
      const { factor, at, stride } = entry;
      entry.stale = false;
      if (entry.removed) continue;
      const squared = evaluate(factor, this.#points, at, this.#systemFor(factor, stride), stride, true);
      this.#cholesky.setTerm(entry.term, factor.kernel ? factor.kernel.weight(squared) : 1);
    }
    this.#stale = [];
    if (this.#subproblemsAreStale)
      for (const [part, terms] of this.#subproblems) this.#setBlocks(part.linearize(), part.weight, terms);
    this.#subproblemsAreStale = false;
  }

  #setBlocks(blocks: number, weight: number, terms: readonly Term[]): void {
    for (const [index, term] of terms.entries()) this.#cholesky.setBlockTerm(term, blocks + 8 * BLOCK * index, weight);
  }

  /** Workspace in the solver's own memory, from where it takes a system without a copy. */
  #systemFor({ rows }: Factor, stride: number): Float64Array {
    return this.#cholesky.core.numbers(rows * stride);
  }
}
