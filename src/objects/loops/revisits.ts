import * as sim3 from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import { add, centroid, cross, distance, dot, norm, scale, subtract } from '../../geometry/vector.js';
import { mean } from '../../support/statistics.js';
import { DEGREE } from '../odometry-noise.js';
import { type Draft, parallaxOf, type Trail } from '../refinement/draft.js';
import { type Likeness, likenessOf, lookAlike } from '../refinement/reassociation.js';
import { type Alignment, alignConstellations, roomAmong, type Star, type StarPair } from './constellations.js';

/** A trail whose position is good enough to be recognised by. */
export interface TrailStar extends Likeness, Star {
  readonly radius: number;
  readonly first: number;
  readonly last: number;
  /** The stars seen at about the same time, itself included, nearest first. */
  neighbours: TrailStar[];
  room: number;
}

/** The source is the later trail, and the target the earlier. */
type Twins = StarPair<TrailStar>;

/** A group of objects that seems to have been mapped twice. */
export interface Revisit extends Alignment<TrailStar> {
  /** The log of the odds against a chance resemblance. */
  readonly evidence: number;
}

/** σ of the drift that may lie between two visits. */
interface Drift {
  readonly angle: number;
  readonly logScale: number;
  readonly shift: number;
}

/** Where one trail ends just as its twin begins, the tracker has probably jumped, and may have by this much more. */
const BREAK_KEYFRAMES = 3;
const AT_A_BREAK = 3;
const LEAST_SCALE_DRIFT = 0.12;
/** A group is sought among this many stars, seen within this many keyframes: about a room's worth. */
const NEIGHBOURS = 16;
const NEIGHBOUR_KEYFRAMES = 40;
/** How many σ of drift are searched. */
const SEARCH = 3;
/** Each further match with the same label counts this much less: furniture repeats, and is laid out alike. */
const REPEAT_DISCOUNT = 0.7;

function starsOf(draft: Draft): TrailStar[] {
  const stars = draft.trails.flatMap((trail): TrailStar[] => {
    const likeness = likenessOf(draft, trail);
    const { radius, depth } = likeness;
    const { position, sightings } = trail;
    const sigma = 0.15 * radius + 0.01 * depth + (0.06 * radius + 0.002 * depth) / parallaxOf(draft, sightings);
    const [first, last] = [sightings[0].keyframe, sightings[sightings.length - 1].keyframe];
    const isSharp = sigma > 0 && sigma < 0.15 * depth;
    return isSharp ? [{ ...likeness, position, first, last, sigma, neighbours: [], room: 0 }] : [];
  });
  for (const star of stars) {
    const away = (other: Star): number => distance(star.position, other.position);
    star.neighbours = stars
      .filter((other) => Math.max(other.first - star.last, star.first - other.last) < NEIGHBOUR_KEYFRAMES)
      .sort((a, b) => away(a) - away(b))
      .slice(0, NEIGHBOURS);
    star.room = roomAmong(
      star.neighbours.map((other) => Math.min(away(other), star.depth)),
      stars.filter((other) => lookAlike(star, other)).length / stars.length,
    );
  }
  return stars;
}

/** Drift grows with the length of the excursion; the floors allow for a jump. */
function driftBetween({ poses }: Draft, { source: later, target: earlier }: Twins): Drift {
  const keyframes = Math.min(later.first - earlier.last, 800);
  const turningPoint = poses[(earlier.last + later.first) >> 1].translation;
  const angle = (5 + 0.02 * keyframes) * DEGREE;
  const floor = keyframes <= BREAK_KEYFRAMES ? AT_A_BREAK : 1;
  const shift = floor * 0.2 * later.depth + 0.5 * angle * distance(turningPoint, later.position);
  return { angle, logScale: floor * LEAST_SCALE_DRIFT + 0.0003 * keyframes, shift };
}

