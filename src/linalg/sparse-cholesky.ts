import { Core } from './core.js';

/** Names a summand of the cost, until it is removed. */
export type Term = number;

/**
 * A linear least-squares problem over blocks of unknowns, solved by a multifrontal Cholesky factorisation.
 * After a change, only the cliques between the changed blocks and the root are ordered and eliminated again.
 * The work is done in WebAssembly: see assembly/.
 *
 * @example
 * const cholesky = new SparseCholesky();
 * const x = cholesky.addBlock([1]);
 * const term = cholesky.addTerm([x], 1);
 * cholesky.core.numbers(2).set([2, -6]); // the residual 2x − 6
 * cholesky.setTerm(term, 1);
 * cholesky.factorize();
 * cholesky.solve(0); // cholesky.solution[cholesky.starts[x]] is 3
 */
export class SparseCholesky {
  readonly core = new Core();
  /** By block: its number of scalars, and where they start in `solution`. */
  readonly dimensions: number[] = [];
  readonly starts: number[] = [];
  /** Scalars in the largest term. */
  widestTerm = 0;

  /** Valid until the next call. */
  get solution(): Float64Array {
    return this.core.doubles;
  }

  /** Each scalar has a limit, by which {@link solve} and {@link beyondLimits} judge its moves. */
  addBlock(limits: readonly number[]): number {
    this.core.numbers(limits.length).set(limits);
    this.starts.push(this.core.call.addBlock(limits.length) >>> 3);
    return this.dimensions.push(limits.length) - 1;
  }

  sizeOf(blocks: readonly number[]): number {
    let size = 0;
    for (let index = 0; index < blocks.length; index++) size += this.dimensions[blocks[index]];
    // The core checks nothing, and would write to wherever an unknown block pointed.
    if (Number.isNaN(size)) throw new RangeError(`Not all of the variables ${blocks} exist.`);
    return size;
  }

  /** Give the term its numbers with {@link setTerm} before the next factorisation. */
  addTerm(blocks: readonly number[], rows: number): Term {
    this.widestTerm = Math.max(this.widestTerm, this.sizeOf(blocks));
    return this.core.call.addTerm(this.core.pass(blocks), rows);
  }

  /** Makes the term `weight · ½‖J x + r‖²`, where the core's numbers hold [J | r], row-major. */
  setTerm(term: Term, weight: number): void {
    this.core.call.setTerm(term, weight);
  }

  /**
   * A term that is one square block of the normal equations H x = b, between the first `side` scalars of two blocks
   * of unknowns, or of one with itself. Give it its numbers with {@link setBlockTerm}.
   */
  addBlockTerm(row: number, column: number, side: number): Term {
    const blocks = row === column ? [row] : [row, column];
    this.widestTerm = Math.max(this.widestTerm, this.sizeOf(blocks));
    return this.core.call.addBlockTerm(this.core.pass(blocks), side);
  }

  /** Takes `weight` times the block at that address of the core, row-major. One on the diagonal is followed by its part of b. */
  setBlockTerm(term: Term, address: number, weight: number): void {
    this.core.call.setBlockTerm(term, address, weight);
  }

  removeTerm(term: Term): void {
    this.core.call.removeTerm(term);
  }

  /**
   * Brings the factor up to date, and returns how many cliques that took. The distinct blocks in `last` go to the
   * root, where they are cheapest to touch.
   */
  factorize(last: readonly number[] = []): number {
    try {
      return this.core.call.factorize(this.core.pass(last));
    } catch (error) {
      throw explainTrap(error);
    }
  }

  /**
   * Factorises everything, in the present order unless terms or blocks were added.
   * Each diagonal entry is first multiplied by `1 + damping`, as in Marquardt's method.
   */
  factorizeAll(damping = 0): void {
    try {
      this.core.call.factorizeAll(damping);
    } catch (error) {
      throw explainTrap(error);
    }
  }

  /**
   * Updates `solution` from the root down. A scalar must move by more than `propagation` times its limit before the
   * blocks that depend on it are solved again. Returns the blocks that were; valid until the next call.
   */
  solve(propagation: number): Int32Array {
    // With room for every block, the core has no need to move the buffer.
    this.core.ids(this.starts.length);
    const count = this.core.call.solve(propagation);
    return this.core.ids(count).subarray(0, count);
  }

  /** Those of the blocks whose solution exceeds a limit. */
  beyondLimits(blocks: ArrayLike<number>): number[] {
    this.core.ids(blocks.length).set(blocks);
    const kept: number[] = [];
    const count = this.core.call.keepBeyondLimits(blocks.length);
    for (let index = 0, ids = this.core.ids(count); index < count; index++) kept.push(ids[index]);
    return kept;
  }

  /** Zeroes the solution of the blocks from `first` to before `end`. */
  clearSolution(first = 0, end = this.starts.length): void {
    this.core.call.clearSolution(first, end);
  }
}

/** The core's allocator is the only code in it that traps on purpose. */
function explainTrap(error: unknown): unknown {
  if (!(error instanceof Error && error.message === 'unreachable')) return error;
  return new Error('The solver ran out of memory, of which it can use 4 GiB. Split the run, or use fewer keyframes.');
}
