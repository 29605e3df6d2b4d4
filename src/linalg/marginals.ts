import type { Random } from '../support/random.js';
import { Arena, withRoom } from './arena.js';
import type { Clique, CliqueTree, Term } from './clique-tree.js';
import { backSubstitute, forwardSubstitute, rowStart } from './front.js';

const childrenFirst = (a: Clique, b: Clique): number => a.serial - b.serial;

/** Covariances and samples of a factorised system. Each touches only the cliques it needs; none inverts densely. */
export class Marginals {
  readonly #tree: CliqueTree;
  /** Vectors over all scalars, zero between calls. */
  #vectors: Float64Array = new Float64Array(0);
  #packed: Float64Array = new Float64Array(0);

  readonly #inverses = new Arena();

  constructor(tree: CliqueTree) {
    this.#tree = tree;
  }

  /**
   * J Σ Jᵀ, where Σ is the joint covariance of `blocks` and `jacobian` has `rows` rows, `stride` apart.
   * L⁻¹ Jᵀ is zero outside the blocks' ways to the root, so only those are walked.
   */
  projected(blocks: readonly number[], jacobian: ArrayLike<number>, rows: number, stride: number): number[] {
    const tree = this.#tree;
    const { scalars } = tree;
    const size = tree.sizeOf(blocks);
    const width = Math.max(tree.widest, size);
    this.#vectors = withRoom(this.#vectors, rows * scalars);
    this.#packed = withRoom(this.#packed, (rows + 2) * width);
    const vectors = this.#vectors;
    const packed = this.#packed;
    for (let row = 0; row < rows; row++) {
      for (let k = 0; k < size; k++) packed[k] = jacobian[row * stride + k];
      tree.scatter(blocks, packed, 0, vectors, row * scalars);
    }
    const product = new Array<number>(rows * rows).fill(0);
    for (const clique of tree.ancestry(blocks).sort(childrenFirst)) {
      const { pivots } = clique;
      for (let row = 0; row < rows; row++) {
        tree.gather(clique.frontals, vectors, row * scalars, packed, 0);
        tree.gather(clique.separator, vectors, row * scalars, packed, pivots);
        forwardSubstitute(tree.fronts.data, clique.offset, clique.size, pivots, packed);
        const kept = (row + 1) * width;
        for (let k = 0; k < pivots; k++) {
          packed[kept + k] = packed[k];
          packed[k] = 0;
        }
        tree.scatter(clique.frontals, packed, 0, vectors, row * scalars);
        tree.scatter(clique.separator, packed, pivots, vectors, row * scalars);
        for (let other = 0; other <= row; other++) {
          let total = product[row * rows + other];
          for (let k = 0; k < pivots; k++) total += packed[kept + k] * packed[(other + 1) * width + k];
          product[row * rows + other] = product[other * rows + row] = total;
        }
      }
    }
    return product;
  }

  /** The joint covariance of distinct blocks, row-major, in the order given. */
  joint(blocks: readonly number[]): number[] {
    const size = this.#tree.sizeOf(blocks);
    const identity = new Array<number>(size * size).fill(0);
    for (let k = 0; k < size; k++) identity[k * size + k] = 1;
    return this.projected(blocks, identity, size, size);
  }

  /** Σ v at the scalars of `wanted`, for the vector v that holds `values` at `blocks` and is zero elsewhere. */
  times(blocks: readonly number[], values: ArrayLike<number>, wanted: readonly number[]): Float64Array {
    const tree = this.#tree;
    const vector = new Float64Array(tree.scalars);
    const packed = new Float64Array(tree.widest);
    const pass = (cliques: readonly Clique[], substitute: typeof backSubstitute): void => {
      for (const clique of cliques) {
        tree.gather(clique.frontals, vector, 0, packed, 0);
        tree.gather(clique.separator, vector, 0, packed, clique.pivots);
        substitute(tree.fronts.data, clique.offset, clique.size, clique.pivots, packed);
        tree.scatter(clique.frontals, packed, 0, vector, 0);
        tree.scatter(clique.separator, packed, clique.pivots, vector, 0);
      }
    };
    tree.scatter(blocks, Float64Array.from(values), 0, vector, 0);
    pass(tree.topDown().reverse(), forwardSubstitute);
    pass(tree.topDown(), backSubstitute);
    const product = new Float64Array(tree.sizeOf(wanted));
    tree.gather(wanted, vector, 0, product, 0);
    return product;
  }

