// What outlines, points and priors each add to a solid's equations.
import * as so3 from '../../../geometry/so3.js';
import { normalize, type Vec3 } from '../../../geometry/vector.js';
import { clamp } from '../../../support/statistics.js';
import type { Build } from '../classes.js';
import { type Form, farthestPoint } from '../forms.js';
import type { Outline } from '../outlines/views.js';
import {
  addResidual,
  axes,
  centre,
  corner,
  half,
  local,
  recession,
  row,
  setTurns,
  totals,
  turnIn,
} from './equations.js';

/** A value with its standard deviation. */
export interface Measured {
  readonly value: number;
  readonly sigma: number;
}

/** What is known of one object, beside its outlines and points. */
export interface Priors {
  readonly up: Vec3;
  /** The logarithm of a metre's length in the map. */
  readonly logMetre?: Measured;
  /** Heights along `up`: of what it stands on, and of what stands on it. */
  readonly bottom?: Measured;
  readonly top?: Measured;
  /** x, y and z of places that lie beside its top, and not on it. */
  readonly clear?: Float64Array;
  /** Whether its masks often lack its lowest part, which is thin, dark or behind something. */
  readonly losesLegs?: boolean;
  /** How many times the usual variance its outlines have, as for a thing with arms and legs. */
  readonly roughness: number;
  /** How far objects usually are from the camera. */
  readonly usualRange: number;
}

/** The widths, in σ, of the Cauchy kernels. A mask lacks a part of its object far more often than it spills. */
const WIDTH = { beyond: 1.2, short: 1.8, point: 2, prior: 8, level: 5 };
/** How firmly a tangent bounds an object that another may hide there. */
export const HIDDEN_FIRMNESS = 0.03;
/** And how firmly it bounds furniture from below. */
const FOOT_FIRMNESS = 0.2;
/** σ of a point, as a share of its distance. Inside the box it is held far more loosely, since few things fill theirs. */
const POINT_NOISE = { outside: 0.012, inside: 0.08 };
/** How far before its centre an object's middle point lies, as a share of the box's reach toward the cameras. */
const NEAR_SIDE = { share: 0.35, sigma: 0.35 };
/** An object's points err together, and count as no more than this many. */
export const INDEPENDENT_POINTS = 16;
/** Neighbouring places beside a top are often seen in one view, and err alike. */
const CLEAR_WEIGHT = 0.5;
/** σ of the logarithm of an object's distance, when nothing else is known. */
const RANGE_SPREAD = 1;
/** A plane's unit normal, and its firmness. */
const PLANE = 4;
/** The weight of a solid's centre in its distance from a camera, beside its nearest point. */
const CENTRE_WEIGHT = 0.1;

/** The planes through one camera. */
export interface Fan {
  readonly viewpoint: Vec3;
  readonly sigma: number;
  readonly planes: Float64Array;
}

const fans = new WeakMap<Outline, Fan>();

export function fanOf(outline: Outline, { up, losesLegs }: Priors): Fan {
  const { view, tangents, sigma } = outline;
  let fan = fans.get(outline);
  if (!fan) {
    fan = { viewpoint: view.centre, sigma, planes: new Float64Array(PLANE * tangents.length) };
    for (let index = 0; index < tangents.length; index++) {
      const { nx, ny, x, y } = tangents[index];
      fan.planes.set(so3.apply(view.rotation, normalize([nx, ny, -nx * x - ny * y])), PLANE * index);
    }
    fans.set(outline, fan);
  }
  for (let index = 0; index < tangents.length; index++) {
    const { planes } = fan;
    const at = PLANE * index;
    const isFoot =
      losesLegs && outline.masked && planes[at] * up[0] + planes[at + 1] * up[1] + planes[at + 2] * up[2] < -0.3;
    planes[at + 3] = Math.min(
      tangents[index].firmness,
      tangents[index].hidden ? HIDDEN_FIRMNESS : isFoot ? FOOT_FIRMNESS : 1,
    );
  }
  return fan;
}

/**
 * The distance that turns a gap into an angle; the derivatives of its logarithm go to `recession`. It is mostly that
 * of the solid's nearest point. Were it the centre's, a solid could shrink every error by growing away from the camera.
 */
