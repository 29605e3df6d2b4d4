import { distance, dot, norm, type Vec3 } from '../../geometry/vector.js';

import { mean, median, sum } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import { ownersOf, type Survey } from './association.js';
import { covarianceOf } from './fit/equations.js';
import type { Measured } from './fit/terms.js';
import { toLocal } from './solid.js';
import { clearAround } from './table-top.js';
import { classOfTrack, fitOf, parallaxOf, pointsOf, rangeOf, type Setting, type Track, unsupported } from './track.js';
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
  const fit = fitOf(unsupported(track), setting, 16);
  const { solid } = fit.solve(track.solid, 6);
  const information = fit.information(solid, 'bounds');
  const [bottom, top] = [-solid.half[2], solid.half[2]].map((offset) => {
    const variance = covarianceOf(information, [[...setting.up, 0, 0, offset]])?.[0][0] ?? norm(solid.half) ** 2;
    return { value: dot(solid.centre, setting.up) + offset, sigma: Math.sqrt(variance + (0.08 * offset) ** 2) };
  });
  return { bottom, top };
}

/** How many of the sorted values are under a limit. */
function rankOf(sorted: Float64Array, limit: number): number {
  let rank = 0;
  while (rank < sorted.length && sorted[rank] < limit) rank++;
  return rank;
}

/** The longest run of sorted values that lie within `span` of each other. */
function densest(sorted: Float64Array, span: number): { first: number; most: number } {
  let first = 0;
  let most = 0;
  for (let low = 0, high = 0; high < sorted.length; high++) {
    while (sorted[high] - sorted[low] > span) low++;
    if (high - low < most) continue;
    first = low;
    most = high - low + 1;
  }
  return { first, most };
}

/** Among sorted heights, those at which many lie, with few just below. */
function levelsAmong(all: Float64Array, thickness: number): Measured[] {
  let heights = all.slice();
  const levels: Measured[] = [];
  for (let count = 0; count < 4; count++) {
    const { first, most } = densest(heights, 2 * thickness);
    if (most < Math.max(8, 0.03 * all.length)) break;
    const value = mean(heights.slice(first, first + most));
    const below = rankOf(all, value - 2 * thickness) - rankOf(all, value - 6 * thickness);
    if (most > 2 * below) levels.push({ value, sigma: thickness });
    const [from, to] = [-3, 3].map((side) => rankOf(heights, value + side * thickness));
    heights = heights.copyWithin(from, to).subarray(0, heights.length - (to - from));
  }
  return levels;
}

function addHeights(heights: number[], places: Float64Array, centre: Vec3, up: Vec3, reach: number): void {
  const level = dot(centre, up);
  for (let at = 0; at < places.length; at += 3) {
    const x = places[at] - centre[0];
    const y = places[at + 1] - centre[1];
    const z = places[at + 2] - centre[2];
    const rise = x * up[0] + y * up[1] + z * up[2];
    if (x * x + y * y + z * z - rise * rise < reach * reach) heights.push(level + rise);
  }
}

/** The levels among the points that were seen with an object, within `reach` of its upright axis. */
function levelsNear(track: Track, up: Vec3, reach: number): Measured[] {
  const heights: number[] = [];
  for (const { view } of thin(track.outlines, 16)) addHeights(heights, view.places, track.solid.centre, up, reach);
  // A point that several views saw gives the very same height each time.
  const distinct = new Float64Array(heights).sort().filter((height, at, all) => at === 0 || height !== all[at - 1]);
  return levelsAmong(distinct, PLANE_THICKNESS * rangeOf(track));
}

/** The level among a table's own points that is about its top. */
function surfaceOf(track: Track, up: Vec3): Measured | undefined {
  const { centre, half } = track.solid;
  const heights = new Float64Array(pointsOf(track).map((point) => dot(point, up))).sort();
  return levelsAmong(heights, PLANE_THICKNESS * rangeOf(track)).find(
    ({ value }) => Math.abs(value - dot(centre, up) - half[2]) < 0.5 * half[2],
  );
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
      const surface = classOfTrack(track).carries ? surfaceOf(track, setting.up) : undefined;
      track.clear = surface && clearAround(track, setting.up, surface.value);
    } else {
      const tops = others
        .filter((other) => classOfTrack(other).carries && standsOver(track, other))
        .map((table) => endOf(table, 'top'));
      const levels = [...levelsNear(track, setting.up, 3 * norm(track.solid.half)), ...tops];
      const found = levels.find(({ value, sigma }) => Math.abs(value - own.value) < 2 * Math.hypot(own.sigma, sigma));
      track.bottom = found && loosely(found);
      track.top = track.clear = undefined;
    }
  }
}
