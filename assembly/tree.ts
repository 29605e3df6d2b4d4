// The storage of a block-sparse Cholesky factor (the Bayes tree of Kaess et al., 2012), and walks over it.
import { Front } from './front';
import { List, Numbers } from './memory';

/** The unknowns of one variable. */
@unmanaged
export class Block {
  id: i32;
  dimension: i32;
  /** The index of its first scalar among all. */
  start: i32;
  solution: Numbers;
  /** The solution as its dependants last saw it. */
  propagated: Numbers;
  limits: Numbers;
  /** The clique in which it is frontal. */
  clique: Clique | null = null;
  /** Its place in the latest ordering. */
  position: i32 = 0;
  /** Its first row in the front in focus. */
  row: i32 = 0;
  /** The solve in which it last moved beyond its tolerance. */
  movedIn: i32 = 0;
  // The state of the ordering.
  listStart: i32 = 0;
  listLength: i32 = 0;
  degree: i32 = 0;
  seen: i32 = 0;
  next: Block | null = null;
  previous: Block | null = null;

  constructor(id: i32, dimension: i32, start: i32) {
    this.id = id;
    this.dimension = dimension;
    this.start = start;
    const numbers = Numbers.allocate(3 * dimension);
    numbers.clear(2 * dimension);
    this.solution = numbers;
    this.propagated = numbers.from(dimension);
    this.limits = numbers.from(2 * dimension);
  }
}

/** One summand ½‖J x − b‖² of the cost. */
@unmanaged
export class Term {
  blocks: List<Block> = new List<Block>();
  /** Scalars in the blocks. */
  size: i32 = 0;
  rows: i32 = 0;
  /** [J | b], row-major, with a row of zeros to make an even number. Far smaller than JᵀJ for most measurements. */
  system: Numbers = changetype<Numbers>(0);
  /** If set, `system` is instead one square block of the normal equations: see `addBlockTerm`. */
  isBlock: bool = false;
  /** The clique into which it is summed. */
  clique: Clique | null = null;
  removed: bool = false;
}

/** Columns of the Cholesky factor that share one pattern. */
@unmanaged
export class Clique {
  frontals: List<Block> = new List<Block>();
  separator: List<Block> = new List<Block>();
  terms: List<Term> = new List<Term>();
  children: List<Clique> = new List<Clique>();
  parent: Clique | null = null;
  front: Front = new Front();
  /** Scratch, for walks over the tree. */
  visit: i32 = 0;
  solved: bool = false;
}

export const blocks = new List<Block>();
export const roots = new List<Clique>();
const spareCliques = new List<Clique>();
let visits = 0;

export function scalarCount(): i32 {
  return blocks.length > 0 ? blocks[blocks.length - 1].start + blocks[blocks.length - 1].dimension : 0;
}

export function newClique(): Clique {
  return spareCliques.length > 0 ? spareCliques.pop() : new Clique();
}

/** Keeps its lists for the next clique, which then seldom has to allocate. */
export function recycle(clique: Clique): void {
  clique.front.free();
  clique.frontals.length = 0;
  clique.separator.length = 0;
  clique.terms.length = 0;
  clique.children.length = 0;
  clique.parent = null;
  spareCliques.push(clique);
}

export function sizeOf(members: List<Block>): i32 {
  let size = 0;
  for (let index = 0; index < members.length; index++) size += members[index].dimension;
  return size;
}

/**
 * Lists the cliques on the way from each block to its root, and returns the `visit` mark that they carry.
 * With `downwards`, each comes before its children.
 */
export function listAncestry(members: List<Block>, cliques: List<Clique>, downwards: bool): i32 {
  visits++;
  cliques.length = 0;
  for (let index = 0; index < members.length; index++) {
    const first = cliques.length;
    let clique = members[index].clique;
    while (clique && clique.visit !== visits) {
      clique.visit = visits;
      cliques.push(clique);
      clique = clique.parent;
    }
    if (downwards) cliques.reverse(first);
  }
  return visits;
}

const pending = new List<Clique>();

/** Lists every clique from `tops` down, each before its children and each subtree in one piece. */
export function listDownwards(tops: List<Clique>, cliques: List<Clique>): void {
  cliques.length = 0;
  pending.pushAll(tops);
  while (pending.length > 0) {
    const clique = pending.pop();
    cliques.push(clique);
    pending.pushAll(clique.children);
  }
}

function numberRows(members: List<Block>, first: i32): void {
  for (let index = 0, row = first; index < members.length; row += members[index++].dimension) members[index].row = row;
}

/** Makes {@link rowsOf} refer to this clique's front. */
export function focus(clique: Clique): void {
  numberRows(clique.frontals, 0);
  numberRows(clique.separator, clique.front.pivots);
}

const rows = new List<i32>();

/** The row, in the front in focus, of each scalar of the blocks. Valid until the next call. */
export function rowsOf(members: List<Block>): List<i32> {
  rows.length = 0;
  for (let index = 0; index < members.length; index++) {
    const block = members[index];
    for (let row = block.row, end = row + block.dimension; row < end; row++) rows.push(row);
  }
  return rows;
}