function distanceAt(columns: number, dx: number, dy: number, dz: number): number {
  turnIn(dx, dy, dz);
  const x = local[0];
  const y = local[1];
  const z = local[2];
  const u = x - clamp(x, -half[0], half[0]);
  const v = y - clamp(y, -half[1], half[1]);
  const w = z - clamp(z, -half[2], half[2]);
  const squared = u * u + v * v + w * w + CENTRE_WEIGHT * (dx * dx + dy * dy + dz * dz);
  if (columns > 0) {
    for (let k = 0; k < 3; k++) {
      row[k] =
        (u + CENTRE_WEIGHT * x) * axes[k] +
        (v + CENTRE_WEIGHT * y) * axes[3 + k] +
        (w + CENTRE_WEIGHT * z) * axes[6 + k];
    }
    row[3] = -Math.abs(u) * half[0];
    row[4] = -Math.abs(v) * half[1];
    row[5] = -Math.abs(w) * half[2];
    setTurns(columns, v * z - w * y, w * x - u * z, u * y - v * x);
    for (let k = 0; k < columns; k++) recession[k] = row[k] / squared;
  }
  return Math.sqrt(squared);
}

export function addFan(
  columns: number,
  { viewpoint, sigma, planes }: Fan,
  form: Form,
  weight: number,
  leastFirmness: number,
): void {
  const dx = centre[0] - viewpoint[0];
  const dy = centre[1] - viewpoint[1];
  const dz = centre[2] - viewpoint[2];
  const gain = 1 / (sigma * distanceAt(columns, dx, dy, dz));
  for (let at = 0; at < planes.length; at += PLANE) {
    const firmness = planes[at + 3];
    if (firmness < leastFirmness) continue;
    const nx = gain * planes[at];
    const ny = gain * planes[at + 1];
    const nz = gain * planes[at + 2];
    const u = nx * axes[0] + ny * axes[1] + nz * axes[2];
    const v = nx * axes[3] + ny * axes[4] + nz * axes[5];
    const w = nx * axes[6] + ny * axes[7] + nz * axes[8];
    farthestPoint(form, u * half[0], v * half[1], w * half[2], corner);
    const x = corner[0] * half[0];
    const y = corner[1] * half[1];
    const z = corner[2] * half[2];
    const residual = nx * dx + ny * dy + nz * dz + u * x + v * y + w * z;
    const isBeyond = residual > 0;
    if (isBeyond && firmness === 0) continue;
    if (columns > 0) {
      row[0] = nx;
      row[1] = ny;
      row[2] = nz;
      row[3] = u * x;
      row[4] = v * y;
      row[5] = w * z;
      setTurns(columns, y * w - z * v, z * u - x * w, x * v - y * u);
      for (let k = 0; k < columns; k++) row[k] -= residual * recession[k];
    }
    totals.weight += weight * Math.max(firmness, isBeyond ? 0 : 0.5);
    addResidual(columns, residual, isBeyond ? weight * firmness : weight, isBeyond ? WIDTH.beyond : WIDTH.short);
  }
}

/** `points` has x, y and z of each, and `range` is about their distance from the cameras. */
export function addPoints(columns: number, points: Float64Array, range: number, weight: number): void {
  for (let at = 0; at < points.length; at += 3) {
    turnIn(points[at] - centre[0], points[at + 1] - centre[1], points[at + 2] - centre[2]);
    let face = 0;
    for (let axis = 1; axis < 3; axis++) {
      if (Math.abs(local[axis]) - half[axis] > Math.abs(local[face]) - half[face]) face = axis;
    }
    const beyond = Math.abs(local[face]) - half[face];
    const gain = 1 / (range * (beyond > 0 ? POINT_NOISE.outside : POINT_NOISE.inside));
    if (columns > 0) {
      const signed = gain * Math.sign(local[face]);
      for (let axis = 0; axis < 3; axis++) {
        row[axis] = -signed * axes[3 * face + axis];
        row[3 + axis] = axis === face ? -gain * half[axis] : 0;
      }
      const u = face === 0 ? signed : 0;
      const v = face === 1 ? signed : 0;
      const w = face === 2 ? signed : 0;
      setTurns(columns, v * local[2] - w * local[1], w * local[0] - u * local[2], u * local[1] - v * local[0]);
    }
    addResidual(columns, gain * beyond, weight, WIDTH.point);
  }
}

