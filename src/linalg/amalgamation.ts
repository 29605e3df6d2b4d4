import type { EliminationStep } from './ordering.js';

/** Handing a Schur complement to the parent costs about as much as eliminating this many more columns. */
const COPY_COST = 6;

/**
 * Merges a step into its parent wherever the zeros that this stores cost less than the copy that it saves.
 * `steps` are in the order of elimination, and so is the result. `stepOf` is workspace, by block.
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
  return steps.filter(({ frontals, separator }, index) => {
    let parent = steps.length;
    for (const block of separator) parent = Math.min(parent, stepOf[block]);
    if (parent === steps.length) return true;
    const [own, merged] = [separators[index], pivots[parent] + separators[parent]];
    const extraWork = pivots[index] * (merged - own) * (merged + own + pivots[index]);
    if (extraWork > COPY_COST * own * own) return true;
    steps[parent].frontals.unshift(...frontals);
    pivots[parent] += pivots[index];
    return false;
  });
}
