import { distance, norm, normalize, subtract } from '../../geometry/vector.js';
import { mean, sum } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import { fewestViews, GOOD_MATCH, likenessOf, ownersOf, type Survey, scoreOf } from './association.js';
import { areKin } from './classes.js';
import { areaOf, intersect } from './outlines/polygon.js';
import { angleBetween, type Outline, type View } from './outlines/views.js';
import { coneOf, silhouetteOf } from './silhouette.js';
import { passageAlong, shareInside } from './solid.js';
import { classOfTrack, copyOf, rangeOf, reshape, type Track } from './track.js';

const strongestFirst = (a: Track, b: Track): number => b.outlines.length - a.outlines.length;

/** In how many views two tracks have separate masks, and in how many one's mask covers the other's. */
function meetings(a: Track, b: Track): { apart: number; nested: number } {
  const byView = new Map(a.outlines.map((outline) => [outline.view, outline]));
  const together = b.outlines.filter(({ view }) => byView.has(view));
  const nested = together.filter(
    ({ view, masked, overlaps }) => masked && overlaps.includes(byView.get(view) as Outline),
  ).length;
  return { apart: together.length - nested, nested };
}

const meanScore = (survey: Survey, track: Track, outlines: readonly Outline[]): number =>
  mean(thin(outlines, 16).map((outline) => scoreOf(survey, track, outline)));

/** Gives `strong` the outlines of `weak`, if one solid explains both about as well as two. */
function absorb(survey: Survey, strong: Track, weak: Track): boolean {
  const seen = new Set(strong.outlines.map(({ view }) => view));
  const added = weak.outlines.filter(({ view }) => !seen.has(view));
  if (added.length === 0) return false;
  const joint = copyOf(strong, { outlines: strong.outlines.concat(added) });
  reshape(joint, survey.setting, 16);
  const holds = (track: Track, outlines: readonly Outline[], share: number): boolean =>
    meanScore(survey, joint, outlines) > Math.max(GOOD_MATCH, share * meanScore(survey, track, outlines));
  if (!holds(strong, strong.outlines, 0.9) || !holds(weak, added, 0.75)) return false;
  Object.assign(strong, joint);
  return true;
}

/** Joins the tracks of one object, and drops those of its parts. Two that are seen side by side stay two. */
export function mergeDuplicates(survey: Survey): void {
  const kept: Track[] = [];
  for (const weak of survey.tracks.sort(strongestFirst)) {
    const reach = norm(weak.solid.half) + 0.15 * rangeOf(weak);
    const twin = kept.find((strong) => {
      if (distance(strong.solid.centre, weak.solid.centre) > reach + norm(strong.solid.half)) return false;
      const [a, b] = [strong.votes.winner, weak.votes.winner];
      if (a !== b && !survey.mixesLabels) return false;
      const { apart, nested } = meetings(strong, weak);
      const inside = shareInside(weak.solid, strong.solid, 0.1 * norm(strong.solid.half));
      if (apart > Math.max(1, nested, 0.2 * weak.outlines.length)) {
        // Now and then a detector gives one thing's top and its legs a mask each.
        const isRare = weak.outlines.length < 0.2 * strong.outlines.length;
        return isRare && areKin(a, b) && shareInside(weak.solid, strong.solid) > 0.5;
      }
      const around = shareInside(strong.solid, weak.solid, 0.1 * norm(weak.solid.half));
      if (!areKin(a, b)) return Math.min(inside, around) > 0.6;
      // GAPSLAM told these two apart, with the path's uncertainty in view.
      if (strong.origin && weak.origin && Math.max(inside, around) < 0.3) return false;
      return absorb(survey, strong, weak) || Math.max(inside, around) > 0.6;
    });
    if (twin) twin.origin ??= weak.origin;
    else kept.push(weak);
  }
  survey.tracks = kept;
}

