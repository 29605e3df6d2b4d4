import { fitSimilarity } from '../../geometry/fit-similarity.js';
import * as sim3 from '../../geometry/sim3.js';
import { distance, type Vec3 } from '../../geometry/vector.js';
import { mean, sum } from '../../support/statistics.js';

/** An object as the matcher sees it. */
export interface Star {
  readonly position: Vec3;
  /** σ of its position relative to its neighbours. */
  readonly sigma: number;
  /** Undefined where its size is unknown. */
  readonly radius: number | undefined;
  /** The area that its neighbourhood covers, per star that could be mistaken for this one. */
  readonly room: number;
}

/** Two stars that may be one object. */
export interface StarPair<S extends Star = Star> {
  readonly source: S;
  readonly target: S;
}

/** One reading of two sets of stars as the same objects. */
export interface Alignment<S extends Star = Star> {
  readonly targetFromSource: sim3.Similarity;
  /** One to one, best first. `gain` is the log likelihood ratio against a chance resemblance. */
  readonly pairs: readonly (StarPair<S> & { readonly gain: number })[];
  readonly gain: number;
}

/** Fewer objects than this always fit some similarity. */
const LEAST_PAIRS = 3;
/** χ²(3, 0.993). */
const GATE = 12;
/** σ of the log of the ratio of two radii of one object. */
const RADIUS_NOISE = 0.25;
/** A guess rests on two or three pairs, so the others are sought this many times wider. */
const GUESS_LOOSENESS = 1.5;

/** The area per look-alike among neighbours at these distances, a share `alike` of which look like the star. */
export function roomAmong(distances: readonly number[], alike: number): number {
  return (2 * Math.PI * mean(distances.map((away) => away * away))) / Math.max(0.5, alike * distances.length);
}

function alignBy<S extends Star>(
  candidates: readonly StarPair<S>[],
  targetFromSource: sim3.Similarity,
  looseness: number,
): Alignment<S> {
  const { scale } = targetFromSource;
  const scored: (StarPair<S> & { gain: number })[] = [];
  let moved: Vec3 = [0, 0, 0];
  let movedStar: S | undefined;
  for (const { source, target } of candidates) {
    if (source !== movedStar) moved = sim3.apply(targetFromSource, source.position);
    movedStar = source;
    const variance = looseness ** 2 * (target.sigma ** 2 + (scale * source.sigma) ** 2);
    const squared = distance(moved, target.position) ** 2 / variance;
    if (squared > GATE) continue;
    const size = source.radius && target.radius ? Math.log((scale * source.radius) / target.radius) / RADIUS_NOISE : 0;
    const gain = Math.log(target.room / (2 * Math.PI * variance)) + 1 - (squared + size * size) / 2;
    if (gain > 0) scored.push({ source, target, gain });
  }
  const used = new Set<S>();
  const pairs = scored
    .sort((a, b) => b.gain - a.gain)
    .filter(({ source, target }) => !used.has(source) && !used.has(target) && used.add(source).add(target));
  return { targetFromSource, pairs, gain: sum(pairs.map(({ gain }) => gain)) };
}

export function fitPairs(pairs: readonly StarPair[]): sim3.Similarity {
  return fitSimilarity(
    pairs.map(({ source }) => source.position),
    pairs.map(({ target }) => target.position),
  );
}

/** Whether two alignments rest on the same objects, and so are one reading. */
const agree = (a: Alignment, b: Alignment): boolean =>
  a.pairs.filter((one) => b.pairs.some(({ source, target }) => source === one.source && target === one.target))
    .length >= Math.max(LEAST_PAIRS, Math.min(a.pairs.length, b.pairs.length) / 2);

/**
 * Matches objects by their sizes and mutual positions, which look the same from any side. Each guess of the transform
 * gathers the candidates that it brings together, and the best guesses are fitted again to what they gathered.
 * Returns up to `count` different readings, best first. Candidates of one source should stand together.
 */
export function alignConstellations<S extends Star>(
  candidates: readonly StarPair<S>[],
  guesses: Iterable<sim3.Similarity>,
  count: number,
): Alignment<S>[] {
  const rough: Alignment<S>[] = [];
  for (const guess of guesses) {
    const alignment = alignBy(candidates, guess, GUESS_LOOSENESS);
    if (alignment.pairs.length >= LEAST_PAIRS) rough.push(alignment);
  }
  const readings: Alignment<S>[] = [];
  for (let alignment of rough.sort((a, b) => b.gain - a.gain)) {
    if (readings.length === count) break;
    const isNew = (): boolean =>
      alignment.pairs.length >= LEAST_PAIRS && !readings.some((reading) => agree(reading, alignment));
    for (const looseness of [GUESS_LOOSENESS, 1])
      if (isNew()) alignment = alignBy(candidates, fitPairs(alignment.pairs), looseness);
    if (isNew()) readings.push(alignment);
  }
  return readings.sort((a, b) => b.gain - a.gain);
}
