import type { Sighting } from './sighting.js';

/**
 * The labels that an object's detections gave it, weighted by their scores.
 *
 * @example
 * const votes = new LabelVotes(sightings);
 * votes.winner; // 'cup'
 */
export class LabelVotes {
  winner = '';
  readonly #tally = new Map<string, number>();
  #total = 0;

  constructor(sightings: readonly Sighting[] = []) {
    for (const sighting of sightings) this.add(sighting);
  }

  add({ votes }: Sighting): void {
    for (const [label, score] of votes) {
      const tally = (this.#tally.get(label) ?? 0) + score;
      this.#tally.set(label, tally);
      this.#total += score;
      if (tally > (this.#tally.get(this.winner) ?? -1)) this.winner = label;
    }
  }

  share(label: string): number {
    return (this.#tally.get(label) ?? 0) / this.#total;
  }

  /** The largest share among the labels of a sighting. */
  support({ votes }: Sighting): number {
    let best = 0;
    for (const [label] of votes) best = Math.max(best, this.share(label));
    return best;
  }

  /** From 0, with no label in common, to 1 for the same shares: the Bhattacharyya coefficient. */
  similarity(other: LabelVotes): number {
    let total = 0;
    for (const label of this.#tally.keys()) total += Math.sqrt(this.share(label) * other.share(label));
    return total;
  }

  /** Largest first. */
  shares(): Record<string, number> {
    const sorted = [...this.#tally].sort((a, b) => b[1] - a[1]);
    return Object.fromEntries(sorted.map(([label, tally]) => [label, tally / this.#total]));
  }
}
