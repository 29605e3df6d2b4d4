import { fitSimilarity } from '../../geometry/fit-similarity.js';
import * as sim3 from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import { add, centroid, cross, distance, dot, norm, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { mean } from '../../support/statistics.js';
import { DEGREE } from '../odometry-noise.js';
import { type Draft, parallaxOf } from '../refinement/draft.js';
import { type Likeness, likenessOf, lookAlike } from '../refinement/reassociation.js';

/** A trail whose position is good enough to be recognised by. */
export interface Star extends Likeness {
  readonly first: number;
  readonly last: number;
  /** σ of its position relative to its neighbours. */
  readonly sigma: number;
  /** The stars seen at about the same time, itself included, nearest first. */
  neighbours: Star[];
  /** The area that they cover, per star that could be mistaken for this one. */
  room: number;
}

export interface StarPair {
  readonly earlier: Star;
  readonly later: Star;
}

/** A group of objects that seems to have been mapped twice. */
export interface GroupMatch {
  readonly pairs: readonly StarPair[];
  readonly earlierFromLater: sim3.Similarity;
  /** The log of the odds against a chance resemblance. */
  readonly evidence: number;
}

/** σ of the drift that may lie between two visits. */
interface Drift {
  readonly angle: number;
  readonly logScale: number;
  readonly shift: number;
}

const LEAST_EVIDENCE = 6;
/** Where one trail ends just as its twin begins, the tracker has probably jumped, and may have by this much more. */
const BREAK_KEYFRAMES = 3;
const AT_A_BREAK = 3;
const LEAST_SCALE_DRIFT = 0.12;
const NEIGHBOURS = 16;
const NEIGHBOUR_KEYFRAMES = 40;
/** How many σ of drift are searched. */
const SEARCH = 3;
/** Each further match with the same label counts this much less: furniture repeats, and is laid out alike. */
const REPEAT_DISCOUNT = 0.7;

function starsOf(draft: Draft): Star[] {
  const stars = draft.trails.flatMap((trail): Star[] => {
    const likeness = likenessOf(draft, trail);
    const { radius, depth } = likeness;
    const sigma = 0.15 * radius + 0.01 * depth + (0.06 * radius + 0.002 * depth) / parallaxOf(draft, trail.sightings);
    const [first, last] = [trail.sightings[0].keyframe, trail.sightings[trail.sightings.length - 1].keyframe];
    return sigma > 0 && sigma < 0.15 * depth ? [{ ...likeness, first, last, sigma, neighbours: [], room: 0 }] : [];
  });
  for (const star of stars) {
    const away = (other: Star): number => distance(star.trail.position, other.trail.position);
    star.neighbours = stars
      .filter((other) => Math.max(other.first - star.last, star.first - other.last) < NEIGHBOUR_KEYFRAMES)
      .sort((a, b) => away(a) - away(b))
      .slice(0, NEIGHBOURS);
    const alike = stars.filter((other) => lookAlike(star, other)).length / stars.length;
    const area = 2 * Math.PI * mean(star.neighbours.map((other) => Math.min(away(other), star.depth) ** 2));
    star.room = area / Math.max(0.5, alike * star.neighbours.length);
  }
  return stars;
}

/** Drift grows with the length of the excursion; the floors allow for a jump. */
function driftBetween({ poses }: Draft, { earlier, later }: StarPair): Drift {
  const keyframes = Math.min(later.first - earlier.last, 800);
  const turningPoint = poses[(earlier.last + later.first) >> 1].translation;
  const angle = (5 + 0.02 * keyframes) * DEGREE;
  const floor = keyframes <= BREAK_KEYFRAMES ? AT_A_BREAK : 1;
  const shift = floor * 0.2 * later.depth + 0.5 * angle * distance(turningPoint, later.trail.position);
  return { angle, logScale: floor * LEAST_SCALE_DRIFT + 0.0003 * keyframes, shift };
}

/** The least turn and the scale that lay the later segment on the earlier; undefined beyond the drift. */
function alignSegments(a: StarPair, b: StarPair, drift: Drift): sim3.Similarity | undefined {
  const from = subtract(b.later.trail.position, a.later.trail.position);
  const to = subtract(b.earlier.trail.position, a.earlier.trail.position);
  const factor = norm(to) / norm(from);
  if (!(Math.abs(Math.log(factor)) < SEARCH * drift.logScale)) return undefined;
  const axis = cross(from, to);
  const angle = Math.atan2(norm(axis), dot(from, to));
  if (angle > SEARCH * drift.angle || norm(from) < 2 * (a.later.sigma + b.later.sigma)) return undefined;
  const rotation = so3.exp(scale(axis, angle / (norm(axis) || 1)));
  const moved = scale(so3.apply(rotation, a.later.trail.position), -factor);
  return { rotation, scale: factor, translation: add(a.earlier.trail.position, moved) };
}

/** The candidates that a transform brings together, one to one, each with its log likelihood ratio against chance. */
function matchUnder(
  candidates: readonly StarPair[],
  earlierFromLater: sim3.Similarity,
  looseness: number,
): { pair: StarPair; gain: number }[] {
  const scored: { pair: StarPair; gain: number }[] = [];
  let moved: Vec3 = [0, 0, 0];
  let movedStar: Star | undefined;
  for (const pair of candidates) {
    const { earlier, later } = pair;
    if (later !== movedStar) moved = sim3.apply(earlierFromLater, later.trail.position);
    movedStar = later;
    const variance = looseness ** 2 * (earlier.sigma ** 2 + later.sigma ** 2);
    const squared = distance(moved, earlier.trail.position) ** 2 / variance;
    if (squared > 12) continue;
    const size = Math.log((earlierFromLater.scale * later.radius) / earlier.radius) / 0.25;
    const gain = Math.log(earlier.room / (2 * Math.PI * variance)) + 1 - (squared + size * size) / 2;
    if (gain > 0) scored.push({ pair, gain });
  }
  const used = new Set<Star>();
  return scored
    .sort((a, b) => b.gain - a.gain)
    .filter(({ pair }) => !used.has(pair.earlier) && !used.has(pair.later) && used.add(pair.earlier).add(pair.later));
}

/** Refits the transform to its matches, and weighs them. */
function settle(candidates: readonly StarPair[], start: readonly StarPair[], drift: Drift): GroupMatch | undefined {
  let pairs = start;
  let matches: ReturnType<typeof matchUnder> = [];
  let earlierFromLater = sim3.identity;
  for (const looseness of [1.5, 1]) {
    const positions = (side: keyof StarPair): Vec3[] => pairs.map((pair) => pair[side].trail.position);
    earlierFromLater = fitSimilarity(positions('later'), positions('earlier'));
    matches = matchUnder(candidates, earlierFromLater, looseness);
    pairs = matches.map(({ pair }) => pair);
    if (pairs.length < 3) return undefined;
  }
  const centre = centroid(pairs.map(({ later }) => later.trail.position));
  const strain =
    (norm(so3.log(earlierFromLater.rotation)) / drift.angle) ** 2 +
    (Math.log(earlierFromLater.scale) / drift.logScale) ** 2 +
    (distance(sim3.apply(earlierFromLater, centre), centre) / drift.shift) ** 2;
  // The transform was fitted to these very pairs, which is worth the narrowing of its prior.
  const sigma = mean(pairs.map(({ earlier, later }) => Math.hypot(earlier.sigma, later.sigma)));
  const reach = mean(pairs.map(({ later }) => distance(later.trail.position, centre)));
  const narrowing = (prior: number): number => Math.log1p((pairs.length * prior ** 2) / sigma ** 2) / 2;
  let evidence =
    -strain / 2 - 2 * narrowing(drift.shift) - narrowing(drift.angle * reach) - narrowing(drift.logScale * reach);
  const weights = new Map<string, number>();
  for (const { pair, gain } of matches) {
    const weight = weights.get(pair.later.votes.winner) ?? 1;
    weights.set(pair.later.votes.winner, weight * REPEAT_DISCOUNT);
    evidence += weight * gain;
  }
  return { pairs, earlierFromLater, evidence };
}

/** The best reading of the seed's two neighbourhoods as one group of objects. */
function growSeed(seed: StarPair, drift: Drift): GroupMatch | undefined {
  const candidates: StarPair[] = [];
  for (const later of seed.later.neighbours) {
    if (later.first <= seed.earlier.last) continue;
    for (const earlier of seed.earlier.neighbours) {
      if (earlier.last < Math.min(later.first, seed.later.first) && lookAlike(earlier, later, drift.logScale))
        candidates.push({ earlier, later });
    }
  }
  let best: readonly StarPair[] = [];
  let bestGain = 0;
  for (const second of candidates) {
    const transform = alignSegments(seed, second, drift);
    const matches = transform ? matchUnder(candidates, transform, 1.5) : [];
    const gain = matches.reduce((total, match) => total + match.gain, 0);
    if (matches.length >= 3 && gain > bestGain) [best, bestGain] = [matches.map(({ pair }) => pair), gain];
  }
  return best.length > 0 ? settle(candidates, best, drift) : undefined;
}

/**
 * Finds groups of objects that were mapped twice, by their labels, sizes and mutual positions, which look the same
 * from any side. The result is best first, and no later trail is in two of its groups.
 */
export function recogniseGroups(draft: Draft): GroupMatch[] {
  const stars = starsOf(draft);
  const found: GroupMatch[] = [];
  for (const later of stars) {
    for (const earlier of stars) {
      if (earlier.last >= later.first || !lookAlike(earlier, later, AT_A_BREAK * LEAST_SCALE_DRIFT)) continue;
      const drift = driftBetween(draft, { earlier, later });
      if (distance(earlier.trail.position, later.trail.position) > SEARCH * drift.shift) continue;
      const recognition = growSeed({ earlier, later }, drift);
      if (recognition && recognition.evidence > LEAST_EVIDENCE) found.push(recognition);
    }
  }
  const claimed = new Set<Star>();
  return found
    .sort((a, b) => b.evidence - a.evidence)
    .filter(({ pairs }) => {
      if (pairs.some(({ later }) => claimed.has(later))) return false;
      for (const { later } of pairs) claimed.add(later);
      return true;
    });
}
