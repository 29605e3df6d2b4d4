import { distance } from '../../geometry/vector.js';
import { median, sum } from '../../support/statistics.js';
import { assignOneToOne } from '../assignment.js';
import type { MapObject } from '../results.js';
import { areKin } from './classes.js';
import { angleBetween, type Outline, type View } from './outlines/views.js';
import { agreement, type Cone, coneOf, type Silhouette, silhouetteOf } from './silhouette.js';
import { scaledAbout } from './solid.js';
import { copyOf, pointsOf, refit, reshape, type Setting, startTrack, type Track, wholeness } from './track.js';

/** The object map while it is being worked out. */
export interface Survey {
  readonly views: readonly View[];
  tracks: Track[];
  setting: Setting;
  /** The object that GAPSLAM gave an outline to. */
  readonly given: ReadonlyMap<Outline, MapObject>;
  /** Whether a detection may join an object of another label. */
  readonly mixesLabels: boolean;
}

export interface Match {
  readonly outline: Outline;
  readonly score: number;
}

/** The least score of an outline that shows a track's object. */
export const GOOD_MATCH = 0.45;
/** Under this score on its own outline, a first guess is worth trying other builds for. */
const CLOSE_MATCH = 0.7;
/** What is left of a score under a label that is often mistaken for the object's, and under any other. */
const LABEL_FIT = { kin: 0.85, other: 0.6 };
/** A growing track is refitted to this many views. */
const GROWING_VIEWS = 12;
/** It stops growing in a direction after this many keyframes without a match. */
const LONGEST_GAP = 8;

/** An object needs three detections, or fewer in a run of a few keyframes. */
export const fewestViews = ({ views }: Survey): number => Math.min(3, Math.ceil(views.length / 4));

function labelFit({ mixesLabels }: Survey, { votes }: Track, outline: Outline): number {
  if (outline.votes.some(([label]) => votes.share(label) > 0.2)) return 1;
  if (!mixesLabels) return 0;
  return outline.votes.some(([label]) => areKin(label, votes.winner)) ? LABEL_FIT.kin : LABEL_FIT.other;
}

const mayShow = (cone: Cone, { ray, radius }: Outline): boolean =>
  radius < 2 * cone.radius && angleBetween(ray, cone.ray) < cone.radius + 0.3 * radius;

/** The outlines of a view that overlap the track's solid, scored from 0 to 1. */
export function matchesIn(survey: Survey, track: Track, view: View, outlines = view.outlines): Match[] {
  const cone = outlines.length > 0 && coneOf(track.solid, view);
  if (!cone) return [];
  let silhouette: Silhouette | undefined;
  const matches: Match[] = [];
  for (const outline of outlines) {
    if (!mayShow(cone, outline)) continue;
    const fit = labelFit(survey, track, outline);
    if (fit < LABEL_FIT.kin && outline.radius < 0.4 * cone.radius) continue;
    silhouette ??= silhouetteOf(track.solid, view);
    matches.push({ outline, score: fit * agreement(track.solid, silhouette, outline) });
  }
  return matches;
}

export const scoreOf = (survey: Survey, track: Track, outline: Outline): number =>
  matchesIn(survey, track, outline.view, [outline])[0]?.score ?? 0;

/** The score that an outline would have, were its label the track's. */
export function likenessOf({ solid }: Track, outline: Outline): number {
  const cone = coneOf(solid, outline.view);
  return cone && mayShow(cone, outline) ? agreement(solid, silhouetteOf(solid, outline.view), outline) : 0;
}

export const ownersOf = (tracks: readonly Track[]): Map<Outline, Track> =>
  new Map(tracks.flatMap((track) => track.outlines.map((outline) => [outline, track] as const)));

/** Grows tracks from outlines that no track has. */
export class Grower {
  readonly #survey: Survey;
  readonly #taken: Set<Outline>;

  constructor(survey: Survey) {
    this.#survey = survey;
    this.#taken = new Set(survey.tracks.flatMap(({ outlines }) => outlines));
  }

