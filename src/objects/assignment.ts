import { munkres } from 'munkres';

/** A possible match. Only one with a negative cost is better than no match. */
export interface Pairing<Left, Right> {
  readonly left: Left;
  readonly right: Right;
  readonly cost: number;
}

function numbered<T>(items: readonly T[]): Map<T, number> {
  const numbers = new Map<T, number>();
  for (const item of items) if (!numbers.has(item)) numbers.set(item, numbers.size);
  return numbers;
}

/** The pairings of least total cost in which nothing on either side is used twice. */
export function assignOneToOne<P extends Pairing<unknown, unknown>>(pairings: readonly P[]): P[] {
  const useful = pairings.filter(({ cost }) => cost < 0);
  const rows = numbered(useful.map(({ left }) => left));
  const columns = numbered(useful.map(({ right }) => right));
  if (rows.size === useful.length && columns.size === useful.length) return useful;
  const costs = Array.from({ length: rows.size }, () => new Array<number>(columns.size).fill(0));
  const byCell = new Map<number, P>();
  for (const pairing of useful) {
    const [row, column] = [rows.get(pairing.left) as number, columns.get(pairing.right) as number];
    costs[row][column] = pairing.cost;
    byCell.set(row * columns.size + column, pairing);
  }
  return munkres(costs).flatMap(([row, column]) => byCell.get(row * columns.size + column) ?? []);
}
