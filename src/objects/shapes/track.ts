import * as so3 from '../../geometry/so3.js';
import { add, centroid, distance, norm, scale, type Vec3 } from '../../geometry/vector.js';
import type { MapPoint } from '../../scene/map-point.js';
import { clamp, median } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import type { MapObject } from '../results.js';
import { LabelVotes } from '../sightings/label-votes.js';
import type { Sighting } from '../sightings/sighting.js';
import { type Build, classOf, type ObjectClass, ODD_BUILDS } from './classes.js';
import { SolidFit } from './fit/solid-fit.js';
import type { Measured, Priors } from './fit/terms.js';
import type { Outline } from './outlines/views.js';
import { flatten, gapBetween, mapVec3, type Solid, solidOf, stoodUp, uprightRotation } from './solid.js';

/** What holds for all objects. */
export type Setting = Pick<Priors, 'up' | 'logMetre' | 'usualRange'>;

/** One object: the outlines that show it, at most one in a view, and the solid that they give. */
export interface Track {
  outlines: readonly Outline[];
  votes: LabelVotes;
  solid: Solid;
  bottom?: Measured;
  top?: Measured;
  clear?: Float64Array;
  /** See `Priors`. */
  roughness: number;
  /** The Gaussian object of GAPSLAM that it started from. */
  origin?: MapObject;
}

/** The most views and points in a fit, and in the trials of builds and headings before it. */
const LIMITS = { views: 32, points: 80, trialViews: 10 };
/** Views this far apart (radians) err independently. */
const INDEPENDENT_ANGLE = 0.15;
/** A label with this share of the votes has its builds tried. */
const LEAST_SHARE = 0.25;
const FEWEST_INNER_POINTS = 5;
/** Tangents that err by more than this, in σ, count less, as their variance says, by up to a factor. */
const [USUAL_ERROR, ROUGHEST] = [0.8, 6];

/** Every copy has one layout, for the reason given at `solidOf`. */
export function copyOf(track: Track, changes: Partial<Track> = {}): Track {
  const { outlines, votes, solid, bottom, top, clear, roughness, origin } = { ...track, ...changes };
  return { outlines, votes, solid, bottom, top, clear, roughness, origin };
}

/** As its own outlines and points have it, whatever it stands on or carries. */
export const unsupported = (track: Track): Track => copyOf(track, { bottom: undefined, top: undefined });

export const classOfTrack = ({ votes }: Pick<Track, 'votes'>): ObjectClass => classOf(votes.winner);

export const votesOf = (outlines: readonly Outline[]): LabelVotes =>
  new LabelVotes(outlines as readonly Pick<Sighting, 'votes'>[] as readonly Sighting[]);

/** The share of an outline's tangents that bound the object. */
export function wholeness({ tangents }: Outline): number {
  let total = 0;
  for (const { firmness, hidden } of tangents) if (!hidden) total += firmness;
  return total / tangents.length;
}

export const viewpointOf = ({ outlines }: Track): Vec3 => centroid(outlines.map(({ view }) => view.centre));

export const rangeOf = ({ outlines, solid }: Track): number =>
  median(outlines.map(({ view }) => distance(view.centre, solid.centre)));

/** The directions from the object to its views, one after another. */
function raysOf({ outlines, solid: { centre } }: Track): Float64Array {
  const rays = new Float64Array(3 * outlines.length);
  for (let index = 0; index < outlines.length; index++) {
    const eye = outlines[index].view.centre;
    const range = distance(eye, centre);
    for (let k = 0; k < 3; k++) rays[3 * index + k] = (eye[k] - centre[k]) / range;
  }
  return rays;
}

/** The widest angle at the object between two of its views, nearly. */
export function parallaxOf(track: Track): number {
  const rays = raysOf(track);
  const farthest = (from: number): number => {
    let most = 0;
    for (let index = 1; index < track.outlines.length; index++) {
      if (gapBetween(rays, index, from) > gapBetween(rays, most, from)) most = index;
    }
    return most;
  };
  const end = farthest(0);
  return 2 * Math.asin(Math.min(1, gapBetween(rays, end, farthest(end)) / 2));
}

const knownPoints = new WeakMap<readonly Outline[], Vec3[]>();

/** The points that lie in the object's mask in most of the views that saw both, nearest first. */
export function pointsOf({ outlines }: Pick<Track, 'outlines'>): Vec3[] {
  const points = knownPoints.get(outlines) ?? ownedPoints(outlines);
  knownPoints.set(outlines, points);
  return points;
}

/** A point on the rim may well be of what lies before or behind the object, so these serve only for want of others. */
function ownedPoints(outlines: readonly Outline[]): Vec3[] {
  const isKeyframe = new Uint8Array(1 + outlines.reduce((last, { view }) => Math.max(last, view.index), 0));
  for (const { view } of outlines) isKeyframe[view.index] = 1;
  const usualIn = (list: 'points' | 'innerPoints', share: number): Vec3[] => {
    const counts = new Map<MapPoint, number>();
    for (const outline of outlines) for (const point of outline[list]) counts.set(point, (counts.get(point) ?? 0) + 1);
    const usual: Vec3[] = [];
    counts.forEach((count, { position, sightings }) => {
      if (count < Math.min(2, outlines.length / 3)) return;
      let chances = 0;
      for (const { keyframe } of sightings) if (keyframe < isKeyframe.length) chances += isKeyframe[keyframe];
      if (count >= share * chances) usual.push(position);
    });
    return usual;
  };
  const inner = usualIn('innerPoints', 0.6);
  const { centre } = outlines[0].view;
  return (inner.length >= FEWEST_INNER_POINTS ? inner : usualIn('points', 0.7))
    .map((position) => ({ position, range: distance(position, centre) }))
    .sort((a, b) => a.range - b.range)
    .map(({ position }) => position);
}

