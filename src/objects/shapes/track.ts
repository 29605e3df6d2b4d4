import * as so3 from '../../geometry/so3.js';
import { add, centroid, distance, norm, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import type { MapPoint } from '../../scene/map-point.js';
import { clamp, median } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import type { MapObject } from '../results.js';
import { LabelVotes } from '../sightings/label-votes.js';
import type { Sighting } from '../sightings/sighting.js';
import { type Build, classOf, type ObjectClass, ODD_BUILDS } from './classes.js';
import { type Measured, type Priors, SolidFit } from './fit.js';
import { mapVec3, type Solid, stoodUp, uprightRotation } from './solid.js';
import { angleBetween, type Outline } from './views.js';

/** What holds for all objects. */
export type Setting = Pick<Priors, 'up' | 'logMetre' | 'usualRange'>;

/** One object: the outlines that show it, at most one in a view, and the solid that they give. */
export interface Track {
  outlines: readonly Outline[];
  votes: LabelVotes;
  solid: Solid;
  bottom?: Measured;
  top?: Measured;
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

export const classOfTrack = ({ votes }: Pick<Track, 'votes'>): ObjectClass => classOf(votes.winner);

export const votesOf = (outlines: readonly Outline[]): LabelVotes =>
  new LabelVotes(outlines as readonly Pick<Sighting, 'votes'>[] as readonly Sighting[]);

/** The share of an outline's tangents that bound the object. */
export const wholeness = ({ tangents }: Outline): number =>
  tangents.reduce((total, { firmness, hidden }) => total + (hidden ? 0 : firmness), 0) / tangents.length;

export const viewpointOf = ({ outlines }: Track): Vec3 => centroid(outlines.map(({ view }) => view.centre));

export const rangeOf = ({ outlines, solid }: Track): number =>
  median(outlines.map(({ view }) => distance(view.centre, solid.centre)));

/** The widest angle at the object between two of its views, nearly. */
export function parallaxOf({ outlines, solid }: Track): number {
  const rays = outlines.map(({ view }) => normalize(subtract(view.centre, solid.centre)));
  const farthest = (from: Vec3): Vec3 => rays.reduce((a, b) => (distance(b, from) > distance(a, from) ? b : a));
  const end = farthest(rays[0]);
  return angleBetween(end, farthest(end));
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
  const keyframes = new Set(outlines.map(({ view }) => view.index));
  const usualIn = (list: 'points' | 'innerPoints', share: number): Vec3[] => {
    const counts = new Map<MapPoint, number>();
    for (const outline of outlines) for (const point of outline[list]) counts.set(point, (counts.get(point) ?? 0) + 1);
    const usual: Vec3[] = [];
    for (const [{ position, sightings }, count] of counts) {
      let chances = 0;
      for (const { keyframe } of sightings) if (keyframes.has(keyframe)) chances++;
      if (count >= share * chances && count >= Math.min(2, outlines.length / 3)) usual.push(position);
    }
    return usual;
  };
  const inner = usualIn('innerPoints', 0.6);
  const { centre } = outlines[0].view;
  return (inner.length >= FEWEST_INNER_POINTS ? inner : usualIn('points', 0.7)).sort(
    (a, b) => distance(a, centre) - distance(b, centre),
  );
}

/** Outlines from as different places and gazes as there are, so that a long pause does not outvote a short pass. */
function spreadOut({ outlines, solid }: Track, limit: number): readonly Outline[] {
  if (outlines.length <= limit) return outlines;
  const rays = outlines.map(({ view }) => normalize(subtract(view.centre, solid.centre)));
  const worths = outlines.map((outline) => (0.3 + wholeness(outline)) * outline.votes[0][1]);
  const gaps = outlines.map(() => 4);
  const chosen: Outline[] = [];
  while (chosen.length < limit) {
    let next = 0;
    for (let index = 1; index < gaps.length; index++)
      if (gaps[index] * worths[index] > gaps[next] * worths[next]) next = index;
    chosen.push(outlines[next]);
    for (const [index, { view }] of outlines.entries()) {
      const gap = distance(rays[index], rays[next]) + 0.5 * distance(view.gaze, outlines[next].view.gaze);
      gaps[index] = Math.min(gaps[index], gap);
    }
    gaps[next] = -1;
  }
  return chosen;
}

export function fitOf(track: Track, setting: Setting, views = LIMITS.views): SolidFit {
  const independent = 3 + parallaxOf(track) / INDEPENDENT_ANGLE;
  const priors = {
    ...setting,
    bottom: track.bottom,
    top: track.top,
    roughness: track.roughness,
    losesLegs: classOfTrack(track).standsOnFloor,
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
        return trial.solve(
          { centre: present.centre, half: inProportion(build, norm(present.half)), rotation, build },
          6,
        );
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
  return { outlines, votes, roughness: 1, solid: { centre, half, rotation: uprightRotation(up, ray), build } };
}
