// Multifrontal Cholesky factorisation. After a change, only the cliques between the changed blocks and the root are
// ordered and eliminated again.
import { amalgamate, firstCliqueOf } from './amalgamation';
import { readBlocks, reserveNumbers } from './exchange';
import { List, Numbers } from './memory';
import { addElement, order } from './ordering';
import {
  Block,
  blocks,
  Clique,
  focus,
  listAncestry,
  listDownwards,
  recycle,
  roots,
  rowsOf,
  scalarCount,
  sizeOf,
  Term,
} from './tree';

// What no clique holds at present, and the blocks whose cliques are out of date.
const looseBlocks = new List<Block>();
const looseTerms = new List<Term>();
const orphans = new List<Clique>();
const touched = new List<Block>();
const spareTerms = new List<Term>();
// Workspace.
const last = new List<Block>();
const cliques = new List<Clique>();
const forgetful = new List<Clique>();
const below = new List<Clique>();

/** Takes its limits from the numbers. Returns where its solution lies. */
export function addBlock(dimension: i32): Numbers {
  const block = new Block(blocks.length, dimension, scalarCount());
  const limits = reserveNumbers(dimension);
  for (let k = 0; k < dimension; k++) block.limits[k] = limits[k];
  blocks.push(block);
  looseBlocks.push(block);
  return block.solution;
}

/** Over the first `count` ids. */
export function addTerm(count: i32, rows: i32): Term {
  const term = newTerm(count, rows, false);
  term.system = Numbers.allocate((rows + (rows & 1)) * (term.size + 1));
  if (rows & 1) term.system.from(rows * (term.size + 1)).clear(term.size + 1);
  return term;
}

/**
 * A block of the normal equations between the first `rows` scalars of two ids. Over one id it is a diagonal block,
 * followed by its right-hand side.
 */
export function addBlockTerm(count: i32, rows: i32): Term {
  const term = newTerm(count, rows, true);
  term.system = Numbers.allocate(blockLength(term));
  return term;
}

function blockLength(term: Term): i32 {
  return term.rows * (term.rows + 2 - term.blocks.length);
}

function newTerm(count: i32, rows: i32, isBlock: bool): Term {
  const term = spareTerms.length > 0 ? spareTerms.pop() : new Term();
  term.size = sizeOf(readBlocks(0, count, term.blocks));
  term.rows = rows;
  term.isBlock = isBlock;
  term.clique = null;
  term.removed = false;
  looseTerms.push(term);
  touched.pushAll(term.blocks);
  return term;
}

export function setBlockTerm(term: Term, source: Numbers, weight: f64): void {
  for (let k = 0, length = blockLength(term); k < length; k++) term.system[k] = weight * source[k];
  invalidate(term);
}

/** Takes [J | r] from the numbers. */
export function setTerm(term: Term, weight: f64): void {
  const width = term.size + 1;
  const length = term.rows * width;
  const source = reserveNumbers(length);
  const system = term.system;
  const scale = sqrt(weight);
  for (let k = 0; k < length; k++) system[k] = scale * source[k];
  for (let k = term.size; k < length; k += width) system[k] = -system[k];
  invalidate(term);
}

export function removeTerm(term: Term): void {
  term.removed = true;
  term.system.free();
  invalidate(term);
}

function invalidate(term: Term): void {
  const clique = term.clique;
  if (!clique) return;
  if (touched.length === 0 || touched[touched.length - 1] !== clique.frontals[0]) touched.push(clique.frontals[0]);
}

/** The first `count` ids go to the root. Returns how many cliques were eliminated. */
export function factorize(count: i32): i32 {
  if (touched.length === 0 && looseBlocks.length === 0) return 0;
  touched.pushAll(readBlocks(0, count, last));
  reorderTop();
  // Each orphan's complement will be summed again, so those that `factorizeAll` dropped must be made anew.
  listDownwards(forgetful, below);
  for (let index = below.length - 1; index >= 0; index--) eliminate(below[index], 0);
  for (let index = 0; index < cliques.length; index++) eliminate(cliques[index], 0);
  return below.length + cliques.length;
}