/** Drops a track whose outlines mostly fit better known objects too, as where rays to a row of chairs cross. */
export function dropGhosts(survey: Survey): void {
  const kept: Track[] = [];
  const busy = new Map<Track, Set<View>>();
  for (const track of survey.tracks.sort(strongestFirst)) {
    const sample = thin(track.outlines, 12);
    const reach = 2 * rangeOf(track);
    const rivals = kept.filter(({ solid }) => distance(solid.centre, track.solid.centre) < reach);
    const explained = sample.filter((outline) => {
      const own = scoreOf(survey, track, outline);
      // A solid that was fitted to a few outlines flatters them.
      const needed = ({ outlines }: Track): number =>
        outlines.length > 3 * track.outlines.length
          ? Math.max(0.8 * GOOD_MATCH, 0.55 * own)
          : Math.max(GOOD_MATCH, 0.75 * own);
      const score = (other: Track): number =>
        survey.mixesLabels ? likenessOf(other, outline) : scoreOf(survey, other, outline);
      return rivals.some((other) => !busy.get(other)?.has(outline.view) && score(other) > needed(other));
    });
    if (explained.length > 0.6 * sample.length) continue;
    kept.push(track);
    busy.set(track, new Set(track.outlines.map(({ view }) => view)));
  }
  survey.tracks = kept;
}

/** Walls are not mapped, so a view counts only from within this angle (radians) and factor in range of a sighting. */
const LIKE_A_SIGHTING = { angle: 0.6, range: 1.3 };

/** A view in which another's outline covers the object counts as this much of a miss, since outlines have gaps. */
const COVERED_MISS = 0.3;

/** How many views should have seen the object, and did not. */
function missesOf(
  survey: Survey,
  track: Track,
  owners: ReadonlyMap<Outline, Track>,
  hosts: ReadonlySet<Track>,
): number {
  const { solid, outlines } = track;
  const seen = new Set(outlines.map(({ view }) => view));
  const rays = thin(outlines, 24).map(({ view }) => normalize(subtract(solid.centre, view.centre)));
  const farthest = LIKE_A_SIGHTING.range * rangeOf(track);
  let misses = 0;
  for (const view of survey.views) {
    const cone = !seen.has(view) && coneOf(solid, view);
    if (!cone || cone.range > farthest || rays.every((ray) => angleBetween(ray, cone.ray) > LIKE_A_SIGHTING.angle))
      continue;
    const { whole, inImage } = silhouetteOf(solid, view);
    const covers = view.outlines.map((outline) => {
      const other = owners.get(outline);
      if (!other || hosts.has(other) || (classOfTrack(other).carries && !classOfTrack(track).standsOnFloor)) return 0;
      return passageAlong(other.solid, view.centre, cone.ray) < cone.range
        ? areaOf(intersect(inImage, outline.hull))
        : 0;
    });
    const enough = 0.6 * Math.min(areaOf(whole), areaOf(view.frame));
    if (areaOf(inImage) > enough) misses += areaOf(inImage) - sum(covers) > enough ? 1 : COVERED_MISS;
  }
  return misses;
}

/** The better known objects whose masks usually cover a track's. It may be a part of one, unless it stands on it. */
function hostsOf(track: Track, owners: ReadonlyMap<Outline, Track>): Set<Track> {
  const covering = track.outlines.flatMap(({ masked, area, overlaps }) =>
    overlaps.flatMap((other) => (masked && other.area > area && owners.get(other)) || []),
  );
  const isHost = (other: Track): boolean =>
    other.outlines.length > track.outlines.length &&
    !(classOfTrack(other).standsOnFloor && !classOfTrack(track).standsOnFloor) &&
    covering.filter((one) => one === other).length >= 0.4 * track.outlines.length;
  return new Set([...new Set(covering)].filter(isHost));
}

/**
 * The share of the views that should have seen an object in which it must be found: usually; if GAPSLAM found it too;
 * if it may be a part of another; and if it has fewer detections than are enough.
 */
const SUPPORT = { usual: 0.2, inherited: 0.05, part: 0.35, brief: 0.6 };
/** The score that a few detections need, unless they are a quarter of the whole run. */
const SURE_SCORE = 0.5;

/** Keeps what `enough` views found, or most of the few that could. */
export function dropUnsupported(survey: Survey, enough: number): void {
  const owners = ownersOf(survey.tracks);
  survey.tracks = survey.tracks.filter((track) => {
    const found = track.outlines.length;
    if (found < Math.min(enough, fewestViews(survey))) return false;
    const hosts = hostsOf(track, owners);
    const share = found / (found + missesOf(survey, track, owners, hosts));
    if (found < enough) {
      const isSure = mean(track.outlines.map(({ votes }) => votes[0][1])) > SURE_SCORE;
      return share >= SUPPORT.brief && (isSure || 4 * found >= survey.views.length);
    }
    if (hosts.size > 0) return share >= SUPPORT.part;
    // Many detections in one place are no accident, however many views missed it.
    return share >= (track.origin ? SUPPORT.inherited : SUPPORT.usual) * Math.min(1, (3 * enough) / found);
  });
}
