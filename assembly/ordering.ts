// Approximate minimum-degree ordering (Amestoy, Davis and Duff, 1996) on a quotient graph, whose elements are at
// first the terms of the sum. Degrees count scalars, not blocks. Ordering the few blocks of an incremental update
// costs nothing for the size of the whole problem.
import { List } from './memory';
import { Block, Clique, newClique, sizeOf } from './tree';

/** The degree of a block that is kept for the end. */
const HELD = -1;
const ABSORBED = -1;

// By element: its blocks, its size in scalars, and the part of it outside the element being formed.
const elements = new List<List<Block>>();
const weights = new List<i32>();
const outside = new List<i32>();
const outsideSeen = new List<i32>();
/** A block's elements are the `listLength` from its `listStart` on. */
const elementLists = new List<i32>();
/** By degree: the first of a doubly linked list. */
const buckets = new List<Block | null>();
const neighbours = new List<Block>();
let lowestDegree = 0;
let stamp = 0;

/** Blocks that are coupled, for the next {@link order}. */
export function addElement(members: List<Block>): void {
  elements.push(members);
  weights.push(sizeOf(members));
  outside.push(0);
  outsideSeen.push(0);
}

/**
 * Lists `cliques` for `members` in the order of elimination. The blocks in `last` form the final one, so that the next
 * change to them touches only the root.
 */
export function order(members: List<Block>, last: List<Block>, cliques: List<Clique>): void {
  listElements(members);
  for (let index = 0; index < last.length; index++) last[index].degree = HELD;
  lowestDegree = sizeOf(members);
  for (buckets.length = 0; buckets.length <= lowestDegree; ) buckets.push(null);
  for (let index = 0; index < members.length; index++) {
    if (members[index].degree !== HELD) link(members[index], members[index].degree);
  }
  cliques.length = 0;
  for (let left = members.length - last.length; left > 0; ) {
    while (!buckets[lowestDegree]) lowestDegree++;
    const clique = eliminate(buckets[lowestDegree] as Block);
    left -= clique.frontals.length;
    cliques.push(clique);
  }
  if (last.length > 0) {
    cliques.push(newClique());
    cliques[cliques.length - 1].frontals.pushAll(last);
  }
  elements.length = 0;
  weights.length = 0;
  outside.length = 0;
  outsideSeen.length = 0;
}

function listElements(members: List<Block>): void {
  for (let index = 0; index < members.length; index++) members[index].listLength = 0;
  for (let element = 0; element < elements.length; element++) {
    const coupled = elements[element];
    for (let index = 0; index < coupled.length; index++) coupled[index].listLength += 1;
  }
  let entries = 0;
  for (let index = 0; index < members.length; index++) {
    const block = members[index];
    block.listStart = entries;
    entries += block.listLength;
    block.listLength = 0;
    block.degree = 0;
  }
  elementLists.reserve(entries);
  for (let element = 0; element < elements.length; element++) {
    const coupled = elements[element];
    for (let index = 0; index < coupled.length; index++) {
      const block = coupled[index];
      elementLists[block.listStart + block.listLength++] = element;
      block.degree += weights[element] - block.dimension;
    }
  }
}

function eliminate(pivot: Block): Clique {
  stamp++;
  unlink(pivot);
  absorbElementsOf(pivot);
  measureOutside();
  const clique = newClique();
  const separator = clique.separator;
  clique.frontals.push(pivot);
  for (let index = 0; index < neighbours.length; index++) {
    const block = neighbours[index];
    const reach = pruneList(block);
    if (block.degree !== HELD) {
      unlink(block);
      block.degree = reach;
    }
    // A block with no other neighbour causes no fill of its own, and joins the pivot.
    if (block.degree === 0) clique.frontals.push(block);
    else {
      separator.push(block);
      elementLists[block.listStart + block.listLength++] = elements.length;
    }
  }
  addElement(separator);
  const weight = weights[weights.length - 1];
  for (let index = 0; index < separator.length; index++) {
    const block = separator[index];
    if (block.degree !== HELD) link(block, block.degree + weight - block.dimension);
  }
  return clique;
}

/** Retires the pivot's elements, and lists the other blocks in them as `neighbours`. */
function absorbElementsOf(pivot: Block): void {
  neighbours.length = 0;
  pivot.seen = stamp;
  for (let at = pivot.listStart, end = at + pivot.listLength; at < end; at++) {
    const element = elementLists[at];
    if (weights[element] === ABSORBED) continue;
    weights[element] = ABSORBED;
    const coupled = elements[element];
    for (let index = 0; index < coupled.length; index++) {
      if (coupled[index].seen === stamp) continue;
      coupled[index].seen = stamp;
      neighbours.push(coupled[index]);
    }
  }
}

function measureOutside(): void {
  for (let index = 0; index < neighbours.length; index++) {
    const block = neighbours[index];
    for (let at = block.listStart, end = at + block.listLength; at < end; at++) {
      const element = elementLists[at];
      outside[element] = (outsideSeen[element] === stamp ? outside[element] : weights[element]) - block.dimension;
      outsideSeen[element] = stamp;
    }
  }
}

/** Drops the block's elements that lie inside the new one, and returns how far the others reach outside it. */
function pruneList(block: Block): i32 {
  let kept = block.listStart;
  let reach = 0;
  for (let at = kept, end = at + block.listLength; at < end; at++) {
    const element = elementLists[at];
    if (outside[element] <= 0) continue;
    reach += outside[element];
    elementLists[kept++] = element;
  }
  block.listLength = kept - block.listStart;
  return reach;
}

function link(block: Block, estimate: i32): void {
  block.degree = min(estimate, buckets.length - 1);
  const head = buckets[block.degree];
  block.next = head;
  block.previous = null;
  if (head) head.previous = block;
  buckets[block.degree] = block;
  lowestDegree = min(lowestDegree, block.degree);
}

function unlink(block: Block): void {
  const next = block.next;
  const previous = block.previous;
  if (next) next.previous = previous;
  if (previous) previous.next = next;
  else buckets[block.degree] = next;
}
