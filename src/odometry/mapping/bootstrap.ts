import * as se3 from '../../geometry/se3.js';
import type { Quaternion } from '../../geometry/so3.js';
import { dot, normalize, subtract, type Vec3 } from '../../geometry/vector.js';
import type { Observation, ScenePoint, View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import type { Scene } from '../../scene/scene.js';
import { pointsOf, sharedPoints } from '../../scene/visibility.js';
import type { Random } from '../../support/random.js';
import { median } from '../../support/statistics.js';
import { adjustBundle } from '../estimators/bundle-adjustment.js';
import { measureParallax } from '../estimators/parallax.js';
import { remember } from '../estimators/remember.js';
import { OUTLIER, reproject } from '../estimators/reprojection.js';
import { triangulate } from '../estimators/triangulation.js';
import { findMotions, type RayPair } from '../estimators/two-view.js';
import { resect, retrace } from './retrace.js';

const MIN_POINTS = 30;
/** With this many pixels, as `measureParallax` counts them, waiting longer will not tell two solutions apart. */
const AMPLE_PARALLAX = 15;
/** By this factor the best solution must beat any other. */
const MARGIN = 1.2;
/** The side of a cell on the plane z = 1, and how many of its points choose the solution. */
const EVEN = { cell: 0.2, perCell: 4 };
/** The most views that a trial solution is fitted to. */
const MAX_VIEWS = 10;
/** If a usual lens explains less than this share of the points, an action camera's is tried, which must cut the cost to that. */
const WELL_SUPPORTED = 0.8;
const BARREL = -0.4;
const BARREL_GAIN = 0.6;

interface Solution {
  readonly cost: number;
  /** How many points it explains. */
  readonly support: number;
  readonly heading: Vec3;
  readonly adopt: () => void;
}

/**
 * Gives rough depths and positions to views that so far only have rotations. Returns false, with nothing changed, while
 * there is too little parallax or more than one explanation. With `lastChance` it takes the best explanation.
 */
export function bootstrap({ lens, views }: Scene, random: Random, minParallax: number, lastChance: boolean): boolean {
  const last = views[views.length - 1];
  const shared = sharedPoints(last);
  const enough = Math.max(MIN_POINTS, 0.25 * last.observations.size);
  const firstIndex = views.findIndex((view) => (shared.get(view) ?? 0) >= enough);
  if (firstIndex < 0 || views.length - firstIndex < 3) return false;
  const first = views[firstIndex];
  const points = spreadEvenly(last, commonPoints(first, last));
  const parallax = parallaxOf(lens, first, last);
  if (parallax < minParallax) return false;

  const everything = [...pointsOf(views)];
  const restore = remember(lens, views, everything);
  const solveWith = (radial?: number): Solution[] => {
    if (radial !== undefined) {
      lens.unusual = ['radial'];
      lens.corrections[1] = radial;
    }
    const start = remember(lens, views, everything);
    const solutions = findMotions(
      commonRays(lens, first, last, points),
      turnOf(first, last),
      1 / lens.given.fx,
      random,
    ).map((motion) => {
      start();
      const { cost, support } = tryMotion(lens, views.slice(firstIndex), points, motion, radial !== undefined);
      const heading = normalize(subtract(last.centre, first.centre));
      return { cost, support, heading, adopt: remember(lens, views, everything) };
    });
    restore();
    return solutions.sort((a, b) => a.cost - b.cost);
  };
  let solutions = solveWith();
  const isUnknown = lens.trust === 'guessed' && lens.corrections.every((value) => value === 0);
  if (isUnknown && solutions[0].support < WELL_SUPPORTED * points.length) {
    const distorted = solveWith(BARREL);
    if (distorted[0].cost < BARREL_GAIN * solutions[0].cost) solutions = distorted;
  }
  const [best, ...others] = solutions;
  if (best.support < Math.max(MIN_POINTS, points.length / 2)) return false;
  const rivalled = others.some(({ cost, heading }) => cost < MARGIN * best.cost && dot(heading, best.heading) < 0.98);
  if (rivalled && parallax < AMPLE_PARALLAX && !lastChance) return false;
  best.adopt();
  // Through a lens that was misjudged this badly, a mere turn may have passed for parallax.
  if (isUnknown && lens.unusual.length > 0 && parallaxOf(lens, first, last) < minParallax) {
    restore();
    return false;
  }
  const nearness = median(points.map((point) => point.nearness));
  for (const point of points) point.priorDeviation = nearness;
  retrace(lens, views, firstIndex, points, true);
  return true;
}

const turnOf = (first: View, last: View): Quaternion =>
  se3.between(first.worldFromCamera, last.worldFromCamera).rotation;

const parallaxOf = (lens: Lens, first: View, last: View): number =>
  measureParallax(commonRays(lens, first, last), turnOf(first, last), lens.trust !== 'guessed') * lens.given.fx;

function commonPoints(first: View, last: View): ScenePoint[] {
  const early = pointsOf([first]);
  return [...pointsOf([last])].filter((point) => early.has(point) && point.trust > 0);
}

/** A few in each part of the picture. A lorry may carry most of the features, but it covers less. */
function spreadEvenly({ observations }: View, points: readonly ScenePoint[]): ScenePoint[] {
  const wanted = new Set(points);
  const counts = new Map<string, number>();
  const ranked = [...observations].flatMap(({ point, measurement: [u, v] }) => {
    if (!wanted.has(point)) return [];
    const cell = [u, v].map((place) => Math.floor(place / EVEN.cell)).join();
    const rank = counts.get(cell) ?? 0;
    counts.set(cell, rank + 1);
    return { point, rank };
  });
  return ranked
    .sort((a, b) => a.rank - b.rank)
    .flatMap(({ point, rank }, index) => (rank < EVEN.perCell || index < 2 * MIN_POINTS ? point : []));
}

function commonRays(lens: Lens, first: View, last: View, points = commonPoints(first, last)): RayPair[] {
  const wanted = new Set(points);
  const rays = new Map([...first.observations].map(({ point, measurement }) => [point, lens.rayOf(measurement)]));
  return [...last.observations].flatMap(({ point, measurement }): RayPair[] => {
    const ray = rays.get(point);
    return ray && wanted.has(point) ? [[normalize(ray), normalize(lens.rayOf(measurement))]] : [];
  });
}

/** Fits the points to the two ends of `views`, and then to views between, which a false solution cannot explain. */
function tryMotion(
  lens: Lens,
  views: readonly View[],
  points: readonly ScenePoint[],
  firstFromLast: se3.Pose3,
  calibrate: boolean,
): { cost: number; support: number } {
  const [first, last] = [views[0], views[views.length - 1]];
  const stride = Math.ceil(views.length / MAX_VIEWS);
  const chosen = views.filter((view, index) => index % stride === 0 || view === last);
  last.worldFromCamera = se3.compose(first.worldFromCamera, firstFromLast);
  for (const point of points) {
    // The baseline is 1, so this prior says next to nothing.
    point.reset(lens, 1);
    point.nearness = point.expectedNearness = 0;
    triangulate(lens, point, seenFrom([first, last], point));
  }
  const known = new Set(points);
  for (const view of views.slice(1, -1)) resect(lens, view, known);
  const sightings = points.map((point) => ({ point, observations: seenFrom(chosen, point) }));
  const cost = adjustBundle(lens, chosen.slice(1), { iterations: calibrate ? 20 : 10, points: sightings, calibrate });
  const fits = ({ view, point, measurement }: Observation): boolean =>
    reproject(lens, view, point, measurement) < OUTLIER;
  const supporters = sightings.filter(({ point, observations }) => point.triangulated && observations.every(fits));
  return { cost, support: supporters.length };
}

const seenFrom = (views: readonly View[], point: ScenePoint): Observation[] =>
  point.observations.filter(({ view }) => views.includes(view));
