import { amalgamate } from './amalgamation.js';
import { withIndexRoom, withRoom } from './arena.js';
import { type Clique, CliqueTree, type Term } from './clique-tree.js';
import { backSubstitute, eliminate, extendAdd, frontLength, rowStart, writeNormalEquations } from './front.js';
import { type EliminationStep, MinimumDegreeOrdering } from './ordering.js';

/**
 * A linear least-squares problem over blocks of unknowns, solved by a multifrontal Cholesky factorisation.
 * After a change, only the cliques between the changed blocks and the root are ordered and eliminated again.
 *
 * @example
 * const cholesky = new SparseCholesky();
 * const x = cholesky.addBlock([0]);
 * cholesky.setTerm(cholesky.addTerm([x]), Float64Array.of(2, -6), 1, 1); // the residual 2x − 6
 * cholesky.factorize();
 * cholesky.solve(); // cholesky.solution[0] is 3
 */
export class SparseCholesky {
  readonly tree = new CliqueTree();
  /** By scalar, as indexed by `tree.starts`. */
  solution: Float64Array = new Float64Array(64);
  /** How many directions the last factorisation found unconstrained. */
  unconstrained = 0;
  /** How many cliques the last factorisation eliminated. */
  eliminated = 0;

  readonly #ordering = new MinimumDegreeOrdering();
  #newBlocks: number[] = [];
  #newTerms: Term[] = [];
  #touched: number[] = [];
  #serial = 0;
  #solveCount = 0;
  // By block: its place in the latest ordering, and the solve in which it last moved beyond its tolerance.
  readonly #position: number[] = [];
  readonly #movedIn: number[] = [];
  // By scalar.
  #tolerance: Float64Array = new Float64Array(64);
  #propagated: Float64Array = new Float64Array(64);
  // Workspace, as long as the widest front.
  #rows: Int32Array = new Int32Array(0);
  #packed: Float64Array = new Float64Array(0);

  /** A scalar must move by more than its tolerance before the blocks that depend on it are solved again. */
  addBlock(tolerances: readonly number[]): number {
    const start = this.tree.scalars;
    const block = this.tree.addBlock(tolerances.length);
    this.solution = withRoom(this.solution, this.tree.scalars);
    this.#propagated = withRoom(this.#propagated, this.tree.scalars);
    this.#tolerance = withRoom(this.#tolerance, this.tree.scalars);
    for (let k = 0; k < tolerances.length; k++) this.#tolerance[start + k] = tolerances[k];
    this.#position.push(0);
    this.#movedIn.push(0);
    this.#newBlocks.push(block);
    return block;
  }

  /** Give the term its numbers with {@link setTerm} before the next factorisation. */
  addTerm(blocks: readonly number[]): Term {
    const size = this.tree.sizeOf(blocks);
    const offset = this.tree.terms.allocate(frontLength(size));
    const term: Term = { blocks, size, offset, clique: undefined, removed: false };
    this.#newTerms.push(term);
    for (const block of blocks) this.#touched.push(block);
    return term;
  }

  /** Makes the term `weight · ½‖J x + r‖²`, where `system` is [J | r], row-major. */
  setTerm(term: Term, system: Float64Array, rows: number, weight: number): void {
    writeNormalEquations(system, rows, term.size, weight, this.tree.terms.data, term.offset);
    this.#invalidate(term);
  }

  removeTerm(term: Term): void {
    term.removed = true;
    this.tree.terms.release(term.offset, frontLength(term.size));
    this.#invalidate(term);
  }

