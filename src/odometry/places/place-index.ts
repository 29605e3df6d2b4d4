import type { View } from '../../scene/elements.js';
import { distanceBetween, WORDS } from '../features/descriptors.js';

/** Each half of a word is a key to a table of its own. Two pictures of one corner mostly agree in some half. */
const TABLES = 2 * WORDS;
const KEYS = 2 ** 16;
/** An entry's row: its descriptor, the entry before it in each table, and its view. */
const BEFORE = WORDS;
const VIEW = BEFORE + TABLES;
const ROW = VIEW + 1;
/** Neighbouring keyframes show the same points, so each enters only every third of its own. */
const STRIDE = 3;
/** A key that more entries share tells little. */
const MAX_CHAIN = 24;
/** Bits. */
const MAX_DISTANCE = 56;

const slotOf = (descriptors: Int32Array, start: number, table: number): number =>
  table * KEYS + ((descriptors[start + (table >> 1)] >>> (16 * (table & 1))) & (KEYS - 1));

/**
 * Tells which keyframes have features like a frame's, in a time that hardly grows with their number.
 *
 * @example
 * const index = new PlaceIndex();
 * for (const view of scene.views) index.add(view);
 * const best = index.search(descriptors, (view) => !linked.has(view));
 */
export class PlaceIndex {
  #views: View[] = [];
  /** Where the row of the latest entry with each key starts. No row starts at 0. */
  readonly #latest = new Int32Array(TABLES * KEYS);
  #rows = new Int32Array(1024 * ROW);
  #end = ROW;

  add(view: View): void {
    const { descriptors } = view.appearance ?? {};
    if (!descriptors) return;
    const rank = this.#views.push(view) - 1;
    for (let start = (rank % STRIDE) * WORDS; start < descriptors.length; start += STRIDE * WORDS) {
      const at = this.#newRow();
      this.#rows.set(descriptors.subarray(start, start + WORDS), at);
      this.#rows[at + VIEW] = rank;
      for (let table = 0; table < TABLES; table++) {
        const slot = slotOf(descriptors, start, table);
        this.#rows[at + BEFORE + table] = this.#latest[slot];
        this.#latest[slot] = at;
      }
    }
  }

  /** Forgets the keyframes that have been retired, once they are many. */
  tidy(): void {
    const kept = this.#views.filter(({ appearance }) => appearance);
    if (kept.length > 0.7 * this.#views.length) return;
    this.#views = [];
    this.#latest.fill(0);
    this.#end = ROW;
    for (const view of kept) this.add(view);
  }

  /** The wanted keyframe with the highest score, to which each descriptor adds up to 1. */
  search(descriptors: Int32Array, isWanted: (view: View) => boolean): { view: View; score: number } | undefined {
    const [rows, latest] = [this.#rows, this.#latest];
    // The last descriptor to have voted for each view.
    const voters = Int32Array.from(this.#views, (view) => (view.appearance && isWanted(view) ? -1 : 2 ** 30));
    const scores = new Float64Array(voters.length);
    for (let start = 0; start < descriptors.length; start += WORDS) {
      for (let table = 0; table < TABLES; table++) {
        let at = latest[slotOf(descriptors, start, table)];
        for (let left = MAX_CHAIN; at > 0 && left > 0; left--, at = rows[at + BEFORE + table]) {
          const rank = rows[at + VIEW];
          if (voters[rank] >= start) continue;
          const distance = distanceBetween(descriptors, start, rows, at, MAX_DISTANCE);
          if (distance >= MAX_DISTANCE) continue;
          voters[rank] = start;
          scores[rank] += 1 - distance / MAX_DISTANCE;
        }
      }
    }
    const best = scores.reduce((leader, score, rank) => (score > scores[leader] ? rank : leader), 0);
    return scores[best] > 0 ? { view: this.#views[best], score: scores[best] } : undefined;
  }

  #newRow(): number {
    if (this.#end === this.#rows.length) {
      const larger = new Int32Array(ROW * Math.ceil((1.5 * this.#end) / ROW));
      larger.set(this.#rows);
      this.#rows = larger;
    }
    this.#end += ROW;
    return this.#end - ROW;
  }
}