/** Outlines from as different places and gazes as there are, so that a long pause does not outvote a short pass. */
function spreadOut(track: Track, limit: number): readonly Outline[] {
  const { outlines } = track;
  if (outlines.length <= limit) return outlines;
  const rays = raysOf(track);
  const gazes = flatten(outlines.map(({ view }) => view.gaze));
  const worths = new Float64Array(outlines.map((outline) => (0.3 + wholeness(outline)) * outline.votes[0][1]));
  return mostVaried(rays, gazes, worths, limit).map((index) => outlines[index]);
}

function mostVaried(rays: Float64Array, gazes: Float64Array, worths: Float64Array, limit: number): number[] {
  const gaps = new Float64Array(worths.length).fill(4);
  const chosen: number[] = [];
  while (chosen.length < limit) {
    let next = 0;
    for (let index = 1; index < gaps.length; index++)
      if (gaps[index] * worths[index] > gaps[next] * worths[next]) next = index;
    chosen.push(next);
    for (let index = 0; index < gaps.length; index++) {
      gaps[index] = Math.min(gaps[index], gapBetween(rays, index, next) + 0.5 * gapBetween(gazes, index, next));
    }
    gaps[next] = -1;
  }
  return chosen;
}

export function fitOf(track: Track, setting: Setting, views = LIMITS.views): SolidFit {
  const independent = 3 + parallaxOf(track) / INDEPENDENT_ANGLE;
  const priors = {
    up: setting.up,
    logMetre: setting.logMetre,
    usualRange: setting.usualRange,
    bottom: track.bottom,
    top: track.top,
    clear: track.clear,
    roughness: track.roughness,
    losesLegs: classOfTrack(track).standsOnFloor === true,
  };
  return new SolidFit(spreadOut(track, views), independent, thin(pointsOf(track), LIMITS.points), priors);
}

/** Follows a change of outlines from the solid that the track has. */
export function refit(track: Track, setting: Setting, views = LIMITS.views): void {
  track.votes = votesOf(track.outlines);
  const fit = fitOf(track, setting, views);
  track.solid = fit.solve(stoodUp(track.solid, setting.up), 10).solid;
  track.roughness = clamp((fit.errorOf(track.solid) / USUAL_ERROR) ** 2, 1, ROUGHEST);
}

const inProportion = (build: Build, radius: number): Vec3 => scale(build.metres, radius / norm(build.metres));

/** The headings from which a build has to be tried, given its symmetry. */
function headingsOf({ form, metres }: Build): number[] {
  const isLong = metres[0] > 1.1 * metres[1];
  const [count, span] = form.faces ? [6, 2 * Math.PI] : isLong ? [3, Math.PI] : [form.round ? 1 : 2, Math.PI / 2];
  return Array.from({ length: count }, (_, index) => (index * span) / count);
}

/** Tries every build of the track's labels at several headings. */
export function reshape(track: Track, setting: Setting, views = LIMITS.views): void {
  const { outlines } = track;
  track.votes = votesOf(outlines);
  const present = stoodUp(track.solid, setting.up);
  const [trial, fit] = [LIMITS.trialViews, views].map((limit) => fitOf(track, setting, limit));
  const bestOf = (builds: readonly Build[], finalists: number): Solid => {
    const tried = builds.flatMap((build) =>
      headingsOf(build).map((heading) => {
        const rotation = so3.compose(present.rotation, so3.exp([0, 0, heading]));
        return trial.solve(solidOf(present.centre, inProportion(build, norm(present.half)), rotation, build), 6);
      }),
    );
    const starts = tried
      .sort((a, b) => a.cost - b.cost)
      .slice(0, finalists)
      .map(({ solid }) => solid);
    if (builds.includes(present.build)) starts.push(present);
    return starts.map((start) => fit.solve(start, 15)).reduce((a, b) => (b.cost < a.cost ? b : a)).solid;
  };
  const labels = Object.entries(track.votes.shares()).filter(([, share], rank) => rank === 0 || share > LEAST_SHARE);
  track.solid = bestOf(
    labels.flatMap(([label]) => classOf(label).builds),
    2,
  );

  // A build of no class has to fit closely, or it would take in whatever was matched by mistake.
  const error = fit.errorOf(track.solid);
  const whole = outlines.filter((outline) => wholeness(outline) > 0.7);
  if (error < USUAL_ERROR / 2 || whole.length < Math.min(5, outlines.length)) return;
  const odd = bestOf(ODD_BUILDS, 1);
  if (fit.errorOf(odd) < Math.min(1.3 * USUAL_ERROR, (error < USUAL_ERROR ? 0.55 : 0.75) * error)) track.solid = odd;
}

/** A track whose solid is a first guess: it fills the first outline at the given distance. */
export function startTrack(outlines: Outline[], range: number, { up }: Setting): Track {
  const [{ view, ray, radius }] = outlines;
  const votes = votesOf(outlines);
  const [build] = classOfTrack({ votes }).builds;
  const centre = add(
    view.centre,
    mapVec3((axis) => range * ray[axis]),
  );
  const half = inProportion(build, range * Math.sin(radius));
  return copyOf({ outlines, votes, solid: solidOf(centre, half, uprightRotation(up, ray), build), roughness: 1 });
}
