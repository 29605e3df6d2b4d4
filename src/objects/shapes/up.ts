import { flattestDirection } from '../../geometry/ellipsoid.js';
import * as so3 from '../../geometry/so3.js';
import {
  add,
  centroid,
  cross,
  distance,
  dot,
  norm,
  normalize,
  scale,
  subtract,
  type Vec3,
} from '../../geometry/vector.js';
import { solveSymmetric } from '../../linalg/dense.js';
import type { Random } from '../../support/random.js';
import { mean, median, rootMeanSquare } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import { DEGREE } from '../odometry-noise.js';
import { covarianceOf, TILTED, UPRIGHT, variable } from './fit/equations.js';
import type { View } from './outlines/views.js';
import { across, axesOf, flatten } from './solid.js';
import { classOfTrack, fitOf, parallaxOf, rangeOf, type Setting, type Track, unsupported } from './track.js';

/** A statement that `up · direction = value ± sigma`. */
export interface Clue {
  readonly direction: Vec3;
  readonly value: number;
  readonly sigma: number;
  /** Whether it may be plain wrong, as from an object that leans. */
  readonly doubtful?: boolean;
}

export interface Up {
  readonly up: Vec3;
  /** σ of its direction, where that is largest (radians). */
  readonly sigma: number;
}

/** σ of the roll that a camera keeps throughout, and of the rest, which takes about this many values in a run. */
const [ROLL, INDEPENDENT_ROLLS] = [{ steady: 4 * DEGREE, varying: 2.5 * DEGREE }, 4];
/** The usual sine of a camera's pitch, and its σ. */
const [PITCH, PITCH_SPREAD] = [-0.35, 0.35];
/** However well it is measured, a floor or an object is level only to this. */
const LEVELNESS = { plane: 0.4 * DEGREE, mask: 2 * DEGREE, box: 5 * DEGREE };
/** Half the thickness of a plane, as a share of the distance to the points. */
export const PLANE_THICKNESS = 0.008;

/** People tilt a camera freely but seldom roll it, so up is at right angles to the images' rows. */
export function cluesFromCameras(all: readonly View[]): Clue[] {
  const views = thin(all, 200);
  const rows = views.map(({ rotation }) => so3.apply(rotation, [1, 0, 0]));
  const gaze = centroid(views.map((view) => view.gaze));
  const top = normalize(centroid(views.map(({ rotation }) => so3.apply(rotation, [0, -1, 0]))));
  const middle = centroid(rows);
  const swings = rows.map((row) => subtract(row, middle));
  // Rows that swing about a steady line of sight are a rolling camera's, and tell less.
  const rolling = 2 * rootMeanSquare(swings.map((swing) => dot(swing, top))) * norm(gaze) ** 8;
  const sigma = Math.hypot(ROLL.varying, rolling) * Math.sqrt(views.length / INDEPENDENT_ROLLS);
  return [
    { direction: middle, value: 0, sigma: Math.hypot(ROLL.steady, rolling) },
    ...swings.map((direction) => ({ direction, value: 0, sigma })),
    { direction: gaze, value: PITCH * dot(gaze, gaze), sigma: PITCH_SPREAD },
    { direction: top, value: 1, sigma: 1 },
  ];
}

const misfitOf = (clues: readonly Clue[], up: Vec3): number =>
  clues.reduce((total, { direction, value, sigma }) => total + ((dot(direction, up) - value) / sigma) ** 2, 0);

/** For a step of `up` along `first` and `second`: the matrix [a b; b c], and the right side [x y]. */
function normalEquations(
  clues: readonly Clue[],
  up: Vec3,
  first: Vec3,
  second: Vec3,
): Record<'a' | 'b' | 'c' | 'x' | 'y', number> {
  const sums = { a: 1e-6, b: 0, c: 1e-6, x: 0, y: 0 };
  for (const { direction, value, sigma, doubtful } of clues) {
    const miss = value - dot(direction, up);
    const weight = 1 / (sigma * sigma + (doubtful ? (miss * miss) / 4 : 0));
    const u = dot(direction, first);
    const v = dot(direction, second);
    sums.a += weight * u * u;
    sums.b += weight * u * v;
    sums.c += weight * v * v;
    sums.x += weight * u * miss;
    sums.y += weight * v * miss;
  }
  return sums;
}

