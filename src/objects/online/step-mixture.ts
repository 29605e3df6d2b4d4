import type { Camera } from '../../geometry/camera.js';
import * as se3 from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import type { Vec3 } from '../../geometry/vector.js';
import { diagonalMatrix } from '../../linalg/dense.js';
import { toVec3 } from '../beliefs.js';
import { type OdometryNoise, odometrySigmas } from '../odometry-noise.js';
import type { Sighting } from '../sightings/sighting.js';
import type { OnlineObject } from './online-object.js';

/** A sighting that may show an object, if the camera is somewhere else than the odometry says. */
export interface Lead {
  readonly sighting: Sighting;
  readonly object: OnlineObject;
  readonly position: Vec3;
  /** Of the object's pixel, were the odometry sound: xx, xy, yx, yy. */
  readonly covariance: readonly number[];
  /** −2 log odds against a new object, by label and size alone. */
  readonly cost: number;
}

/** A reading of a step in which the odometry failed. */
export interface StepFault {
  readonly kind: 'slip' | 'jump';
  /** Where the camera would be with no objects to go by, and how far it may be from there. */
  readonly expected: se3.Pose3;
  readonly noise: OdometryNoise;
  /** Where the objects put it. */
  readonly seen: se3.Pose3;
}

/**
 * After a slip the odometry is roughly right. After a jump it says nothing, and the camera went on much as before.
 * `cost` is −2 log of the chance of each: in a steady stretch, and just after another fault, as they come in bursts.
 */
const FAULTS = {
  slip: { noise: { rotation: 0.7, translation: 0.03, scaleDrift: 0.05 }, cost: { steady: 8, unsteady: 2 } },
  jump: { noise: { rotation: 3, translation: 0.04, scaleDrift: 0.1 }, cost: { steady: 18, unsteady: 12 } },
};
/** The vaguer an object's own place, the less a match says, but a new object is always vague: −2 log, at most. */
const MOST_WIDENING = 4;

/** A lead's miss in pixels, and how each of its two coordinates changes as the camera turns and moves in its own frame. */
interface Miss {
  readonly lead: Lead;
  readonly miss: readonly [number, number];
  readonly slopes: readonly [number[], number[]];
}

/** A belief about the camera's error, given the leads taken so far, and their −2 log odds. */
interface Reading {
  readonly error: readonly number[];
  readonly covariance: readonly number[];
  readonly cost: number;
}

function missesFrom({ fx, fy, cx, cy }: Camera, leads: readonly Lead[], pose: se3.Pose3): Miss[] {
  const cameraFromMap = se3.inverse(pose);
  return leads.flatMap((lead): Miss[] => {
    const point = se3.apply(cameraFromMap, lead.position);
    const [x, y, near] = [point[0] / point[2], point[1] / point[2], 1 / point[2]];
    if (!(near > 0 && Math.hypot(x, y) < 3)) return [];
    const across = [x * y, -1 - x * x, y, -near, 0, x * near].map((slope) => fx * slope);
    const down = [1 + y * y, -x * y, -x, 0, -near, y * near].map((slope) => fy * slope);
    const { pixel } = lead.sighting;
    return [{ lead, miss: [pixel[0] - fx * x - cx, pixel[1] - fy * y - cy], slopes: [across, down] }];
  });
}

function dot6(a: readonly number[], b: readonly number[], from = 0): number {
  let total = 0;
  for (let k = 0; k < 6; k++) total += a[k] * b[from + k];
  return total;
}

