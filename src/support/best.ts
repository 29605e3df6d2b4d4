/** The item of greatest merit; the first of equals. */
export function best<T>(items: readonly T[], merit: (item: T) => number): T | undefined {
  let top: { item: T; merit: number } | undefined;
  for (const item of items) {
    const value = merit(item);
    if (!top || value > top.merit) top = { item, merit: value };
  }
  return top?.item;
}