  /** Starts from the clearest outlines. One that is in `spent` has been tried before. */
  growAll(spent: Set<Outline>): void {
    const clarity = (outline: Outline): number =>
      (0.2 + wholeness(outline)) * outline.votes[0][1] * outline.area ** 0.25;
    const seeds = this.#survey.views
      .flatMap(({ outlines }) => outlines)
      .map((outline) => ({ outline, worth: clarity(outline) }));
    for (const { outline } of seeds.sort((a, b) => b.worth - a.worth)) {
      if (this.#taken.has(outline) || spent.has(outline)) continue;
      spent.add(outline);
      const track = this.#seed(outline);
      if (!track) continue;
      this.#followInTime(track);
      if (track.outlines.length < Math.min(2, fewestViews(this.#survey))) continue;
      reshape(track, this.#survey.setting, GROWING_VIEWS);
      this.#complete(track);
      this.#survey.tracks.push(track);
    }
  }

  /** Gives the tracks that there are the free outlines that they explain. */
  extendAll(): void {
    for (const track of this.#survey.tracks) this.#complete(track);
  }

  #complete(track: Track): void {
    const { views, setting } = this.#survey;
    if (track.outlines.length > 2 && this.#extend(track, views) > 0) refit(track, setting);
    for (const outline of track.outlines) this.#taken.add(outline);
  }

  #bestFree(track: Track, view: View): Match | undefined {
    const free = view.outlines.filter((outline) => !this.#taken.has(outline));
    const [best] = matchesIn(this.#survey, track, view, free).sort((a, b) => b.score - a.score);
    return best?.score > GOOD_MATCH ? best : undefined;
  }

  #extend(track: Track, views: readonly View[]): number {
    const seen = new Set(track.outlines.map(({ view }) => view));
    const found = views.flatMap((view) => (seen.has(view) ? [] : (this.#bestFree(track, view)?.outline ?? [])));
    if (found.length > 0) track.outlines = track.outlines.concat(found);
    return found.length;
  }

  /** One outline gives a solid but for its distance, which the keyframes before and after then choose. */
  #seed(outline: Outline): Track | undefined {
    const { views, setting } = this.#survey;
    const { view } = outline;
    const nearby = views.slice(Math.max(0, view.index - 3), view.index + 4).filter((other) => other !== view);
    const points = pointsOf({ outlines: [outline] });
    const range = points.length > 1 ? median(points.map((point) => distance(point, view.centre))) : setting.usualRange;
    const track = startTrack([outline], range, setting);
    refit(track, setting);
    if (scoreOf(this.#survey, track, outline) < CLOSE_MATCH) reshape(track, setting);
    const trials = [0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5].map((step) => {
      const trial = copyOf(track, { solid: scaledAbout(track.solid, view.centre, 1.25 ** step) });
      const total = sum(nearby.map((other) => (this.#bestFree(trial, other)?.score ?? 0) ** 2));
      return { trial, worth: total * (1 - 0.03 * Math.abs(step)) };
    });
    const best = trials.reduce((a, b) => (b.worth > a.worth ? b : a));
    return best.worth > 0 || fewestViews(this.#survey) < 2 ? best.trial : undefined;
  }

  /** Reaches out both ways in ever longer strides, so that the solid is known better before it has to predict more. */
  #followInTime(track: Track): void {
    const { views, setting } = this.#survey;
    const start = track.outlines[0].view.index;
    let [first, last, reshapedAt] = [start, start, 1];
    for (let [done, reach] = [0, 2]; ; [done, reach] = [reach, reach + Math.min(8, Math.ceil(reach / 2))]) {
      const earlier =
        first - (start - done) < LONGEST_GAP ? views.slice(Math.max(0, start - reach), Math.max(0, start - done)) : [];
      const later = start + done - last < LONGEST_GAP ? views.slice(start + done + 1, start + reach + 1) : [];
      if (earlier.length + later.length === 0) return;
      if (this.#extend(track, [...earlier, ...later]) === 0) continue;
      for (const { view } of track.outlines) [first, last] = [Math.min(first, view.index), Math.max(last, view.index)];
      if (track.outlines.length < 3 * reshapedAt) refit(track, setting, GROWING_VIEWS);
      else {
        reshape(track, setting, GROWING_VIEWS);
        reshapedAt = track.outlines.length;
      }
    }
  }
}

const isSameList = <T>(a: readonly T[], b: readonly T[]): boolean =>
  a.length === b.length && a.every((item, index) => item === b[index]);

/** Matches every view's outlines to the tracks afresh, one to one. GAPSLAM's choice holds unless another fits well. */
export function reassign(survey: Survey): void {
  const { views, tracks, given } = survey;
  const byOrigin = new Map(tracks.map((track) => [track.origin, track]));
  // Of two tracks that fit alike, the better known one wins.
  const standing = new Map(tracks.map((track) => [track, 1 - 0.3 / Math.sqrt(track.outlines.length)]));
  const found = new Map(tracks.map((track): [Track, Outline[]] => [track, []]));
  for (const view of views) {
    const pairings = tracks.flatMap((track) =>
      matchesIn(survey, track, view)
        .filter(({ score }) => score > GOOD_MATCH)
        .map(({ outline, score }) => ({ left: outline, right: track, cost: 0.3 - score * (standing.get(track) ?? 1) })),
    );
    for (const outline of view.outlines) {
      const track = given.has(outline) && byOrigin.get(given.get(outline));
      if (!track) continue;
      const pairing = pairings.find(({ left, right }) => left === outline && right === track);
      if (pairing) pairing.cost -= 0.1;
      else pairings.push({ left: outline, right: track, cost: -0.1 });
    }
    for (const { left, right } of assignOneToOne(pairings)) found.get(right)?.push(left);
  }
  for (const [track, outlines] of found) if (!isSameList(outlines, track.outlines)) track.outlines = outlines;
  survey.tracks = tracks.filter(({ outlines }) => outlines.length >= Math.min(2, fewestViews(survey)));
}