/** What taking a lead would add to the cost, and the Kalman update that takes it. */
function consider({ error, covariance, cost }: Reading, { lead, miss, slopes }: Miss): [number, () => Reading] {
  const [p, q] = slopes.map((slope) => slope.map((_, row) => dot6(slope, covariance, 6 * row)));
  const [sigmaX, sigmaY] = lead.sighting.sigma;
  const own = [lead.covariance[0] + sigmaX ** 2, lead.covariance[1], lead.covariance[3] + sigmaY ** 2];
  const [xx, xy, yy] = [own[0] + dot6(slopes[0], p), own[1] + dot6(slopes[0], q), own[2] + dot6(slopes[1], q)];
  const [dx, dy] = [miss[0] - dot6(slopes[0], error), miss[1] - dot6(slopes[1], error)];
  const [whole, alone] = [xx * yy - xy * xy, own[0] * own[2] - own[1] ** 2];
  const weigh = (a: number, b: number, c: number, d: number): number =>
    (yy * a * c - xy * (a * d + b * c) + xx * b * d) / whole;
  const widening = Math.log(whole / alone) + Math.min(MOST_WIDENING, Math.log(alone / (sigmaX * sigmaY) ** 2));
  const added = lead.cost + weigh(dx, dy, dx, dy) + widening;
  const take = (): Reading => ({
    error: error.map((value, k) => value + weigh(p[k], q[k], dx, dy)),
    covariance: covariance.map((value, at) => value - weigh(p[at % 6], q[at % 6], p[(at / 6) | 0], q[(at / 6) | 0])),
    cost: cost + added,
  });
  return [added, take];
}

/** Takes `first`, then the best remaining lead for as long as one lowers the cost. */
function grow(start: Reading, first: Miss, misses: readonly Miss[]): Reading {
  let [reading, taken, open] = [consider(start, first)[1](), first, misses];
  for (;;) {
    const { sighting, object } = taken.lead;
    const options = open
      .filter(({ lead }) => lead.sighting !== sighting && lead.object !== object)
      .map((miss) => ({ miss, outcome: consider(reading, miss) }))
      .filter(({ outcome }) => outcome[0] < 0);
    if (options.length === 0) return reading;
    const best = options.reduce((a, b) => (b.outcome[0] < a.outcome[0] ? b : a));
    [reading, taken, open] = [best.outcome[1](), best.miss, options.map(({ miss }) => miss)];
  }
}

/** The joint match of least cost for a camera within `sigmas` of where the misses were measured from. */
function bestReading(misses: readonly Miss[], sigmas: readonly number[], cost: number, tries: number): Reading {
  const start = { error: [0, 0, 0, 0, 0, 0], covariance: diagonalMatrix(sigmas.map((sigma) => sigma ** 2)), cost };
  return misses
    .map((miss) => ({ miss, added: consider(start, miss)[0] }))
    .sort((a, b) => a.added - b.added)
    .slice(0, tries)
    .reduce((best, { miss }) => {
      const grown = grow(start, miss, misses);
      return grown.cost < best.cost ? grown : best;
    }, start as Reading);
}

/** What is known of a step before its sightings. */
export interface StepContext {
  /** The new pose by the odometry, and by the camera's last motion. */
  readonly told: se3.Pose3;
  readonly coasted: se3.Pose3;
  /** Whether one of the last few steps was at fault. */
  readonly unsteady: boolean;
  readonly surprise: number;
}

/** No step is taken for a fault unless objects say so. */
const LEAST_COST = 1;
/** Joint matches are grown from this many of the likeliest leads. */
const TRIES = 6;

/**
 * The odometry's error is a mixture: mostly small, sometimes a slip, rarely a jump. This finds the component under
 * which the sightings jointly fit the objects best; undefined if that is the first.
 */
export function findStepFault(
  camera: Camera,
  leads: readonly Lead[],
  { told, coasted, unsteady, surprise }: StepContext,
): StepFault | undefined {
  let least = bestReading(missesFrom(camera, leads, told), [0, 0, 0, 0, 0, 0], 0, 1).cost;
  let fault: StepFault | undefined;
  for (const kind of ['slip', 'jump'] as const) {
    const { noise, cost } = FAULTS[kind];
    const expected = kind === 'slip' ? told : coasted;
    const sigmas = odometrySigmas(noise, { motion: se3.identity, afterGap: false }).slice(0, 6);
    const prior = (unsteady ? cost.unsteady : cost.steady) - (kind === 'jump' ? surprise : 0);
    const reading = bestReading(missesFrom(camera, leads, expected), sigmas, Math.max(LEAST_COST, prior), TRIES);
    if (reading.cost >= least) continue;
    least = reading.cost;
    const error = { rotation: so3.exp(toVec3(reading.error)), translation: toVec3(reading.error, 3) };
    fault = { kind, expected, noise, seen: se3.compose(expected, error) };
  }
  return fault;
}