  /** Brings the factor up to date. The distinct blocks in `last` go to the root, where they are cheapest to touch. */
  factorize(last: readonly number[] = []): void {
    this.unconstrained = this.eliminated = 0;
    if (this.#touched.length === 0 && this.#newBlocks.length === 0) return;
    for (const block of last) this.#touched.push(block);
    const { blocks, terms, orphans } = this.#detachTop();
    const elements = terms.map((term) => term.blocks);
    for (const orphan of orphans) elements.push(orphan.separator);
    const steps = this.#ordering.order(blocks, elements, this.tree.dimensions, last);
    // Larger cliques are faster to eliminate, but an incremental change would have to redo more.
    const sizeOf = (members: readonly number[]): number => this.tree.sizeOf(members);
    const cliques = this.#buildCliques(last.length > 0 ? steps : amalgamate(steps, sizeOf, this.#position));
    for (const term of terms) {
      term.clique = this.#firstCliqueOf(term.blocks);
      term.clique?.terms.push(term);
    }
    for (const orphan of orphans) this.#attach(orphan);
    for (const clique of cliques) this.#attach(clique);
    for (const clique of cliques) this.#eliminate(clique, 0);
  }

  /**
   * Factorises everything, in the present order unless terms or blocks were added.
   * Each diagonal entry is first multiplied by `1 + damping`, as in Marquardt's method.
   */
  factorizeAll(damping = 0): void {
    if (this.#newTerms.length > 0 || this.#newBlocks.length > 0) {
      for (let block = 0; block < this.#position.length; block++) this.#touched.push(block);
      this.factorize();
      if (damping === 0) return;
    }
    this.#touched = [];
    this.unconstrained = this.eliminated = 0;
    const cliques = this.tree.topDown();
    for (let index = cliques.length - 1; index >= 0; index--) this.#eliminate(cliques[index], damping);
  }

  /** Updates `solution` from the root down, as far as changes reach. Returns the blocks that were solved again. */
  solve(): number[] {
    const { tree, solution } = this;
    const solveCount = ++this.#solveCount;
    const packed = this.#packed;
    const data = tree.fronts.data;
    const solved: number[] = [];
    const pending = [...tree.roots];
    for (let clique = pending.pop(); clique; clique = pending.pop()) {
      if (clique.solved && !this.#anyMoved(clique.separator, solveCount)) continue;
      const rightHandSide = clique.offset + rowStart(clique.size);
      for (let k = 0; k < clique.pivots; k++) packed[k] = data[rightHandSide + k];
      tree.gather(clique.separator, solution, 0, packed, clique.pivots);
      backSubstitute(data, clique.offset, clique.size, clique.pivots, packed);
      tree.scatter(clique.frontals, packed, 0, solution, 0);
      clique.solved = true;
      for (const block of clique.frontals) {
        solved.push(block);
        this.#noteMove(block, solveCount);
      }
      for (const child of clique.children) pending.push(child);
    }
    return solved;
  }

  #invalidate(term: Term): void {
    const block = term.clique?.frontals[0];
    if (block !== undefined && block !== this.#touched[this.#touched.length - 1]) this.#touched.push(block);
  }

  #anyMoved(blocks: readonly number[], solveCount: number): boolean {
    for (const block of blocks) if (this.#movedIn[block] === solveCount) return true;
    return false;
  }

  #noteMove(block: number, solveCount: number): void {
    const start = this.tree.starts[block];
    const end = start + this.tree.dimensions[block];
    let at = start;
    while (at < end && Math.abs(this.solution[at] - this.#propagated[at]) <= this.#tolerance[at]) at++;
    if (at === end) return;
    this.#movedIn[block] = solveCount;
    for (at = start; at < end; at++) this.#propagated[at] = this.solution[at];
  }

  /** Takes out every clique that a change reaches, and returns what must be eliminated in their place. */
  #detachTop(): { blocks: number[]; terms: Term[]; orphans: Clique[] } {
    const top = this.tree.ancestry(this.#touched);
    const visit = top.length > 0 ? top[0].visit : -1;
    const blocks = this.#newBlocks;
    const terms = this.#newTerms.filter((term) => !term.removed);
    const orphans: Clique[] = [];
    for (const clique of top) {
      for (const block of clique.frontals) blocks.push(block);
      for (const term of clique.terms) if (!term.removed) terms.push(term);
      for (const child of clique.children) if (child.visit !== visit) orphans.push(child);
      this.tree.fronts.release(clique.offset, frontLength(clique.size));
    }
    this.tree.roots = this.tree.roots.filter((root) => root.visit !== visit);
    this.#newBlocks = [];
    this.#newTerms = [];
    this.#touched = [];
    return { blocks, terms, orphans };
  }

  #buildCliques(steps: readonly EliminationStep[]): Clique[] {
    const { tree } = this;
    const position = this.#position;
    let next = 0;
    for (const step of steps) for (const block of step.frontals) position[block] = next++;
    const cliques = steps.map(({ frontals, separator }) => {
      sortByKey(separator, position);
      const pivots = tree.sizeOf(frontals);
      const size = pivots + tree.sizeOf(separator);
      const offset = tree.fronts.allocate(frontLength(size));
      const serial = this.#serial++;
      const clique: Clique = {
        frontals,
        separator,
        pivots,
        size,
        offset,
        serial,
        terms: [],
        children: [],
        parent: undefined,
        visit: 0,
        solved: false,
      };
      for (const block of frontals) tree.cliqueOf[block] = clique;
      tree.widest = Math.max(tree.widest, size);
      return clique;
    });
    this.#rows = withIndexRoom(this.#rows, tree.widest + 1);
    this.#packed = withRoom(this.#packed, tree.widest + 1);
    return cliques;
  }

  #firstCliqueOf(blocks: readonly number[]): Clique | undefined {
    if (blocks.length === 0) return undefined;
    let first = blocks[0];
    for (const block of blocks) if (this.#position[block] < this.#position[first]) first = block;
    return this.tree.cliqueOf[first];
  }

  #attach(clique: Clique): void {
    clique.parent = this.#firstCliqueOf(clique.separator);
    (clique.parent ? clique.parent.children : this.tree.roots).push(clique);
  }

  #eliminate(clique: Clique, damping: number): void {
    const { tree } = this;
    const { offset, size, pivots } = clique;
    const data = tree.fronts.data;
    const rows = this.#rows;
    data.fill(0, offset, offset + frontLength(size));
    tree.focus(clique);
    for (const term of clique.terms) {
      if (term.removed) continue;
      rows[tree.rowsOf(term.blocks, rows)] = size;
      extendAdd(tree.terms.data, term.offset, 0, term.size + 1, rows, data, offset);
    }
    // Every term is summed into exactly one front, so scaling the diagonal here damps the whole system once.
    if (damping > 0) for (let k = 0; k < size; k++) data[offset + rowStart(k) + k] *= 1 + damping;
    for (const child of clique.children) {
      const count = tree.rowsOf(child.separator, rows);
      rows[count] = size;
      extendAdd(data, child.offset, child.pivots, count + 1, rows, data, offset);
    }
    const scale = this.#packed;
    for (let k = 0; k < pivots; k++) scale[k] = Math.abs(data[offset + rowStart(k) + k]);
    this.unconstrained += eliminate(data, offset, size, pivots, scale);
    this.eliminated++;
    clique.solved = false;
  }
}

/** Insertion sort: separators are short, and `Array.prototype.sort` costs more in calls than in comparisons. */
function sortByKey(items: number[], keys: readonly number[]): void {
  for (let index = 1; index < items.length; index++) {
    const item = items[index];
    let at = index;
    for (; at > 0 && keys[items[at - 1]] > keys[item]; at--) items[at] = items[at - 1];
    items[at] = item;
  }
}
