import { ids } from './exchange';
import { List, numbersIn } from './memory';
import { Block, blocks, Clique, roots } from './tree';

const pending = new List<Clique>();
const workspace = new List<f64>();
let solves = 0;

/**
 * Updates the solution from the root down, as far as changes of over `propagation` times a limit reach.
 * Leaves the blocks that were solved again in the ids, and returns their number.
 */
export function solve(propagation: f64): i32 {
  solves++;
  ids.length = 0;
  pending.pushAll(roots);
  while (pending.length > 0) {
    const clique = pending.pop();
    if (clique.solved && !anyMoved(clique.separator)) continue;
    solveClique(clique);
    for (let index = 0; index < clique.frontals.length; index++) {
      ids.push(clique.frontals[index].id);
      noteMove(clique.frontals[index], propagation);
    }
    pending.pushAll(clique.children);
  }
  return ids.length;
}

/** Keeps those of the first `count` ids whose solution exceeds a limit, and returns their number. */
export function keepBeyondLimits(count: i32): i32 {
  let kept = 0;
  for (let index = 0; index < count; index++) if (isBeyondLimits(blocks[ids[index]])) ids[kept++] = ids[index];
  return kept;
}

function isBeyondLimits(block: Block): bool {
  for (let k = 0; k < block.dimension; k++) if (abs(block.solution[k]) > block.limits[k]) return true;
  return false;
}

export function clearSolution(first: i32, end: i32): void {
  for (let id = first; id < end; id++) blocks[id].solution.clear(blocks[id].dimension);
}

function solveClique(clique: Clique): void {
  const front = clique.front;
  const x = numbersIn(workspace, front.size);
  for (let k = 0; k < front.pivots; k++) x[k] = front.column(k)[front.size];
  for (let index = 0, at = front.pivots; index < clique.separator.length; index++) {
    const block = clique.separator[index];
    for (let k = 0; k < block.dimension; k++) x[at++] = block.solution[k];
  }
  front.backSubstitute(x);
  for (let index = 0, at = 0; index < clique.frontals.length; index++) {
    const block = clique.frontals[index];
    for (let k = 0; k < block.dimension; k++) block.solution[k] = x[at++];
  }
  clique.solved = true;
}

function anyMoved(members: List<Block>): bool {
  for (let index = 0; index < members.length; index++) if (members[index].movedIn === solves) return true;
  return false;
}

function noteMove(block: Block, propagation: f64): void {
  let k = 0;
  while (k < block.dimension && abs(block.solution[k] - block.propagated[k]) <= propagation * block.limits[k]) k++;
  if (k === block.dimension) return;
  block.movedIn = solves;
  for (k = 0; k < block.dimension; k++) block.propagated[k] = block.solution[k];
}
