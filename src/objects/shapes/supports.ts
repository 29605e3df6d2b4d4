import { distance, dot, norm, type Vec3 } from '../../geometry/vector.js';

import { mean, median, sum } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import { ownersOf, type Survey } from './association.js';
import { covarianceOf, type Measured } from './fit.js';
import { toLocal } from './solid.js';
import { classOfTrack, fitOf, parallaxOf, pointsOf, rangeOf, type Setting, type Track } from './track.js';
import { PLANE_THICKNESS } from './up.js';

/** The weighted mean, with values that lie far from the others counting less. */
function consensus(values: readonly Measured[]): Measured {
  let [value, sigma] = [median(values.map((one) => one.value)), 0];
  for (let pass = 0; pass < 5; pass++) {
    const weights = values.map((one) => 1 / (one.sigma ** 2 + ((one.value - value) / 2) ** 2));
    value = sum(values.map((one, index) => one.value * weights[index])) / sum(weights);
    sigma = sum(weights) ** -0.5;
  }
  return { value, sigma };
}

/** No set of objects tells the metre better than this, as a share. */
const METRE_FLOOR = 0.08;

/** The logarithm of a metre's length in the map, from the usual sizes of the objects whose distance is measured. */
export function estimateMetre(tracks: readonly Track[]): Measured | undefined {
  const values = tracks.flatMap((track) => {
    const { half, build } = track.solid;
    const measured = track.outlines.length > 3 && (parallaxOf(track) > 0.15 || pointsOf(track).length > 3);
    if (!measured || !Number.isFinite(build.sizeSpread)) return [];
    const weights = build.spreads.map((spread) => spread ** -2);
    const value =
      sum(weights.map((weight, axis) => weight * Math.log((2 * half[axis]) / build.metres[axis]))) / sum(weights);
    return [{ value, sigma: Math.sqrt(build.sizeSpread ** 2 + 1 / sum(weights) + 0.2 / track.outlines.length) }];
  });
  if (values.length === 0) return undefined;
  const { value, sigma } = consensus(values);
  return { value, sigma: Math.hypot(sigma, METRE_FLOOR) };
}

/** The heights of a solid's bottom and top, as its own outlines, points and proportions give them. */
function endsOf(track: Track, setting: Setting): { bottom: Measured; top: Measured } {
  const fit = fitOf({ ...track, bottom: undefined, top: undefined }, setting, 16);
  const { solid } = fit.solve(track.solid, 6);
  const information = fit.information(solid, 'bounds');
  const [bottom, top] = [-solid.half[2], solid.half[2]].map((offset) => {
    const variance = covarianceOf(information, [[...setting.up, 0, 0, offset]])?.[0][0] ?? norm(solid.half) ** 2;
    return { value: dot(solid.centre, setting.up) + offset, sigma: Math.sqrt(variance + (0.08 * offset) ** 2) };
  });
  return { bottom, top };
}

/** Among sorted heights, those at which many lie, with few just below. */
function levelsAmong(all: Float64Array, thickness: number): Measured[] {
  let heights = all;
  const levels: Measured[] = [];
  for (let count = 0; count < 4; count++) {
    let [first, most] = [0, 0];
    for (let [low, high] = [0, 0]; high < heights.length; high++) {
      while (heights[high] - heights[low] > 2 * thickness) low++;
      if (high - low >= most) [first, most] = [low, high - low + 1];
    }
    if (most < Math.max(8, 0.03 * all.length)) break;
    const value = mean(heights.slice(first, first + most));
    const below = all.filter((height) => Math.abs(value - 4 * thickness - height) < 2 * thickness).length;
    if (most > 2 * below) levels.push({ value, sigma: thickness });
    heights = heights.filter((height) => Math.abs(height - value) > 3 * thickness);
  }
  return levels;
}

/** The levels among the points that were seen with an object, within `reach` of its upright axis. */
function levelsNear(track: Track, up: Vec3, reach: number): Measured[] {
  const seen = new Set(thin(track.outlines, 16).flatMap(({ view }) => view.points));
  const heights: number[] = [];
  for (const { position } of seen) {
    const rise = dot(position, up) - dot(track.solid.centre, up);
    if (distance(position, track.solid.centre) ** 2 - rise ** 2 < reach ** 2) heights.push(dot(position, up));
  }
  return levelsAmong(Float64Array.from(heights).sort(), PLANE_THICKNESS * rangeOf(track));
}

const standsOver = ({ solid }: Track, table: Track): boolean => {
  const [x, y, z] = toLocal(table.solid, solid.centre);
  const { half } = table.solid;
  return (
    Math.abs(x) < half[0] &&
    Math.abs(y) < half[1] &&
    Math.abs(z - solid.half[2] - half[2]) < 0.5 * half[2] + solid.half[2]
  );
};

/** σ of the floor's slope in the map, from the path's drift and the error of up. */
const FLOOR_SLOPE = 0.04;

/** Tells each track the height of what it stands on, and each table that of what stands on it. */
export function findSupports({ tracks, setting }: Survey): void {
  const owners = ownersOf(tracks);
  const ends = new Map(tracks.map((track) => [track, endsOf(track, setting)]));
  const endOf = (track: Track, end: 'bottom' | 'top'): Measured => (ends.get(track) as ReturnType<typeof endsOf>)[end];
  for (const track of tracks) {
    const company = new Set(
      thin(track.outlines, 40).flatMap(({ view }) => view.outlines.flatMap((outline) => owners.get(outline) ?? [])),
    );
    const others = [...company].filter((other) => other !== track && other.outlines.length > 3);
    const [own, height, range] = [endOf(track, 'bottom'), 2 * track.solid.half[2], rangeOf(track)];
    const loosely = ({ value, sigma }: Measured): Measured => ({ value, sigma: Math.hypot(sigma, 0.005 * range) });
    if (classOfTrack(track).standsOnFloor) {
      const feet = others
        .filter((other) => classOfTrack(other).standsOnFloor)
        .map((other) => {
          const { value, sigma } = endOf(other, 'bottom');
          return { value, sigma: Math.hypot(sigma, FLOOR_SLOPE * distance(other.solid.centre, track.solid.centre)) };
        });
      const common = consensus([own, ...feet]);
      // Masks often lack the legs, so the floor may lie well below the feet that they give, but hardly above.
      const [floor] = levelsNear(track, setting.up, 2 * range)
        .filter(
          ({ value }) =>
            value < common.value + 2 * common.sigma + 0.1 * height &&
            value > common.value - 3 * common.sigma - 0.6 * height,
        )
        .sort((a, b) => a.value - b.value);
      const found = floor ?? (feet.length > 0 ? consensus(feet) : undefined);
      track.bottom = found && loosely(found);
      const loads = others.filter(
        (other) => classOfTrack(track).carries && !classOfTrack(other).standsOnFloor && standsOver(other, track),
      );
      track.top = loads.length > 0 ? loosely(consensus(loads.map((load) => endOf(load, 'bottom')))) : undefined;
    } else {
      const tops = others
        .filter((other) => classOfTrack(other).carries && standsOver(track, other))
        .map((table) => endOf(table, 'top'));
      const levels = [...levelsNear(track, setting.up, 3 * norm(track.solid.half)), ...tops];
      const found = levels.find(({ value, sigma }) => Math.abs(value - own.value) < 2 * Math.hypot(own.sigma, sigma));
      track.bottom = found && loosely(found);
      track.top = undefined;
    }
  }
}
