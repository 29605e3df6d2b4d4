/** At most `limit` of the indices below `count`, evenly spaced, with the first and the last among them. */
export function thinIndices(count: number, limit: number): number[] {
  const kept = Math.min(count, Math.floor(limit));
  return Array.from({ length: kept }, (_, index) => (kept === 1 ? 0 : Math.round((index * (count - 1)) / (kept - 1))));
}

export const thin = <T>(items: readonly T[], limit: number): T[] =>
  thinIndices(items.length, limit).map((index) => items[index]);
