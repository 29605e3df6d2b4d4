import { withIndexRoom } from './arena.js';

/** Blocks that are eliminated together, and the later blocks on which they depend. */
export interface EliminationStep {
  readonly frontals: number[];
  readonly separator: number[];
}

const NONE = -1;
const ABSORBED = -1;

/**
 * Approximate minimum-degree ordering (Amestoy, Davis and Duff, 1996) on a quotient graph, whose elements are at
 * first the terms of the sum. Degrees count scalars, not blocks. Workspace is kept between calls, so ordering
 * the few blocks of an incremental update costs nothing for the size of the whole problem.
 */
export class MinimumDegreeOrdering {
  // By block. A block's elements are elementLists[listStart … listStart + listLength).
  #listStart: Int32Array = new Int32Array(0);
  #listLength: Int32Array = new Int32Array(0);
  #degree: Int32Array = new Int32Array(0);
  #next: Int32Array = new Int32Array(0);
  #previous: Int32Array = new Int32Array(0);
  #seen: Int32Array = new Int32Array(0);
  #elementLists: Int32Array = new Int32Array(0);
  // By element: its size in scalars, and the part of it outside the element being formed.
  #weight: Int32Array = new Int32Array(0);
  #outside: Int32Array = new Int32Array(0);
  #outsideSeen: Int32Array = new Int32Array(0);
  #bucketHead: Int32Array = new Int32Array(0);
  #lowestDegree = 0;
  #highestDegree = 0;
  #stamp = 0;