/** The best direction near `start`. */
export function solveUp(clues: readonly Clue[], start = clues[clues.length - 1].direction): Up {
  let [up, sigma] = [start, Number.POSITIVE_INFINITY];
  for (let iteration = 0; iteration < 15; iteration++) {
    const [first, second] = across(up);
    const { a, b, c, x, y } = normalEquations(clues, up, first, second);
    const step = solveSymmetric([a, b, b, c], [x, y]) ?? [0, 0];
    up = normalize(add(up, add(scale(first, step[0]), scale(second, step[1]))));
    sigma = ((a + c) / 2 - Math.hypot((a - c) / 2, b)) ** -0.5;
  }
  return { up, sigma };
}

interface Plane {
  readonly normal: Vec3;
  readonly members: readonly Vec3[];
}

function countNear(flat: Float64Array, normal: Vec3, height: number, thickness: number): number {
  let count = 0;
  for (let at = 0; at < flat.length; at += 3) {
    if (Math.abs(normal[0] * flat[at] + normal[1] * flat[at + 1] + normal[2] * flat[at + 2] - height) < thickness)
      count++;
  }
  return count;
}

/** The plane with the most points, by RANSAC, among those whose normal `allows` and that the camera looks down on. */
function largestPlane(
  points: readonly Vec3[],
  eye: Vec3,
  thickness: number,
  random: Random,
  allows: (normal: Vec3) => boolean,
): Plane | undefined {
  const membersOf = (normal: Vec3, on: Vec3): Vec3[] => {
    const height = dot(normal, on);
    return points.filter((point) => Math.abs(dot(normal, point) - height) < thickness);
  };
  const flat = flatten(points);
  let best: Plane | undefined;
  for (let trial = 0; trial < 400 && points.length > 2; trial++) {
    const draw = (): Vec3 => points[random.integer(points.length)];
    const first = draw();
    const nearby = (): Vec3 =>
      [draw(), draw(), draw()].reduce((a, b) => (distance(b, first) < distance(a, first) ? b : a));
    const raw = cross(subtract(nearby(), first), subtract(nearby(), first));
    const normal = scale(raw, Math.sign(dot(raw, subtract(eye, first))) / norm(raw));
    if (allows(normal) && countNear(flat, normal, dot(normal, first), thickness) > (best?.members.length ?? 2)) {
      best = { normal, members: membersOf(normal, first) };
    }
  }
  for (let pass = 0; best && pass < 4; pass++) {
    const middle = centroid(best.members);
    const { direction } = flattestDirection(best.members.map((point) => subtract(point, middle)));
    const normal = scale(direction, Math.sign(dot(direction, best.normal)));
    best = { normal, members: membersOf(normal, middle) };
  }
  if (!best) return undefined;
  // A slice through clutter has as many points just beside it.
  const { normal, members } = best;
  const below = membersOf(normal, subtract(centroid(members), scale(normal, 3 * thickness)));
  return members.length >= Math.max(20, 0.05 * points.length, 3 * below.length) ? best : undefined;
}

/** A plane is looked for in the points of this many keyframes at a time, as a long path bends. */
const STRETCH = 60;
/** χ² against the cameras, over its least, beyond which a plane is not level. */
const LEVEL_GATE = 14;

/** Floors and table tops among the scene's points. Each gives two clues. */
export function cluesFromPlanes(views: readonly View[], cameras: readonly Clue[], random: Random): Clue[] {
  const least = misfitOf(cameras, solveUp(cameras).up);
  const rough = solveUp(cameras).up;
  const allows = (normal: Vec3): boolean => dot(normal, rough) > 0.6 && misfitOf(cameras, normal) < least + LEVEL_GATE;
  const starts = Array.from({ length: Math.max(1, Math.round(views.length / STRETCH)) }, (_, index) => index * STRETCH);
  const planes = thin(starts, 12).flatMap((start) => {
    const stretch = views.slice(start, start + 1.5 * STRETCH);
    const eye = centroid(stretch.map(({ centre }) => centre));
    let points = thin([...new Set(stretch.flatMap((view) => view.points))], 1000).map(({ position }) => position);
    const thickness = PLANE_THICKNESS * median(points.map((point) => distance(point, eye)));
    return [0, 1].flatMap(() => {
      // A short walk measures its points roughly.
      const plane =
        largestPlane(points, eye, thickness, random, allows) ??
        largestPlane(points, eye, 2 * thickness, random, allows);
      if (!plane) return [];
      const members = new Set(plane.members);
      points = points.filter((point) => !members.has(point));
      const middle = centroid(plane.members);
      const { spread } = flattestDirection(plane.members.map((point) => subtract(point, middle)));
      // The errors of neighbouring points are alike, so their number helps little.

      return [{ normal: plane.normal, count: members.size, sigma: Math.hypot(LEVELNESS.plane, spread[2] / spread[1]) }];
    });
  });
  const alliesOf = ({ normal }: (typeof planes)[number]): typeof planes =>
    planes.filter((other) => distance(other.normal, normal) < 4 * DEGREE);
  const weightOf = (group: typeof planes): number => group.length * mean(group.map(({ count }) => count));
  const [level = []] = planes.map(alliesOf).sort((a, b) => weightOf(b) - weightOf(a));
  return level.flatMap(({ normal, sigma }) =>
    across(normal).map((direction) => ({ direction, value: 0, sigma, doubtful: true })),
  );
}

