/** Which blocks of a symmetric matrix are not zero. */
export interface BlockPattern {
  /** The row and the column of each, on or below the diagonal. */
  readonly blocks: readonly (readonly [number, number])[];
  /** `index[index[row] - row + column]` is the number of a block. A row is stored from its first block on. */
  readonly index: readonly number[];
}

/** The pattern in which the members of each group are all coupled. The last `full` rows are coupled to all. */
export function blockPatternOf(groups: readonly (readonly number[])[], size: number, full: number): BlockPattern {
  const groupsOfRow = Array.from({ length: size }, (_, row): (readonly number[])[] => [[row]]);
  for (const group of groups) for (const row of group) groupsOfRow[row].push(group);
  for (let row = size - full; row < size; row++) groupsOfRow[row].push([...groupsOfRow.keys()]);
  const blocks: [number, number][] = [];
  const index = new Array<number>(size).fill(0);
  const lastRowOf = new Int32Array(size).fill(-1);
  for (const [row, rowGroups] of groupsOfRow.entries()) {
    let first = row;
    for (const group of rowGroups) {
      for (let member = 0; member < group.length; member++) {
        lastRowOf[group[member]] = row;
        if (group[member] < first) first = group[member];
      }
    }
    for (let column = first; column <= row; column++)
      index.push(lastRowOf[column] === row ? blocks.push([row, column]) - 1 : -1);
    index[row] = index.length - 1;
  }
  return { blocks, index };
}