/** Each place that lies over the solid's footprint pushes the nearest side in. */
export function addClear(columns: number, places: Float64Array, { round }: Form, range: number): void {
  const gain = 1 / (range * POINT_NOISE.outside);
  for (let at = 0; at < places.length; at += 3) {
    turnIn(places[at] - centre[0], places[at + 1] - centre[1], places[at + 2] - centre[2]);
    const x = local[0];
    const y = local[1];
    // The outward normal of that side.
    const isEnd = half[0] - Math.abs(x) < half[1] - Math.abs(y);
    let u = round ? x / (half[0] * half[0]) : isEnd ? Math.sign(x) : 0;
    let v = round ? y / (half[1] * half[1]) : isEnd ? 0 : Math.sign(y);
    const length = Math.sqrt(u * u + v * v) || 1;
    u *= gain / length;
    v *= gain / length;
    const reach = Math.sqrt((u * half[0]) ** 2 + (v * half[1]) ** 2) || 1;
    const residual = reach - u * x - v * y;
    if (residual <= 0) continue;
    for (let k = 0; k < 3; k++) row[k] = u * axes[k] + v * axes[3 + k];
    row[3] = (u * half[0]) ** 2 / reach;
    row[4] = (v * half[1]) ** 2 / reach;
    row[5] = 0;
    setTurns(columns, -v * local[2], u * local[2], v * x - u * y);
    addResidual(columns, residual, CLEAR_WEIGHT, WIDTH.level);
  }
}

const centreAlong = (direction: Vec3): number =>
  centre[0] * direction[0] + centre[1] * direction[1] + centre[2] * direction[2];

/** Points are seen on an object's near side, so the middle one, at `depth` along `ray`, lies before its centre. */
export function addNearSide(columns: number, ray: Vec3, depth: number, range: number): void {
  turnIn(ray[0], ray[1], ray[2]);
  let reach = 0;
  for (let axis = 0; axis < 3; axis++) reach += Math.abs(local[axis]) * half[axis];
  const sigma = NEAR_SIDE.sigma * reach + POINT_NOISE.outside * range;
  const residual = (centreAlong(ray) - depth - NEAR_SIDE.share * reach) / sigma;
  const byReach = -(NEAR_SIDE.share + residual * NEAR_SIDE.sigma) / sigma;
  for (let axis = 0; axis < 3; axis++) {
    corner[axis] = byReach * Math.sign(local[axis]) * half[axis];
    row[axis] = ray[axis] / sigma;
    row[3 + axis] = corner[axis] * local[axis];
  }
  const x = corner[0];
  const y = corner[1];
  const z = corner[2];
  setTurns(columns, y * local[2] - z * local[1], z * local[0] - x * local[2], x * local[1] - y * local[0]);
  addResidual(columns, residual, 1, WIDTH.point);
}

/** The lengths differ from the build's by a common factor, which is eliminated here, and by one each. */
export function addBuild(
  columns: number,
  { metres, spreads, sizeSpread, rarity }: Build,
  logMetre: Measured | undefined,
): void {
  const errors = local;
  const shares = corner;
  const commonWeight = logMetre ? 1 / (sizeSpread * sizeSpread + logMetre.sigma * logMetre.sigma) : 0;
  let total = commonWeight;
  for (let axis = 0; axis < 3; axis++) {
    errors[axis] = Math.log((2 * half[axis]) / metres[axis]) - (logMetre?.value ?? 0);
    shares[axis] = 1 / (spreads[axis] * spreads[axis]);
    total += shares[axis];
  }
  let common = 0;
  for (let axis = 0; axis < 3; axis++) {
    shares[axis] /= total;
    common += shares[axis] * errors[axis];
  }
  row.fill(0);
  for (let axis = 0; axis < 3; axis++) {
    for (let k = 0; k < 3; k++) row[3 + k] = ((k === axis ? 1 : 0) - shares[k]) / spreads[axis];
    addResidual(columns, (errors[axis] - common) / spreads[axis], 1, WIDTH.prior);
  }
  const commonGain = Math.sqrt(commonWeight);
  for (let k = 0; k < 3; k++) row[3 + k] = shares[k] * commonGain;
  addResidual(columns, common * commonGain, 1, WIDTH.prior);
  totals.cost += rarity;
}

/** `side` is −1 for the solid's bottom and 1 for its top. */
export function addLevel(columns: number, up: Vec3, side: number, { value, sigma }: Measured): void {
  row.fill(0);
  for (let k = 0; k < 3; k++) row[k] = up[k] / sigma;
  row[5] = (side * half[2]) / sigma;
  addResidual(columns, (centreAlong(up) + side * half[2] - value) / sigma, 1, WIDTH.level);
}

export function addRange(columns: number, viewpoint: Vec3, usualRange: number): void {
  row.fill(0);
  let squared = 0;
  for (let k = 0; k < 3; k++) squared += (centre[k] - viewpoint[k]) * (centre[k] - viewpoint[k]);
  for (let k = 0; k < 3; k++) row[k] = (centre[k] - viewpoint[k]) / (squared * RANGE_SPREAD);
  addResidual(columns, Math.log(Math.sqrt(squared) / usualRange) / RANGE_SPREAD, 1, WIDTH.level);
}
