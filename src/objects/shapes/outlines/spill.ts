import type { Camera } from '../../../geometry/camera.js';
import { distance, type Vec2, type Vec3 } from '../../../geometry/vector.js';
import type { Detection } from '../../../scene/detection.js';
import type { MapPoint } from '../../../scene/map-point.js';
import { forEachSpan } from '../../../scene/mask.js';
import { median, quantile } from '../../../support/statistics.js';
import { thin } from '../../../support/thin.js';
import { pixelUnit } from '../../sightings/sighting.js';
import { flatten, gapBetween } from '../solid.js';

// A large mask often runs on over the floor or the wall behind its object, and does so alike in every view, so no
// robust fit can tell. The points in it can: they fall apart into two bodies, with a jump in depth between them.

/** A point, and the pixel at which a view saw it. */
export interface Spot {
  readonly point: MapPoint;
  readonly x: number;
  readonly y: number;
}

export interface Trim {
  readonly kept: Required<Pick<Detection, 'mask' | 'box'>>;
  isVague(pixel: Vec2): boolean;
}

const POINTS = { fewest: 20, most: 200 };
/** Points belong to one body if they are this close, as a share of their distance from the camera. */
const LINK = 0.2;
/** A body is background if it is this many times as far as the object within this angle of it, and has so many points. */
const JUMP = { ratio: 1.3, angle: 0.12, points: 5 };
/** It must also be this many times as far as this share of the object's points. */
const FAR_END = { ratio: 1.7, share: 0.9 };
/** Where the points on either side are within this angle (radians), they tell where the object ends. */
const SHARP = 0.06;
/** The mask is trimmed in squares of so many pixels, at 640×480. */
const CELL = 8;
/** If less of the mask would be left, the nearer body is more likely something in front of the object. */
const LEAST_KEPT = 0.5;

/** The indices of each set of points that hang together, the largest first. */
function bodiesOf(spots: readonly Spot[], ranges: readonly number[]): number[][] {
  const places = flatten(spots.map(({ point }) => point.position));
  const free = [...spots.keys()];
  const bodies: number[][] = [];
  while (free.length > 0) {
    const body = free.splice(-1);
    for (const member of body) {
      for (let at = free.length - 1; at >= 0; at--) {
        const other = free[at];
        if (gapBetween(places, member, other) > LINK * Math.min(ranges[member], ranges[other])) continue;
        body.push(other);
        free[at] = free[free.length - 1];
        free.pop();
      }
    }
    bodies.push(body);
  }
  return bodies.sort((a, b) => b.length - a.length);
}

/** The distance to the nearest of some pixels, given as x and y in turn; or to the first that is nearer than `enough`. */
function gapTo(pixels: Float64Array, x: number, y: number, enough = 0): number {
  let least = Number.POSITIVE_INFINITY;
  for (let at = 0; at < pixels.length && least >= enough * enough; at += 2) {
    least = Math.min(least, (pixels[at] - x) * (pixels[at] - x) + (pixels[at + 1] - y) * (pixels[at + 1] - y));
  }
  return Math.sqrt(least);
}

/** Takes off a mask what lies nearer to the background's points than to the object's. Undefined if there is no cause. */
export function trimSpill(camera: Camera, { mask }: Detection, eye: Vec3, inner: readonly Spot[]): Trim | undefined {
  if (!mask || inner.length < POINTS.fewest) return undefined;
  const spots = thin(inner, POINTS.most);
  const ranges = spots.map(({ point }) => distance(point.position, eye));
  const [main, ...others] = bodiesOf(spots, ranges);
  const isBehind = (far: number): boolean =>
    main.some(
      (near) =>
        ranges[far] > JUMP.ratio * ranges[near] &&
        Math.hypot(spots[far].x - spots[near].x, spots[far].y - spots[near].y) < JUMP.angle * camera.fx,
    );
  // What shows between a table's legs, and a bed's far end, are not far beyond all the rest.
  const farEnd = quantile(
    main.map((index) => ranges[index]),
    FAR_END.share,
  );
  const behind = others.filter((body) => body.some(isBehind));
  const farOff = behind.filter((body) => median(body.map((index) => ranges[index])) > FAR_END.ratio * farEnd);
  if (farOff.flat().length < JUMP.points) return undefined;
  const beyond = new Set(behind.flat());
  const [background, own] = [true, false].map(
    (side) => new Float64Array(spots.flatMap(({ x, y }, index) => (beyond.has(index) === side ? [x, y] : []))),
  );

  const { width, height } = mask;
  const cell = Math.max(1, Math.round(CELL * pixelUnit(camera)));
  const rows = Math.ceil(height / cell);
  /** 1 for the object, −1 for the background, and 0 until it is needed. */
  const sides = new Int8Array(Math.ceil(width / cell) * rows);
  const sideOf = (x: number, y: number): number => {
    const gap = gapTo(background, x, y);
    return gapTo(own, x, y, gap) < gap ? 1 : -1;
  };
  const counts: number[] = [];
  const box: [number, number, number, number] = [width, height, 0, 0];
  let [written, area, left] = [0, 0, 0];
  forEachSpan(mask, (x, top, bottom) => {
    const column = Math.floor(x / cell);
    area += bottom - top;
    for (let row = Math.floor(top / cell); row * cell < bottom; row++) {
      sides[column * rows + row] ||= sideOf((column + 0.5) * cell, (row + 0.5) * cell);
      if (sides[column * rows + row] < 0) continue;
      const from = Math.max(top, row * cell);
      const to = Math.min(bottom, (row + 1) * cell);
      if (x * height + from === written && counts.length > 0) counts[counts.length - 1] += to - from;
      else counts.push(x * height + from - written, to - from);
      written = x * height + to;
      left += to - from;
      box[0] = Math.min(box[0], x);
      box[1] = Math.min(box[1], from);
      box[2] = x + 1;
      box[3] = Math.max(box[3], to);
    }
  });
  if (left < LEAST_KEPT * area) return undefined;
  return {
    kept: { mask: { width, height, counts: Uint32Array.from(counts) }, box },
    isVague: ([x, y]) => {
      const gap = gapTo(background, x, y);
      return gap > SHARP * camera.fx && gap < gapTo(own, x, y) + 2 * cell;
    },
  };
}