  /** `count` joint, zero-mean draws of the blocks' scalars, one after another. */
  sample(blocks: readonly number[], count: number, random: Random): Float64Array {
    const tree = this.#tree;
    const size = tree.sizeOf(blocks);
    const draws = new Float64Array(count * size);
    const vector = new Float64Array(tree.scalars);
    const packed = new Float64Array(tree.widest);
    const cliques = tree.ancestry(blocks).sort(childrenFirst).reverse();
    for (let draw = 0; draw < count; draw++) {
      for (const clique of cliques) {
        for (let k = 0; k < clique.pivots; k++) packed[k] = random.normal();
        tree.gather(clique.separator, vector, 0, packed, clique.pivots);
        backSubstitute(tree.fronts.data, clique.offset, clique.size, clique.pivots, packed);
        tree.scatter(clique.frontals, packed, 0, vector, 0);
      }
      tree.gather(blocks, vector, 0, draws, draw * size);
    }
    return draws;
  }

  /**
   * Visits every term with the joint covariance of its blocks (row-major; valid during the call), by Takahashi's
   * recursion from the root down. All of them together cost about two factorisations.
   */
  forEachTerm(visit: (term: Term, covariance: Float64Array) => void): void {
    const tree = this.#tree;
    const arena = this.#inverses;
    this.#packed = withRoom(this.#packed, tree.widest ** 2);
    const rows = new Int32Array(tree.widest);
    const column = new Float64Array(tree.widest);
    const covariance = this.#packed;
    const pending = tree.roots.map((clique) => ({ clique, at: arena.allocate(clique.size ** 2) }));
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { clique, at } = next;
      completeInverse(tree.fronts.data, clique, arena.data, at, column);
      tree.focus(clique);
      for (const term of clique.terms) {
        if (term.removed) continue;
        copyRows(arena.data, at, clique.size, rows, tree.rowsOf(term.blocks, rows), covariance, 0, term.size);
        visit(term, covariance);
      }
      for (const child of clique.children) {
        const childAt = arena.allocate(child.size ** 2);
        const corner = childAt + child.pivots * (child.size + 1);
        copyRows(arena.data, at, clique.size, rows, tree.rowsOf(child.separator, rows), arena.data, corner, child.size);
        pending.push({ clique: child, at: childAt });
      }
      arena.release(at, clique.size ** 2);
    }
  }
}

/** Copies the chosen rows and the same columns of one square matrix into another. */
function copyRows(
  from: Float64Array,
  source: number,
  sourceStride: number,
  rows: Int32Array,
  count: number,
  to: Float64Array,
  target: number,
  targetStride: number,
): void {
  for (let i = 0; i < count; i++) {
    const read = source + rows[i] * sourceStride;
    const write = target + i * targetStride;
    for (let j = 0; j < count; j++) to[write + j] = from[read + rows[j]];
  }
}

/** Given the separator's corner of the clique's square covariance at `at`, fills in the frontal rows and columns. */
function completeInverse(
  factor: Float64Array,
  clique: Clique,
  inverse: Float64Array,
  at: number,
  column: Float64Array,
): void {
  const { size, offset } = clique;
  for (let pivot = clique.pivots - 1; pivot >= 0; pivot--) {
    const reciprocal = 1 / factor[offset + rowStart(pivot) + pivot];
    for (let k = pivot + 1; k < size; k++) column[k] = -reciprocal * factor[offset + rowStart(k) + pivot];
    multiplyCorner(inverse, at, size, pivot + 1, column, at + pivot * size);
    let variance = reciprocal * reciprocal;
    for (let i = pivot + 1; i < size; i++) {
      const value = inverse[at + pivot * size + i];
      inverse[at + i * size + pivot] = value;
      variance += value * column[i];
    }
    inverse[at + pivot * size + pivot] = variance;
  }
}

/** Multiplies the square matrix's corner from row and column `first` on by `vector`, four rows at a time. */
function multiplyCorner(
  data: Float64Array,
  at: number,
  size: number,
  first: number,
  vector: Float64Array,
  out: number,
): void {
  let i = first;
  for (; i + 3 < size; i += 4) {
    const rowA = at + i * size;
    const rowB = rowA + size;
    const rowC = rowB + size;
    const rowD = rowC + size;
    let a = 0;
    let b = 0;
    let c = 0;
    let d = 0;
    for (let k = first; k < size; k++) {
      const entry = vector[k];
      a += data[(rowA + k) | 0] * entry;
      b += data[(rowB + k) | 0] * entry;
      c += data[(rowC + k) | 0] * entry;
      d += data[(rowD + k) | 0] * entry;
    }
    data[out + i] = a;
    data[out + i + 1] = b;
    data[out + i + 2] = c;
    data[out + i + 3] = d;
  }
  for (; i < size; i++) {
    let total = 0;
    for (let k = first; k < size; k++) total += data[at + i * size + k] * vector[k];
    data[out + i] = total;
  }
}