/** The least turn and the scale that lay the later line from `a` to `b` on the earlier; nothing beyond the drift. */
function alignLines(a: Twins, b: Twins, drift: Drift): sim3.Similarity[] {
  const from = subtract(b.source.position, a.source.position);
  const to = subtract(b.target.position, a.target.position);
  const factor = norm(to) / norm(from);
  if (!(Math.abs(Math.log(factor)) < SEARCH * drift.logScale)) return [];
  const axis = cross(from, to);
  const angle = Math.atan2(norm(axis), dot(from, to));
  if (angle > SEARCH * drift.angle || norm(from) < 2 * (a.source.sigma + b.source.sigma)) return [];
  const rotation = so3.exp(scale(axis, angle / (norm(axis) || 1)));
  const moved = scale(so3.apply(rotation, a.source.position), -factor);
  return [{ rotation, scale: factor, translation: add(a.target.position, moved) }];
}

function evidenceFor({ pairs, targetFromSource }: Alignment<TrailStar>, drift: Drift): number {
  const centre = centroid(pairs.map(({ source }) => source.position));
  const strain =
    (norm(so3.log(targetFromSource.rotation)) / drift.angle) ** 2 +
    (Math.log(targetFromSource.scale) / drift.logScale) ** 2 +
    (distance(sim3.apply(targetFromSource, centre), centre) / drift.shift) ** 2;
  // The transform was fitted to these very pairs, which is worth the narrowing of its prior.
  const sigma = mean(pairs.map(({ source, target }) => Math.hypot(source.sigma, target.sigma)));
  const reach = mean(pairs.map(({ source }) => distance(source.position, centre)));
  const narrowing = (prior: number): number => Math.log1p((pairs.length * prior ** 2) / sigma ** 2) / 2;
  let evidence =
    -strain / 2 - 2 * narrowing(drift.shift) - narrowing(drift.angle * reach) - narrowing(drift.logScale * reach);
  const weights = new Map<string, number>();
  for (const { source, gain } of pairs) {
    const weight = weights.get(source.votes.winner) ?? 1;
    weights.set(source.votes.winner, weight * REPEAT_DISCOUNT);
    evidence += weight * gain;
  }
  return evidence;
}

/** The best reading of the seed's two neighbourhoods as one group of objects, if there is one. */
function growSeed(seed: Twins, drift: Drift): Revisit[] {
  const candidates: Twins[] = [];
  for (const source of seed.source.neighbours) {
    if (source.first <= seed.target.last) continue;
    for (const target of seed.target.neighbours) {
      if (target.last < Math.min(source.first, seed.source.first) && lookAlike(target, source, drift.logScale))
        candidates.push({ source, target });
    }
  }
  const guesses = candidates.flatMap((second) => alignLines(seed, second, drift));
  return alignConstellations(candidates, guesses, 1).map((best) => ({ ...best, evidence: evidenceFor(best, drift) }));
}

/**
 * Finds groups of objects that were mapped twice, around the pairs of trails that are `worthTrying`. The result is best
 * first, and no later trail is in two groups.
 */
export function findRevisits(
  draft: Draft,
  worthTrying: (later: Trail, earlier: Trail) => boolean = () => true,
): Revisit[] {
  const stars = starsOf(draft);
  const found: Revisit[] = [];
  for (const source of stars) {
    for (const target of stars) {
      if (target.last >= source.first || !worthTrying(source.trail, target.trail)) continue;
      if (!lookAlike(target, source, AT_A_BREAK * LEAST_SCALE_DRIFT)) continue;
      const drift = driftBetween(draft, { source, target });
      if (distance(target.position, source.position) > SEARCH * drift.shift) continue;
      found.push(
        ...growSeed({ source, target }, drift).filter(({ evidence }) => evidence > draft.settings.loopEvidence),
      );
    }
  }
  const claimed = new Set<TrailStar>();
  return found
    .sort((a, b) => b.evidence - a.evidence)
    .filter(({ pairs }) => {
      if (pairs.some(({ source }) => claimed.has(source))) return false;
      for (const { source } of pairs) claimed.add(source);
      return true;
    });
}
