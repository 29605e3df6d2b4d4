import * as se3 from '../../geometry/se3.js';
import { diagonalMatrix } from '../../linalg/dense.js';
import { Marginals } from '../../linalg/marginals.js';
import { SparseCholesky, type Term } from '../../linalg/sparse-cholesky.js';
import type { Bundle } from '../../odometry/estimators/triangulation.js';
import type { View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { evaluate } from '../../smoother/factor.js';
import { PoseFactor } from '../../smoother/pose-factor.js';
import { LENS_TERMS, LooseEquations, SIDE } from './loose-equations.js';

const HELD = 1e-9;
/** σ of a pose where nothing else holds it, in radians and scene depths. */
const LEASH = 0.3;
/** σ of a view's own zoom and shift, as a zoom lens or a stabiliser makes them, and of each term of a real lens. */
const FREE_VIEW = [0.02, 0.01, 0.01];
const FREE_LENS = [0.05, 0.05, 0.02, 0.02, 0.1, 0.1, 0.01, 0.003, 0.003];

/**
 * The linearised problem of some views and points. Its solutions hold `SIDE` numbers for each view, and then the lens's.
 *
 * @example
 * const problem = new LooseProblem(lens, views, groups, depth);
 * const [held, freed] = [false, true].map((isFree) => problem.step(isFree));
 * problem.release();
 */
export class LooseProblem {
  readonly #cholesky = new SparseCholesky();
  readonly #lens: Lens;
  readonly #views: readonly View[];
  readonly #depth: number;
  readonly #blocks: readonly number[];
  readonly #priors: readonly Term[];
  readonly #pulls: readonly Float64Array[];
  readonly #total: Float64Array;

  constructor(lens: Lens, views: readonly View[], groups: readonly (readonly Bundle[])[], depth: number) {
    const cholesky = this.#cholesky;
    const { pattern, squares, pulls } = new LooseEquations(lens, views, groups);
    this.#lens = lens;
    this.#views = views;
    this.#depth = depth;
    this.#pulls = pulls;
    this.#total = pulls[0].map((_, at) => pulls.reduce((total, pull) => total + pull[at], 0));
    this.#blocks = Array.from({ length: views.length + 1 }, () => cholesky.addBlock(new Array<number>(SIDE).fill(1)));
    this.#priors = this.#blocks.map((block) => cholesky.addTerm([block], SIDE));
    const address = cholesky.core.call.allocate(SIDE * (SIDE + 1)) >>> 0;
    cholesky.core.doubles.fill(0, address / 8, address / 8 + SIDE * (SIDE + 1));
    for (const [index, [row, column]] of pattern.blocks.entries()) {
      const term = cholesky.addBlockTerm(row, column, SIDE);
      cholesky.core.doubles.set(squares.subarray(SIDE * SIDE * index, SIDE * SIDE * (index + 1)), address / 8);
      cholesky.setBlockTerm(term, address, 1);
    }
  }

  /** Holds the step to a view as it is, with σ in radians and in the scene's unit. */
  holdStep(rank: number, angle: number, length: number): void {
    const [from, to] = [this.#views[rank - 1], this.#views[rank]];
    const whitener = diagonalMatrix([angle, angle, angle, length, length, length].map((sigma) => 1 / sigma));
    const factor = new PoseFactor([rank - 1, rank], se3.between(from.worldFromCamera, to.worldFromCamera), whitener);
    const plain = new Float64Array(6 * 13);
    evaluate(factor, Float64Array.of(...from.packed, ...to.packed), [0, 12], plain, 13, true);
    const term = this.#cholesky.addTerm(factor.keys, 6);
    const stride = 2 * SIDE + 1;
    const system = this.#cholesky.core.numbers(6 * stride).fill(0, 0, 6 * stride);
    for (let row = 0; row < 6; row++) {
      system.set(plain.subarray(13 * row, 13 * row + 6), stride * row);
      system.set(plain.subarray(13 * row + 6, 13 * row + 12), stride * row + SIDE);
    }
    this.#cholesky.setTerm(term, 1);
  }

  /** The Gauss-Newton step with the camera that the tracker allows, or with a free one. */
  step(isFree: boolean): Float64Array {
    const { corrections, deviations } = this.#lens;
    const reach = LEASH * this.#depth;
    const ofView = [LEASH, LEASH, LEASH, reach, reach, reach, ...FREE_VIEW.map((sigma) => (isFree ? sigma : HELD))];
    const ofLens = FREE_LENS.map((sigma, k) => Math.max(isFree ? sigma : HELD, deviations[LENS_TERMS[k]] ?? 0));
    for (const [block, term] of this.#priors.entries()) {
      const system = this.#cholesky.core.numbers(SIDE * (SIDE + 1)).fill(0, 0, SIDE * (SIDE + 1));
      for (const [k, sigma] of (block < this.#views.length ? ofView : ofLens).entries())
        system[k * (SIDE + 2)] = 1 / sigma;
      this.#cholesky.setTerm(term, 1);
    }
    this.#cholesky.factorizeAll();
    const pull = this.#total.slice();
    for (const [k, term] of LENS_TERMS.entries())
      pull[SIDE * this.#views.length + k] -= corrections[term] / ofLens[k] ** 2;
    return this.#solve(pull);
  }

  /** For each group of points, how far it pulls the last step away from where the others have it. */
  influences(): Float64Array[] {
    return this.#pulls.map((pull) => this.#solve(pull.map((own, at) => own - this.#total[at] / this.#pulls.length)));
  }

  release(): void {
    this.#cholesky.core.release();
  }

  #solve(pull: Float64Array): Float64Array {
    return new Marginals(this.#cholesky).times(this.#blocks, pull, this.#blocks);
  }
}
