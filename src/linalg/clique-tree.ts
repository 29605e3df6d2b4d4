import { Arena } from './arena.js';

/** One summand of the normal equations: a front over its blocks, in the order given. */
export interface Term {
  readonly blocks: readonly number[];
  /** Scalars in the blocks. */
  readonly size: number;
  /** Where its front lies in `CliqueTree.terms`. */
  readonly offset: number;
  /** The clique into which it is summed. */
  clique: Clique | undefined;
  removed: boolean;
}

/** Columns of the Cholesky factor that share one pattern, with the Schur complement that they hand to the parent. */
export interface Clique {
  readonly frontals: readonly number[];
  readonly separator: readonly number[];
  /** Scalars in the frontals. */
  readonly pivots: number;
  /** Scalars in the frontals and the separator. */
  readonly size: number;
  /** Where its front lies in `CliqueTree.fronts`. */
  readonly offset: number;
  /** Larger in a parent than in its children. */
  readonly serial: number;
  readonly terms: Term[];
  readonly children: Clique[];
  parent: Clique | undefined;
  /** Scratch, for walks over the tree. */
  visit: number;
  solved: boolean;
}

/** The storage of a block-sparse Cholesky factor (the Bayes tree of Kaess et al., 2012), and walks over it. */
export class CliqueTree {
  /** By block: its number of scalars, and the index of the first among all scalars. */
  readonly dimensions: number[] = [];
  readonly starts: number[] = [];
  /** By block: the clique in which it is frontal. */
  readonly cliqueOf: (Clique | undefined)[] = [];
  readonly terms = new Arena();
  readonly fronts = new Arena();
  roots: Clique[] = [];
  scalars = 0;
  /** The largest front so far, which bounds all workspace. */
  widest = 0;
  readonly #rowOfBlock: number[] = [];
  #visit = 0;

  addBlock(dimension: number): number {
    this.starts.push(this.scalars);
    this.cliqueOf.push(undefined);
    this.#rowOfBlock.push(0);
    this.scalars += dimension;
    return this.dimensions.push(dimension) - 1;
  }

  sizeOf(blocks: readonly number[]): number {
    let size = 0;
    for (const block of blocks) size += this.dimensions[block];
    return size;
  }

  /** The cliques on the way from each block to its root. They carry the newest `visit` mark. */
  ancestry(blocks: readonly number[]): Clique[] {
    const visit = ++this.#visit;
    const cliques: Clique[] = [];
    for (const block of blocks) {
      for (let clique = this.cliqueOf[block]; clique && clique.visit !== visit; clique = clique.parent) {
        clique.visit = visit;
        cliques.push(clique);
      }
    }
    return cliques;
  }

  /** Every clique, each before its children and each subtree in one piece. */
  topDown(): Clique[] {
    const cliques: Clique[] = [];
    const pending = [...this.roots];
    for (let clique = pending.pop(); clique; clique = pending.pop()) {
      cliques.push(clique);
      for (const child of clique.children) pending.push(child);
    }
    return cliques;
  }

  /** Makes {@link rowsOf} refer to this clique's front. */
  focus(clique: Clique): void {
    let row = 0;
    for (const block of clique.frontals) {
      this.#rowOfBlock[block] = row;
      row += this.dimensions[block];
    }
    for (const block of clique.separator) {
      this.#rowOfBlock[block] = row;
      row += this.dimensions[block];
    }
  }

  /** Writes the row, in the front in focus, of each scalar of `blocks`, and returns their number. */
  rowsOf(blocks: readonly number[], rows: Int32Array): number {
    let count = 0;
    for (const block of blocks) {
      for (let row = this.#rowOfBlock[block], end = row + this.dimensions[block]; row < end; row++) rows[count++] = row;
    }
    return count;
  }

  /** Copies the blocks' scalars from `vector`, which starts at `base`, to consecutive places from `packed[at]` on. */
  gather(blocks: readonly number[], vector: Float64Array, base: number, packed: Float64Array, at: number): void {
    let write = at;
    for (const block of blocks) {
      for (let read = base + this.starts[block], end = read + this.dimensions[block]; read < end; read++) {
        packed[write++] = vector[read];
      }
    }
  }

  /** The reverse of {@link gather}. */
  scatter(blocks: readonly number[], packed: Float64Array, at: number, vector: Float64Array, base: number): void {
    let read = at;
    for (const block of blocks) {
      for (let write = base + this.starts[block], end = write + this.dimensions[block]; write < end; write++) {
        vector[write] = packed[read++];
      }
    }
  }
}
