import type { Random } from '../support/random.js';
import type { SparseCholesky, Term } from './sparse-cholesky.js';

/**
 * Covariances and samples of a factorised system. Each touches only the cliques it needs; none inverts densely.
 *
 * @example
 * cholesky.factorize();
 * const covariance = new Marginals(cholesky).joint([pose, landmark]);
 */
export class Marginals {
  readonly #cholesky: SparseCholesky;

  constructor(cholesky: SparseCholesky) {
    this.#cholesky = cholesky;
  }

  /** J Σ Jᵀ, where Σ is the joint covariance of `blocks`, and the core's numbers hold the rows of J, `stride` apart. */
  projected(blocks: readonly number[], rows: number, stride: number): number[] {
    const { core } = this.#cholesky;
    const length = rows * rows;
    core.numbers(length);
    core.call.project(core.pass(blocks), rows, stride);
    const product: number[] = [];
    for (let k = 0, numbers = core.numbers(length); k < length; k++) product.push(numbers[k]);
    return product;
  }

  /** The joint covariance of distinct blocks, row-major, in the order given. */
  joint(blocks: readonly number[]): number[] {
    const size = this.#cholesky.sizeOf(blocks);
    const identity = this.#cholesky.core.numbers(size * size).fill(0, 0, size * size);
    for (let k = 0; k < size; k++) identity[k * size + k] = 1;
    return this.projected(blocks, size, size);
  }

  /** Σ v at the scalars of `wanted`, for the vector v that holds `values` at `blocks` and is zero elsewhere. */
  times(blocks: readonly number[], values: ArrayLike<number>, wanted: readonly number[]): Float64Array {
    const { core } = this.#cholesky;
    const size = this.#cholesky.sizeOf(wanted);
    core.numbers(Math.max(size, values.length)).set(values);
    core.pass([...blocks, ...wanted]);
    core.call.multiply(blocks.length, wanted.length);
    return core.numbers(size).slice(0, size);
  }

  /** `count` joint, zero-mean draws of the scalars of distinct blocks, one after another. */
  sample(blocks: readonly number[], count: number, random: Random): Float64Array {
    const { core } = this.#cholesky;
    const size = this.#cholesky.sizeOf(blocks);
    const draws = new Float64Array(count * size);
    const normals = core.call.startDrawing(core.pass(blocks));
    for (let draw = 0; draw < count; draw++) {
      random.fillNormal(core.numbers(Math.max(normals, size)), 0, normals);
      core.call.draw();
      draws.set(core.numbers(size).subarray(0, size), draw * size);
    }
    return draws;
  }

  /**
   * Visits every term with the joint covariance of its blocks, row-major. That lies in the core's numbers, so `visit`
   * must leave those and the problem alone.
   */
  forEachTerm(visit: (term: Term, covariance: Float64Array) => void): void {
    const { core, widestTerm } = this.#cholesky;
    core.numbers(widestTerm ** 2);
    core.call.startTerms();
    for (let term = core.call.nextTerm(); term !== 0; term = core.call.nextTerm()) {
      visit(term, core.numbers(widestTerm ** 2));
    }
  }
}
