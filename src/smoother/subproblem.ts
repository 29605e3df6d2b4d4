import type { Key } from './factor.js';

/** How many coordinates of a variable's step, from the first, a subproblem may depend on. */
export const SIDE = 6;
/** Numbers in a block of its normal equations: the square, row-major, and then a right-hand side. */
export const BLOCK = SIDE * (SIDE + 1);

/**
 * Many factors with variables of their own, such as the points of a bundle adjustment. It eliminates those itself,
 * and hands the smoother the normal equations that remain: their Schur complement.
 */
export interface Subproblem {
  /** The row's and the column's variable of each block that is not zero. Of two mirror images, only one is listed. */
  readonly blocks: readonly (readonly [Key, Key])[];
  /** The factor on its cost and its blocks. */
  readonly weight: number;
  /** Its share of the cost, at the values that it was last given. */
  cost(): number;
  /** Where the blocks lie in the smoother's core, one after another. Only those on the diagonal use their right-hand side. */
  linearize(): number;
  /** Takes the smoother's variables after a step, and moves its own to suit them. */
  follow(estimateOf: (key: Key) => readonly number[]): void;
  /** Gives a function that puts back everything that `follow` changes. */
  remember(): () => void;
}
