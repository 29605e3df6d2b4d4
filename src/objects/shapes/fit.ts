import * as so3 from '../../geometry/so3.js';
import { add, centroid, distance, dot, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { choleskyInPlace, solveLower, solveSymmetric } from '../../linalg/dense.js';
import { levenbergMarquardt } from '../../smoother/levenberg-marquardt.js';
import { clamp, mean, median } from '../../support/statistics.js';
import { farthestPoint } from './forms.js';
import { across, axesOf, mapVec3, type Solid } from './solid.js';
import type { Outline } from './views.js';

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
  /** Whether its masks often lack its lowest part, which is thin, dark or behind something. */
  readonly losesLegs?: boolean;
  /** How many times the usual variance its outlines have, as for a thing with arms and legs. */
  readonly roughness: number;
  /** How far objects usually are from the camera. */
  readonly usualRange: number;
}

/** A solid varies in its centre, the logarithms of its lengths, its turn about up, and two tilts. */
export const [UPRIGHT, TILTED] = [7, 9];
const DAMPED_ALIKE = [[0, 1, 2], [3], [4], [5], [6], [7, 8]];

/** The widths, in σ, of the Cauchy kernels. A mask lacks a part of its object far more often than it spills. */
const WIDTH = { beyond: 1.2, short: 1.8, point: 2, prior: 8, level: 5 };
/** How firmly a tangent bounds an object that another may hide there. */
const HIDDEN_FIRMNESS = 0.03;
/** And how firmly it bounds furniture from below. */
const FOOT_FIRMNESS = 0.2;
/** σ of a point, as a share of its distance. Inside the box it is held far more loosely, since few things fill theirs. */
const POINT_NOISE = { outside: 0.012, inside: 0.08 };
/** How far before its centre an object's middle point lies, as a share of the box's reach toward the cameras. */
const NEAR_SIDE = { share: 0.35, sigma: 0.35 };
/** An object's points err together, and count as no more than this many. */
const INDEPENDENT_POINTS = 16;
/** σ of the logarithm of an object's distance, when nothing else is known. */
const RANGE_SPREAD = 1;
/** A plane's unit normal, and its firmness. */
const PLANE = 4;
/** The weight of a solid's centre in its distance from a camera, beside its nearest point. */
const CENTRE_WEIGHT = 0.1;

/** The planes through one camera. */
interface Fan {
  readonly viewpoint: Vec3;
  readonly sigma: number;
  readonly planes: Float64Array;
}

const fans = new WeakMap<Outline, Fan>();

