import { distance } from 'fastest-levenshtein';

/** The candidate that `word` is most likely a misspelling or a part of; undefined where none is near. */
export function closest(word: string, candidates: Iterable<string>): string | undefined {
  const typed = fold(word);
  let best: string | undefined;
  let bestCost = Math.max(2, typed.length / 3);
  for (const candidate of candidates) {
    const known = fold(candidate);
    const edits = distance(typed, known);
    const isPart = Math.min(typed.length, known.length) >= 4 && (known.includes(typed) || typed.includes(known));
    // A shared part ranks behind a slip of one letter, and a short word is not "corrected" into an unrelated one.
    const cost = isPart ? Math.min(edits, 1.5) : edits;
    const allowed = edits < Math.max(typed.length, known.length) * 0.6 || isPart;
    if (allowed && (cost < bestCost || (best === undefined && cost <= bestCost))) [best, bestCost] = [candidate, cost];
  }
  return best;
}

const fold = (word: string): string => word.toLowerCase().replace(/[\s_-]/g, '');