/** Drops each Schur complement once it is summed: together they are several times as large as the factor. */
export function factorizeAll(damping: f64): void {
  if (looseTerms.length > 0 || looseBlocks.length > 0) {
    touched.pushAll(blocks);
    last.length = 0;
    reorderTop();
  }
  touched.length = 0;
  listDownwards(roots, cliques);
  for (let index = cliques.length - 1; index >= 0; index--) {
    const clique = cliques[index];
    eliminate(clique, damping);
    for (let rank = 0; rank < clique.children.length; rank++) clique.children[rank].front.freeComplement();
  }
}

/** Replaces every clique that a change reaches, and lists the new ones in `cliques`, children first. */
function reorderTop(): void {
  detachTop();
  for (let index = 0; index < looseTerms.length; index++) addElement(looseTerms[index].blocks);
  for (let index = 0; index < orphans.length; index++) addElement(orphans[index].separator);
  order(looseBlocks, last, cliques);
  for (let index = 0; index < cliques.length; index++) {
    const clique = cliques[index];
    clique.front.pivots = sizeOf(clique.frontals);
    clique.front.size = clique.front.pivots + sizeOf(clique.separator);
  }
  placeBlocks();
  // Larger cliques are faster to eliminate, but an incremental change would have to redo more.
  if (last.length === 0) {
    amalgamate(cliques);
    placeBlocks();
  }
  for (let index = 0; index < looseTerms.length; index++) {
    const term = looseTerms[index];
    const clique = firstCliqueOf(term.blocks);
    term.clique = clique;
    if (clique) clique.terms.push(term);
  }
  forgetful.length = 0;
  for (let index = 0; index < orphans.length; index++) {
    attach(orphans[index]);
    if (!orphans[index].front.hasComplement) forgetful.push(orphans[index]);
  }
  for (let index = 0; index < cliques.length; index++) {
    sortByPosition(cliques[index].separator);
    attach(cliques[index]);
  }
  looseBlocks.length = 0;
  looseTerms.length = 0;
  orphans.length = 0;
  touched.length = 0;
}

function detachTop(): void {
  const visit = listAncestry(touched, cliques, false);
  let kept = 0;
  for (let index = 0; index < roots.length; index++) if (roots[index].visit !== visit) roots[kept++] = roots[index];
  roots.length = kept;
  for (let index = 0; index < cliques.length; index++) {
    const clique = cliques[index];
    looseBlocks.pushAll(clique.frontals);
    looseTerms.pushAll(clique.terms);
    for (let rank = 0; rank < clique.children.length; rank++) {
      if (clique.children[rank].visit !== visit) orphans.push(clique.children[rank]);
    }
    recycle(clique);
  }
  kept = 0;
  for (let index = 0; index < looseTerms.length; index++) {
    if (looseTerms[index].removed) spareTerms.push(looseTerms[index]);
    else looseTerms[kept++] = looseTerms[index];
  }
  looseTerms.length = kept;
}

function placeBlocks(): void {
  let position = 0;
  for (let index = 0; index < cliques.length; index++) {
    const frontals = cliques[index].frontals;
    for (let rank = 0; rank < frontals.length; rank++) {
      frontals[rank].position = position++;
      frontals[rank].clique = cliques[index];
    }
  }
}

/** By insertion, as separators are short. */
function sortByPosition(members: List<Block>): void {
  for (let index = 1; index < members.length; index++) {
    const block = members[index];
    let at = index;
    for (; at > 0 && members[at - 1].position > block.position; at--) members[at] = members[at - 1];
    members[at] = block;
  }
}

function attach(clique: Clique): void {
  const parent = firstCliqueOf(clique.separator);
  clique.parent = parent;
  (parent ? parent.children : roots).push(clique);
}

function eliminate(clique: Clique, damping: f64): void {
  const front = clique.front;
  front.start();
  focus(clique);
  for (let index = 0; index < clique.terms.length; index++) {
    const term = clique.terms[index];
    if (term.removed) continue;
    if (term.isBlock) {
      front.addBlock(term.system, term.rows, term.blocks[0].row, term.blocks[term.blocks.length - 1].row);
      continue;
    }
    const places = rowsOf(term.blocks);
    places.push(front.size);
    front.addSystem(term.system, term.rows, places);
  }
  // Every term is summed into exactly one front, so scaling the diagonal here damps the whole system once.
  if (damping > 0) front.scaleDiagonal(1 + damping);
  for (let index = 0; index < clique.children.length; index++) {
    const places = rowsOf(clique.children[index].separator);
    places.push(front.size);
    front.addComplementOf(clique.children[index].front, places);
  }
  front.eliminate();
  clique.solved = false;
}
