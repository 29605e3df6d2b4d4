import type { EliminationStep } from './ordering.js';

/** Handing a Schur complement to the parent costs about as much as eliminating this many more columns. */
const COPY_COST = 15;

/**
 * Merges a step into its parent wherever the zeros that this stores cost less than the copy that it saves.
 * `steps` are in the order of elimination. So is the result, with each subtree in one piece, which keeps a parent's
 * children in the cache. `stepOf` is workspace, by block.
 */
export function amalgamate(
  steps: readonly EliminationStep[],
  sizeOf: (blocks: readonly number[]) => number,
  stepOf: number[],
): EliminationStep[] {
  steps.forEach(({ frontals }, index) => {
    for (const block of frontals) stepOf[block] = index;
  });
  const pivots = steps.map(({ frontals }) => sizeOf(frontals));
  const separators = steps.map(({ separator }) => sizeOf(separator));
  const children = Array.from({ length: steps.length + 1 }, (): number[] => []);
  steps.forEach(({ frontals, separator }, index) => {
    let parent = steps.length;
    for (const block of separator) parent = Math.min(parent, stepOf[block]);
    const [own, merged] = [separators[index], pivots[parent] + separators[parent]];
    const extraWork = pivots[index] * (merged - own) * (merged + own + pivots[index]);
    if (parent === steps.length || extraWork > COPY_COST * own * own) {
      children[parent].push(index);
      return;
    }
    steps[parent].frontals.unshift(...frontals);
    pivots[parent] += pivots[index];
    for (const child of children[index]) children[parent].push(child);
  });
  const ordered: EliminationStep[] = [];
  const pending = children[steps.length];
  for (let index = pending.pop(); index !== undefined; index = pending.pop()) {
    ordered.push(steps[index]);
    for (const child of children[index]) pending.push(child);
  }
  return ordered.reverse();
}
