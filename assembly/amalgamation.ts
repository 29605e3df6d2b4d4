import { List } from './memory';
import { Block, Clique, listDownwards, recycle } from './tree';

/** Handing a Schur complement to the parent costs about as much as eliminating this many more columns. */
const COPY_COST: f64 = 15;

const tops = new List<Clique>();
const frontals = new List<Block>();

/** The clique of the block that is eliminated first. */
export function firstCliqueOf(members: List<Block>): Clique | null {
  if (members.length === 0) return null;
  let first = members[0];
  for (let index = 1; index < members.length; index++)
    if (members[index].position < first.position) first = members[index];
  return first.clique;
}

function merge(child: Clique, parent: Clique): void {
  frontals.length = 0;
  frontals.pushAll(parent.frontals);
  parent.frontals.length = 0;
  parent.frontals.pushAll(child.frontals);
  parent.frontals.pushAll(frontals);
  parent.children.pushAll(child.children);
  parent.front.pivots += child.front.pivots;
  parent.front.size += child.front.pivots;
  recycle(child);
}

/**
 * Merges a clique into its parent wherever the zeros that this stores cost less than the copy that it saves.
 * `cliques` are in the order of elimination, and not yet attached. They stay so, now with each subtree in one piece,
 * which keeps a parent's children in the cache.
 */
export function amalgamate(cliques: List<Clique>): void {
  tops.length = 0;
  for (let index = 0; index < cliques.length; index++) {
    const clique = cliques[index];
    const parent = firstCliqueOf(clique.separator);
    if (!parent) {
      tops.push(clique);
      continue;
    }
    const pivots = f64(clique.front.pivots);
    const own = f64(clique.front.size) - pivots;
    const merged = f64(parent.front.size);
    if (pivots * (merged - own) * (merged + own + pivots) > COPY_COST * own * own) parent.children.push(clique);
    else merge(clique, parent);
  }
  listDownwards(tops, cliques);
  cliques.reverse(0);
  for (let index = 0; index < cliques.length; index++) cliques[index].children.length = 0;
}