function fanOf(outline: Outline, { up, losesLegs }: Priors): Fan {
  const { view, tangents, sigma } = outline;
  let fan = fans.get(outline);
  if (!fan) {
    fan = { viewpoint: view.centre, sigma, planes: new Float64Array(PLANE * tangents.length) };
    for (const [index, { nx, ny, x, y }] of tangents.entries()) {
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

/** The covariance of some linear functions of a solid's variables. Each row may leave out its trailing zeros. */
export function covarianceOf(information: Float64Array, rows: readonly (readonly number[])[]): number[][] | undefined {
  const lower = information.slice();
  if (!choleskyInPlace(lower, TILTED)) return undefined;
  const whitened = rows.map((row) => {
    const padded = new Float64Array(TILTED);
    padded.set(row);
    solveLower(lower, TILTED, padded);
    return padded;
  });
  return whitened.map((a) => whitened.map((b) => a.reduce((total, entry, index) => total + entry * b[index], 0)));
}

/** The row that picks one variable. */
export const variable = (index: number): number[] => [...new Array<number>(index).fill(0), 1];

/** The least-squares problem of one solid. A tangent is a plane through the camera, which the solid should touch. */
export class SolidFit {
  readonly #fans: readonly Fan[];
  readonly #planeWeight: number;
  readonly #points: readonly Vec3[];
  readonly #viewpoint: Vec3;
  readonly #range: number;
  /** The mean direction of the outlines, and how far along it the middle point lies. */
  readonly #sight: Vec3;
  readonly #depthOfPoints: number;
  readonly #priors: Priors;
  /** The axes of the turn and the two tilts. */
  readonly #turns: readonly Vec3[];
  readonly #row = new Float64Array(TILTED);
  readonly #recession = new Float64Array(TILTED);
  readonly #corner = new Float64Array(3);
  readonly #gradient = new Float64Array(TILTED);
  readonly #information = new Float64Array(TILTED * TILTED);
  #columns = 0;
  #cost = 0;
  /** The tangents' share of the cost, and of the weight. */
  #misfit = { cost: 0, weight: 0 };

  /** Outlines from near one place err alike, so together they count as only `independent` views. */
  constructor(outlines: readonly Outline[], independent: number, points: readonly Vec3[], priors: Priors) {
    this.#fans = outlines.map((outline) => fanOf(outline, priors));
    // Neighbouring tangents of a mask touch the same corner.
    this.#planeWeight =
      (Math.min(1, independent / outlines.length) * (outlines[0].masked ? 0.5 : 1)) / priors.roughness;
    this.#points = points;
    this.#viewpoint = outlines[0].view.centre;
    this.#range = points.length > 0 ? distance(points[points.length >> 1], this.#viewpoint) : 0;
    this.#sight = centroid(outlines.map(({ ray }) => ray));
    this.#depthOfPoints = median(points.map((point) => dot(point, this.#sight)));
    this.#priors = priors;
    this.#turns = [priors.up, ...across(priors.up)];
  }

  cost(solid: Solid): number {
    return this.#evaluate(solid, 0, 'all');
  }

  /** The root mean square of the tangents' errors, through their kernels, in units of the outlines' σ. */
  errorOf(solid: Solid): number {
    this.cost(solid);
    return Math.sqrt((2 * this.#misfit.cost) / (this.#misfit.weight + this.#planeWeight));
  }

  /** `TILTED` rows and columns, without the tangents that only say "at least this far". `seen` also omits the priors. */
  information(solid: Solid, terms: 'bounds' | 'seen'): Float64Array {
    this.#evaluate(solid, TILTED, terms);
    return this.#system(TILTED, 0);
  }

  solve(start: Solid, maxIterations: number, columns = UPRIGHT): { solid: Solid; cost: number } {
    let [solid, previous] = [start, start];
    const { cost } = levenbergMarquardt(
      {
        cost: () => this.cost(solid),
        step: (damping) => {
          previous = solid;
          this.#evaluate(solid, columns, 'all');
          const step = solveSymmetric(this.#system(columns, 1e-4 + 1e5 * damping), this.#gradient.subarray(0, columns));
          if (step) solid = this.#moved(solid, step);
        },
        undo: () => {
          solid = previous;
        },
      },
      { maxIterations, tolerance: 1e-3 },
    );
    return { solid, cost };
  }

  #system(columns: number, damping: number): Float64Array {
    const system = new Float64Array(columns * columns);
    for (let i = 0; i < columns; i++) {
      for (let j = 0; j <= i; j++)
        system[i * columns + j] = system[j * columns + i] = this.#information[i * TILTED + j];
    }
    // Damped alike in every direction, so that the result does not depend on the world's frame.
    for (const group of DAMPED_ALIKE) {
      if (group[0] >= columns) break;
      const usual = mean(group.map((i) => system[i * (columns + 1)]));
      // A round solid has no turn to find.
      for (const i of group) system[i * (columns + 1)] += damping * usual + (i >= 6 ? 1 : 0);
    }
    return system;
  }

  #moved(solid: Solid, step: Float64Array): Solid {
    const shift = Math.hypot(step[0], step[1], step[2]) / distance(solid.centre, this.#viewpoint);
    const gain = -0.5 / Math.max(0.5, shift, ...step.subarray(3, 6).map(Math.abs), Math.hypot(...step.subarray(6)));
    const turn = this.#turns.reduce((total, axis, k) => add(total, scale(axis, gain * (step[6 + k] ?? 0))), [0, 0, 0]);
    return {
      centre: mapVec3((axis) => solid.centre[axis] + gain * step[axis]),
      half: mapVec3((axis) => solid.half[axis] * Math.exp(gain * step[3 + axis])),
      rotation: so3.normalize(so3.compose(so3.exp(turn), solid.rotation)),
      build: solid.build,
    };
  }

  #evaluate(solid: Solid, columns: number, terms: 'all' | 'bounds' | 'seen'): number {
    this.#columns = columns;
    this.#cost = 0;
    this.#misfit.weight = 0;
    if (columns > 0) {
      this.#gradient.fill(0);
      this.#information.fill(0);
    }
    const axes = axesOf(solid);
    const turns = this.#turns.map((turn) => mapVec3((axis) => dot(turn, axes[axis])));
    for (const fan of this.#fans) this.#addFan(fan, solid, axes, turns, terms === 'all' ? 0 : 2 * HIDDEN_FIRMNESS);
    this.#misfit.cost = this.#cost;
    this.#addPoints(solid, axes, turns);
    if (this.#points.length > 2) this.#addNearSide(solid, axes, turns);
    if (terms !== 'seen') this.#addPriors(solid);
    return this.#cost;
  }

  /** Adds a whitened residual, whose derivatives are in `#row`, through a Cauchy kernel. */
  #add(residual: number, weight: number, width: number): void {
    const growth = 1 + (residual * residual) / (width * width);
    this.#cost += 0.5 * weight * width * width * Math.log(growth);
    const row = this.#row;
    const information = this.#information;
    for (let i = 0; i < this.#columns; i++) {
      const entry = (row[i] * weight) / growth;
      this.#gradient[i] += entry * residual;
      for (let j = 0; j <= i; j++) information[i * TILTED + j] += entry * row[j];
    }
  }

  /** Writes the derivatives by the turns, from those by a turn about each of the solid's own axes. */
  #setTurns(turns: readonly Vec3[], x: number, y: number, z: number): void {
    for (let k = 6; k < this.#columns; k++)
      this.#row[k] = turns[k - 6][0] * x + turns[k - 6][1] * y + turns[k - 6][2] * z;
  }

  /**
   * The distance that turns a gap into an angle; the derivatives of its logarithm go to `#recession`. It is mostly that
   * of the solid's nearest point. Were it the centre's, a solid could shrink every error by growing away from the camera.
   */
  #distance(offset: Vec3, half: Vec3, axes: readonly Vec3[], turns: readonly Vec3[]): number {
    const x = dot(offset, axes[0]);
    const y = dot(offset, axes[1]);
    const z = dot(offset, axes[2]);
    const u = x - clamp(x, -half[0], half[0]);
    const v = y - clamp(y, -half[1], half[1]);
    const w = z - clamp(z, -half[2], half[2]);
    const squared = u * u + v * v + w * w + CENTRE_WEIGHT * dot(offset, offset);
    if (this.#columns > 0) {
      const row = this.#row;
      for (let k = 0; k < 3; k++) row[k] = u * axes[0][k] + v * axes[1][k] + w * axes[2][k] + CENTRE_WEIGHT * offset[k];
      row[3] = -Math.abs(u) * half[0];
      row[4] = -Math.abs(v) * half[1];
      row[5] = -Math.abs(w) * half[2];
      this.#setTurns(turns, v * z - w * y, w * x - u * z, u * y - v * x);
      for (let k = 0; k < this.#columns; k++) this.#recession[k] = row[k] / squared;
    }
    return Math.sqrt(squared);
  }

  #addFan(
    { viewpoint, sigma, planes }: Fan,
    solid: Solid,
    axes: readonly Vec3[],
    turns: readonly Vec3[],
    leastFirmness: number,
  ): void {
    const { centre, half, build } = solid;
    const row = this.#row;
    const corner = this.#corner;
    const offset = subtract(centre, viewpoint);
    const gain = 1 / (sigma * this.#distance(offset, half, axes, turns));
    const a = axes[0];
    const b = axes[1];
    const c = axes[2];
    for (let at = 0; at < planes.length; at += PLANE) {
      const firmness = planes[at + 3];
      if (firmness < leastFirmness) continue;
      const nx = gain * planes[at];
      const ny = gain * planes[at + 1];
      const nz = gain * planes[at + 2];
      const u = nx * a[0] + ny * a[1] + nz * a[2];
      const v = nx * b[0] + ny * b[1] + nz * b[2];
      const w = nx * c[0] + ny * c[1] + nz * c[2];
      farthestPoint(build.form, u * half[0], v * half[1], w * half[2], corner);
      const x = corner[0] * half[0];
      const y = corner[1] * half[1];
      const z = corner[2] * half[2];
      const residual = nx * offset[0] + ny * offset[1] + nz * offset[2] + u * x + v * y + w * z;
      if (residual > 0 && firmness === 0) continue;
      if (this.#columns > 0) {
        row[0] = nx;
        row[1] = ny;
        row[2] = nz;
        row[3] = u * x;
        row[4] = v * y;
        row[5] = w * z;
        this.#setTurns(turns, y * w - z * v, z * u - x * w, x * v - y * u);
        for (let k = 0; k < this.#columns; k++) row[k] -= residual * this.#recession[k];
      }
      this.#misfit.weight += this.#planeWeight * Math.max(firmness, residual > 0 ? 0 : 0.5);
      if (residual > 0) this.#add(residual, this.#planeWeight * firmness, WIDTH.beyond);
      else this.#add(residual, this.#planeWeight, WIDTH.short);
    }
  }

  #addPoints({ centre, half }: Solid, axes: readonly Vec3[], turns: readonly Vec3[]): void {
    const row = this.#row;
    const local = this.#corner;
    const weight = Math.min(1, INDEPENDENT_POINTS / this.#points.length) / this.#priors.roughness;
    for (const point of this.#points) {
      const offset = subtract(point, centre);
      let face = 0;
      for (let axis = 0; axis < 3; axis++) {
        local[axis] = dot(offset, axes[axis]);
        if (Math.abs(local[axis]) - half[axis] > Math.abs(local[face]) - half[face]) face = axis;
      }
      const beyond = Math.abs(local[face]) - half[face];
      const gain = 1 / (this.#range * (beyond > 0 ? POINT_NOISE.outside : POINT_NOISE.inside));
      if (this.#columns > 0) {
        const signed = gain * Math.sign(local[face]);
        for (let axis = 0; axis < 3; axis++) {
          row[axis] = -signed * axes[face][axis];
          row[3 + axis] = axis === face ? -gain * half[axis] : 0;
        }
        const u = face === 0 ? signed : 0;
        const v = face === 1 ? signed : 0;
        const w = face === 2 ? signed : 0;
        this.#setTurns(turns, v * local[2] - w * local[1], w * local[0] - u * local[2], u * local[1] - v * local[0]);
      }
      this.#add(gain * beyond, weight, WIDTH.point);
    }
  }

  /** Points are seen on an object's near side, so the middle one lies before its centre. */
  #addNearSide({ centre, half }: Solid, axes: readonly Vec3[], turns: readonly Vec3[]): void {
    const ray = this.#sight;
    const along = mapVec3((axis) => dot(ray, axes[axis]));
    const reaches = mapVec3((axis) => Math.abs(along[axis]) * half[axis]);
    const reach = reaches[0] + reaches[1] + reaches[2];
    const sigma = NEAR_SIDE.sigma * reach + POINT_NOISE.outside * this.#range;
    const residual = (dot(ray, centre) - this.#depthOfPoints - NEAR_SIDE.share * reach) / sigma;
    const byReach = -(NEAR_SIDE.share + residual * NEAR_SIDE.sigma) / sigma;
    const [x, y, z] = mapVec3((axis) => byReach * Math.sign(along[axis]) * half[axis]);
    this.#row.set([...scale(ray, 1 / sigma), ...scale(reaches, byReach)]);
    this.#setTurns(turns, y * along[2] - z * along[1], z * along[0] - x * along[2], x * along[1] - y * along[0]);
    this.#add(residual, 1, WIDTH.point);
  }

  #addPriors({ centre, half, build }: Solid): void {
    const { up, logMetre, bottom, top, usualRange } = this.#priors;
    const row = this.#row.fill(0);
    // The lengths differ from the build's by a common factor, which is eliminated here, and by one each.
    const errors = mapVec3((axis) => Math.log((2 * half[axis]) / build.metres[axis]) - (logMetre?.value ?? 0));
    const commonGain = logMetre ? 1 / Math.hypot(build.sizeSpread, logMetre.sigma) : 0;
    const weights = mapVec3((axis) => build.spreads[axis] ** -2);
    const shares = scale(weights, 1 / (weights[0] + weights[1] + weights[2] + commonGain ** 2));
    const common = dot(shares, errors);
    for (let axis = 0; axis < 3; axis++) {
      for (let k = 0; k < 3; k++) row[3 + k] = ((k === axis ? 1 : 0) - shares[k]) / build.spreads[axis];
      this.#add((errors[axis] - common) / build.spreads[axis], 1, WIDTH.prior);
    }
    row.set(scale(shares, commonGain), 3);
    this.#add(common * commonGain, 1, WIDTH.prior);
    this.#cost += build.rarity;

    for (const side of [-1, 1]) {
      const level = side < 0 ? bottom : top;
      if (!level) continue;
      row.set([...scale(up, 1 / level.sigma), 0, 0, (side * half[2]) / level.sigma]);
      this.#add((dot(centre, up) + side * half[2] - level.value) / level.sigma, 1, WIDTH.level);
    }
    const offset = subtract(centre, this.#viewpoint);
    const squaredRange = dot(offset, offset);
    row.fill(0).set(scale(offset, 1 / (squaredRange * RANGE_SPREAD)));
    this.#add(Math.log(Math.sqrt(squaredRange) / usualRange) / RANGE_SPREAD, 1, WIDTH.level);
  }
}
