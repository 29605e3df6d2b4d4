// The joint covariance of every term's blocks, by Takahashi's recursion from the root down. All of them together cost
// about two factorisations.

import { reserveNumbers } from './exchange';
import { Front } from './front';
import { List, Numbers, numbersIn } from './memory';
import { dot, multiplyCorner } from './simd';
import { Clique, focus, roots, rowsOf, Term } from './tree';

/** Cliques yet to be visited, each with its square covariance, of which the separator's corner is filled in. */
const pending = new List<Clique>();
const corners = new List<Numbers>();
const workspace = new List<f64>();
let current: Clique | null = null;
let covariance = changetype<Numbers>(0);
let nextRank = 0;

export function startTerms(): void {
  pending.length = 0;
  while (corners.length > 0) corners.pop().free();
  pending.pushAll(roots);
  for (let index = 0; index < roots.length; index++) corners.push(Numbers.allocate(roots[index].front.size ** 2));
  current = null;
}

/** Another term, with its covariance left in the numbers, row-major. Null after the last. */
export function nextTerm(): Term | null {
  while (true) {
    const clique = current;
    while (clique && nextRank < clique.terms.length) {
      const term = clique.terms[nextRank++];
      if (term.removed) continue;
      select(covariance, clique.front.size, rowsOf(term.blocks), reserveNumbers(0), term.size);
      return term;
    }
    if (pending.length === 0) return null;
    enter(pending.pop());
  }
}

function enter(clique: Clique): void {
  covariance.free();
  covariance = corners.pop();
  current = clique;
  nextRank = 0;
  complete(clique.front);
  focus(clique);
  for (let index = 0; index < clique.children.length; index++) {
    const child = clique.children[index];
    const size = child.front.size;
    const square = Numbers.allocate(size * size);
    select(covariance, clique.front.size, rowsOf(child.separator), square.from(child.front.pivots * (size + 1)), size);
    pending.push(child);
    corners.push(square);
  }
}

/** Copies the chosen rows and the same columns of one square matrix into another. */
function select(source: Numbers, sourceStride: i32, rows: List<i32>, target: Numbers, targetStride: i32): void {
  const count = rows.length;
  for (let i = 0; i < count; i++) {
    const from = source.from(rows[i] * sourceStride);
    const to = target.from(i * targetStride);
    for (let j = 0; j < count; j++) to[j] = from[rows[j]];
  }
}

/** Fills in the pivots' rows and columns of `covariance`. */
function complete(front: Front): void {
  const size = front.size;
  const gains = numbersIn(workspace, size);
  for (let pivot = front.pivots - 1; pivot >= 0; pivot--) {
    const column = front.column(pivot);
    const reciprocal = 1 / column[pivot];
    const row = covariance.from(pivot * size);
    for (let k = pivot + 1; k < size; k++) gains[k] = -reciprocal * column[k];
    multiplyCorner(covariance, size, pivot + 1, gains, row);
    for (let k = pivot + 1; k < size; k++) covariance[k * size + pivot] = row[k];
    row[pivot] = reciprocal * reciprocal + dot(row, gains, pivot + 1, size);
  }
}