  /**
   * Orders `blocks`, which `elements` couple. The blocks in `last` form the final step, so that the next change
   * to them touches only the root. `elements` is used as workspace.
   */
  order(
    blocks: readonly number[],
    elements: (readonly number[])[],
    dimensions: readonly number[],
    last: readonly number[],
  ): EliminationStep[] {
    this.#load(blocks, elements, dimensions);
    for (const block of last) this.#degree[block] = NONE;
    for (const block of blocks) if (this.#degree[block] !== NONE) this.#link(block, this.#degree[block]);
    const steps: EliminationStep[] = [];
    for (let left = blocks.length - last.length; left > 0; ) {
      while (this.#bucketHead[this.#lowestDegree] === NONE) this.#lowestDegree++;
      const step = this.#eliminate(this.#bucketHead[this.#lowestDegree], elements, dimensions);
      left -= step.frontals.length;
      steps.push(step);
    }
    if (last.length > 0) steps.push({ frontals: [...last], separator: [] });
    return steps;
  }

  #reserve(blockCount: number, elementCount: number): void {
    this.#listStart = withIndexRoom(this.#listStart, blockCount);
    this.#listLength = withIndexRoom(this.#listLength, blockCount);
    this.#degree = withIndexRoom(this.#degree, blockCount);
    this.#next = withIndexRoom(this.#next, blockCount);
    this.#previous = withIndexRoom(this.#previous, blockCount);
    this.#seen = withIndexRoom(this.#seen, blockCount);
    this.#weight = withIndexRoom(this.#weight, elementCount);
    this.#outside = withIndexRoom(this.#outside, elementCount);
    this.#outsideSeen = withIndexRoom(this.#outsideSeen, elementCount);
  }

  #load(blocks: readonly number[], elements: readonly (readonly number[])[], dimensions: readonly number[]): void {
    this.#reserve(dimensions.length, elements.length + blocks.length);
    const [start, length, degree] = [this.#listStart, this.#listLength, this.#degree];
    let scalars = 0;
    for (const block of blocks) {
      length[block] = degree[block] = 0;
      scalars += dimensions[block];
    }
    for (const members of elements) for (const block of members) length[block]++;
    let entries = 0;
    for (const block of blocks) {
      start[block] = entries;
      entries += length[block];
      length[block] = 0;
    }
    this.#elementLists = withIndexRoom(this.#elementLists, entries);
    for (let element = 0; element < elements.length; element++) {
      let weight = 0;
      for (const block of elements[element]) weight += dimensions[block];
      this.#weight[element] = weight;
      for (const block of elements[element]) {
        this.#elementLists[start[block] + length[block]++] = element;
        degree[block] += weight - dimensions[block];
      }
    }
    this.#bucketHead = withIndexRoom(this.#bucketHead, scalars + 1).fill(NONE, 0, scalars + 1);
    this.#lowestDegree = this.#highestDegree = scalars;
  }

  #eliminate(pivot: number, elements: (readonly number[])[], dimensions: readonly number[]): EliminationStep {
    const stamp = ++this.#stamp;
    this.#unlink(pivot);
    const neighbours = this.#absorbElementsOf(pivot, elements, stamp);
    this.#measureOutside(neighbours, dimensions, stamp);
    const step: EliminationStep = { frontals: [pivot], separator: [] };
    let weight = 0;
    for (const block of neighbours) {
      const outside = this.#pruneList(block);
      const free = this.#degree[block] !== NONE;
      if (free) {
        this.#unlink(block);
        this.#degree[block] = outside;
      }
      // A block with no other neighbour causes no fill of its own, and joins the pivot.
      if (free && outside === 0) step.frontals.push(block);
      else {
        step.separator.push(block);
        weight += dimensions[block];
        this.#elementLists[this.#listStart[block] + this.#listLength[block]++] = elements.length;
      }
    }
    this.#weight[elements.length] = weight;
    elements.push(step.separator);
    for (const block of step.separator) {
      if (this.#degree[block] !== NONE) this.#link(block, this.#degree[block] + weight - dimensions[block]);
    }
    return step;
  }

  /** Retires the pivot's elements, and returns the other blocks in them. */
  #absorbElementsOf(pivot: number, elements: readonly (readonly number[])[], stamp: number): number[] {
    const neighbours: number[] = [];
    const seen = this.#seen;
    seen[pivot] = stamp;
    for (let at = this.#listStart[pivot], end = at + this.#listLength[pivot]; at < end; at++) {
      const element = this.#elementLists[at];
      if (this.#weight[element] === ABSORBED) continue;
      this.#weight[element] = ABSORBED;
      for (const block of elements[element]) {
        if (seen[block] === stamp) continue;
        seen[block] = stamp;
        neighbours.push(block);
      }
    }
    return neighbours;
  }

  #measureOutside(neighbours: readonly number[], dimensions: readonly number[], stamp: number): void {
    const lists = this.#elementLists;
    const outside = this.#outside;
    const outsideSeen = this.#outsideSeen;
    const weight = this.#weight;
    for (const block of neighbours) {
      const dimension = dimensions[block];
      for (let at = this.#listStart[block], end = at + this.#listLength[block]; at < end; at++) {
        const element = lists[at];
        outside[element] = (outsideSeen[element] === stamp ? outside[element] : weight[element]) - dimension;
        outsideSeen[element] = stamp;
      }
    }
  }

  /** Drops the block's elements that lie inside the new one, and returns how far the others reach outside it. */
  #pruneList(block: number): number {
    const lists = this.#elementLists;
    const outside = this.#outside;
    const start = this.#listStart[block];
    let kept = start;
    let reach = 0;
    for (let at = start, end = at + this.#listLength[block]; at < end; at++) {
      const element = lists[at];
      if (outside[element] <= 0) continue;
      reach += outside[element];
      lists[kept++] = element;
    }
    this.#listLength[block] = kept - start;
    return reach;
  }

  #link(block: number, estimate: number): void {
    const degree = Math.min(estimate, this.#highestDegree);
    const head = this.#bucketHead[degree];
    this.#degree[block] = degree;
    this.#next[block] = head;
    this.#previous[block] = NONE;
    if (head !== NONE) this.#previous[head] = block;
    this.#bucketHead[degree] = block;
    if (degree < this.#lowestDegree) this.#lowestDegree = degree;
  }

  #unlink(block: number): void {
    const next = this.#next[block];
    const previous = this.#previous[block];
    if (next !== NONE) this.#previous[next] = previous;
    if (previous === NONE) this.#bucketHead[this.#degree[block]] = next;
    else this.#next[previous] = next;
  }
}