/** Bare boxes tell a tilt only from views this far apart (radians). */
const ALL_ROUND = 1;

/** An object's own up, once its solid is free to tilt. */
function cluesFromObject(track: Track, setting: Setting): Clue[] {
  if (!track.outlines[0].masked && parallaxOf(track) < ALL_ROUND) return [];
  const fit = fitOf(unsupported(track), setting, 16);
  const { solid } = fit.solve(track.solid, 10, TILTED);
  const covariance = covarianceOf(fit.information(solid, 'bounds'), [UPRIGHT, UPRIGHT + 1].map(variable));
  if (!covariance) return [];
  const [[a, b], [, c]] = covariance;
  const [first, second] = across(setting.up);
  const angle = Math.atan2(2 * b, a - c) / 2;
  return [angle, angle + Math.PI / 2].map((heading) => {
    const [u, v] = [Math.cos(heading), Math.sin(heading)];
    const sigma = Math.hypot(
      LEVELNESS[track.outlines[0].masked ? 'mask' : 'box'],
      Math.sqrt(a * u * u + 2 * b * u * v + c * v * v),
    );
    return {
      direction: cross(add(scale(first, u), scale(second, v)), axesOf(solid)[2]),
      value: 0,
      sigma,
      doubtful: true,
    };
  });
}

/** Objects that are fitted with the same forms err alike, so more than this many would only feign certainty. */
const MOST_OBJECTS = 10;

export function cluesFromObjects(tracks: readonly Track[], setting: Setting): Clue[] {
  const worthOf = (track: Track): number => parallaxOf(track) * Math.sqrt(track.outlines.length / track.roughness);
  const ranked = tracks.map((track) => ({ track, worth: worthOf(track) })).sort((a, b) => b.worth - a.worth);
  return ranked.slice(0, MOST_OBJECTS).flatMap(({ track }) => cluesFromObject(track, setting));
}

/** σ of the height of an object's foot, as shares of its distance from the camera and of its own height. */
const FOOT_NOISE = { range: 0.02, height: 0.15 };
const NEIGHBOURS = 3;

/** Small things near each other mostly stand on one surface, so the line from foot to foot is level. */
export function cluesFromFeet(tracks: readonly Track[], { up }: Setting, others: readonly Clue[]): Clue[] {
  const feet = tracks
    .filter((track) => !classOfTrack(track).standsOnFloor && !classOfTrack(track).raised && parallaxOf(track) > 0.15)
    .map((track) => {
      const { centre, half } = track.solid;
      const range = rangeOf(track);
      const sigma = Math.hypot(FOOT_NOISE.range * range, FOOT_NOISE.height * 2 * half[2]);
      return { place: subtract(centre, scale(up, half[2])), range, sigma };
    });
  // Any three feet lie in a plane.
  if (feet.length <= NEIGHBOURS) return [];
  const clues = thin(feet, 2 * MOST_OBJECTS).flatMap((foot) =>
    feet
      .filter((other) => other !== foot && distance(other.place, foot.place) < foot.range)
      .sort((a, b) => distance(a.place, foot.place) - distance(b.place, foot.place))
      .slice(0, NEIGHBOURS)
      .map(({ place, sigma }) => ({
        direction: subtract(place, foot.place),
        value: 0,
        // Each foot serves in several clues.
        sigma: Math.hypot(sigma, foot.sigma) * Math.sqrt(NEIGHBOURS),
        doubtful: true,
      })),
  );
  // Things on shelves do not.
  const level = solveUp([...others, ...clues], up).up;
  const agreeing = clues.filter(({ direction, sigma }) => Math.abs(dot(direction, level)) < sigma);
  return agreeing.length > 0.7 * clues.length ? agreeing : [];
}
