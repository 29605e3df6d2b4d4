import type { Camera } from '../../geometry/camera.js';
import type { Key } from '../../smoother/factor.js';
import { ProjectionFactor, projectPoint } from '../../smoother/projection-factor.js';
import type { Smoother } from '../../smoother/smoother.js';
import { assignOneToOne, type Pairing } from '../assignment.js';
import { toVec3 } from '../beliefs.js';
import type { SlamOptions } from '../options.js';
import { pixelUnit, type Sighting, sizeOf } from '../sightings/sighting.js';
import type { OnlineObject } from './online-object.js';
import type { Lead } from './step-mixture.js';

/** What to do with one sighting. */
export type Verdict = { readonly sighting: Sighting; readonly reason: string } & (
  | { readonly fate: 'matched' | 'matched-by-samples'; readonly object: OnlineObject }
  | { readonly fate: 'new' | 'rejected' }
);

type Match = Pairing<Sighting, OnlineObject> & { readonly reason: string };

/** Where an object should appear, with the covariance (xx, xy, yx, yy) that it and the pose jointly give that. */
interface Prediction {
  readonly object: OnlineObject;
  readonly x: number;
  readonly y: number;
  readonly depth: number;
  covariance?: readonly number[];
}

/** An object counts as being followed for this many keyframes after its last sighting. */
export const RECENT_KEYFRAMES = 15;
/** Any other must be predicted to within this many σ of the measurement, or the match would be a guess. */
const SURE_PREDICTION = 2;
const RESTING_KEYFRAMES = 8;
/** Only objects seen within this many keyframes may testify against the odometry. */
const FOLLOWED_KEYFRAMES = 6;
/** σ of the log of an object's apparent size from one sighting to the next. */
export const SIZE_NOISE = 0.2;
/** The cost, as −2 log likelihood, at which a new object explains a sighting as well as a known one. */
const NEW_OBJECT_COST = 15;

/** −2 log of the chance that an object gives a label which has this share of its votes. */
export const labelCost = (share: number): number => -2 * Math.log(0.02 + 0.98 * Math.sqrt(share));

/** The χ² quantile for two degrees of freedom. */
const chi2Gate = (confidence: number): number => -2 * Math.log(1 - confidence);

/** A second object that fits at less than this further cost has over a quarter of the chance. */
const CLEAR_LEAD = 2;

/** Whether two objects were lately detected in one keyframe, and so are not two copies of one. */
function areDistinct(a: OnlineObject, b: OnlineObject): boolean {
  const keyframes = new Set(a.sightings.slice(-RECENT_KEYFRAMES).map(({ keyframe }) => keyframe));
  return b.sightings.slice(-RECENT_KEYFRAMES).some(({ keyframe }) => keyframes.has(keyframe));
}

/** Takes back each match that another, unclaimed object would fit nearly as well. */
function deferAmbiguous(gated: readonly Match[], verdicts: Map<Sighting, Verdict>, taken: Set<OnlineObject>): void {
  for (const { left: sighting, right: object, cost } of gated) {
    const verdict = verdicts.get(sighting);
    if (verdict?.fate !== 'matched' || verdict.object !== object) continue;
    const rival = gated.find(
      ({ left, right, cost: other }) =>
        left === sighting && !taken.has(right) && other < cost + CLEAR_LEAD && areDistinct(object, right),
    );
    if (!rival) continue;
    const reason = `it fits objects ${object.id} and ${rival.right.id} about equally, so it waits for the last pass`;
    verdicts.set(sighting, { sighting, fate: 'rejected', reason });
  }
}

/**
 * The paper's data association for one keyframe: maximum likelihood, the wrong-label test, samples, and else a new
 * object. No two sightings get the same object.
 *
 * @example
 * const verdicts = new Associator(camera, smoother, options).associate(poseKeys, sightings, objects);
 */
export class Associator {
  readonly #camera: Camera;
  readonly #smoother: Smoother;
  readonly #options: SlamOptions['association'];
  readonly #rejectsWrongLabels: boolean;
  readonly #ray = new Float64Array(2);

  constructor(camera: Camera, smoother: Smoother, { association, preprocessing }: SlamOptions) {
    this.#camera = camera;
    this.#smoother = smoother;
    this.#options = association;
    this.#rejectsWrongLabels = preprocessing.enabled && !association.voteLabels;
  }

  /** The sightings were made from the last of `poses`. The verdicts come in their order. */
  associate(poses: readonly Key[], sightings: readonly Sighting[], objects: readonly OnlineObject[]): Verdict[] {
    const verdicts = new Map<Sighting, Verdict>();
    const taken = new Set<OnlineObject>();
    const accept = (matches: readonly Match[], fate: 'matched' | 'matched-by-samples'): void => {
      for (const { left: sighting, right: object, reason } of assignOneToOne(matches)) {
        verdicts.set(sighting, { sighting, fate, object, reason });
        taken.add(object);
      }
    };
    const gated = this.#gate(poses, sightings, objects);
    accept(
      gated.filter(({ left, right }) => this.#mayJoin(left, right)),
      'matched',
    );
    if (this.#options.cautious) deferAmbiguous(gated, verdicts, taken);
    for (const { left: sighting, right: object } of this.#rejectsWrongLabels ? gated : []) {
      if (verdicts.has(sighting) || this.#mayJoin(sighting, object)) continue;
      const reason = `its label seems wrong: it fits object ${object.id} (${object.votes.winner})`;
      verdicts.set(sighting, { sighting, fate: 'rejected', reason });
    }
    const left = sightings.filter((sighting) => !verdicts.has(sighting));
    if (this.#options.bySamples && left.length > 0) {
      const open = objects.filter((object) => object.landmark.particles && !taken.has(object));
      accept(this.#matchSamples(poses, left, open), 'matched-by-samples');
    }
    return sightings.map(
      (sighting) => verdicts.get(sighting) ?? { sighting, fate: 'new', reason: 'no known object fits it' },
    );
  }

  /** Each sighting with each like object that is being followed, however far apart they are in the image. */
  leads(poses: readonly Key[], sightings: readonly Sighting[], objects: readonly OnlineObject[]): Lead[] {
    const keyframe = poses.length - 1;
    return objects.flatMap((object) => {
      const last = object.sightings[object.sightings.length - 1];
      const depth = keyframe - last.keyframe <= FOLLOWED_KEYFRAMES ? this.#depthFrom(poses[keyframe - 1], object) : 0;
      if (depth <= 0) return [];
      const position = toVec3(this.#smoother.estimate(object.landmark.key));
      let covariance: readonly number[] | undefined;
      return sightings.flatMap((sighting) => {
        const appearance =
          labelCost(object.votes.support(sighting)) + this.#sizeCost(poses, sighting, { object, depth });
        if (appearance > NEW_OBJECT_COST / 2) return [];
        covariance ??= this.#spreadOf(poses[keyframe], object, sighting);
        return [{ sighting, object, position, covariance, cost: appearance - NEW_OBJECT_COST }];
      });
    });
  }

  /** A factor with unit noise has the unwhitened Jacobian that the gate needs. */
  #spreadOf(pose: Key, { landmark }: OnlineObject, { pixel }: Sighting): number[] {
    return this.#smoother.innovation(new ProjectionFactor(pose, landmark.key, pixel, [1, 0, 0, 1], this.#camera))
      .covariance;
  }

  #mayJoin(sighting: Sighting, object: OnlineObject): boolean {
    return this.#options.voteLabels || sighting.votes[0][0] === object.votes.winner;
  }

  #isStale(object: OnlineObject, keyframe: number): boolean {
    return (
      this.#options.cautious && keyframe - object.sightings[object.sightings.length - 1].keyframe > RECENT_KEYFRAMES
    );
  }

  /** Every pair that passes the χ² gate. */
  #gate(poses: readonly Key[], sightings: readonly Sighting[], objects: readonly OnlineObject[]): Match[] {
    const keyframe = poses.length - 1;
    const radius = this.#options.searchRadius * pixelUnit(this.#camera);
    const matches: Match[] = [];
    for (const object of sightings.length > 0 ? objects : []) {
      const stale = this.#isStale(object, keyframe);
      if (stale && (object.restingUntil > keyframe || !object.landmark.gaussian)) continue;
      const prediction = this.#predict(poses[keyframe], object);
      if (!prediction) continue;
      for (const sighting of sightings) {
        const [dx, dy] = [sighting.pixel[0] - prediction.x, sighting.pixel[1] - prediction.y];
        if (dx * dx + dy * dy > radius * radius || (stale && object.votes.support(sighting) === 0)) continue;
        const match = this.#test(poses, sighting, prediction, stale);
        if (match) matches.push(match);
      }
    }
    return matches;
  }

  #predict(pose: Key, object: OnlineObject): Prediction | undefined {
    const depth = this.#depthFrom(pose, object);
    const { fx, fy, cx, cy } = this.#camera;
    return depth > 0 ? { object, depth, x: fx * this.#ray[0] + cx, y: fy * this.#ray[1] + cy } : undefined;
  }

  /** Also leaves the ray in the workspace. */
  #depthFrom(pose: Key, { landmark }: OnlineObject): number {
    const smoother = this.#smoother;
    return projectPoint(smoother.values, smoother.locate(pose), smoother.locate(landmark.key), this.#ray, 1, 0, false);
  }

  #test(poses: readonly Key[], sighting: Sighting, prediction: Prediction, stale: boolean): Match | undefined {
    const { object } = prediction;
    const { cautious, confidence, voteLabels } = this.#options;
    const appearance =
      (voteLabels ? labelCost(object.votes.support(sighting)) : 0) +
      (cautious ? this.#sizeCost(poses, sighting, prediction) : 0);
    if (cautious && appearance > NEW_OBJECT_COST) return undefined;
    prediction.covariance ??= this.#spreadOf(poses[sighting.keyframe], object, sighting);
    const [varianceX, varianceY] = [sighting.sigma[0] ** 2, sighting.sigma[1] ** 2];
    const xx = prediction.covariance[0] + varianceX;
    const xy = prediction.covariance[1];
    const yy = prediction.covariance[3] + varianceY;
    const determinant = xx * yy - xy * xy;
    const widening = Math.log(determinant / (varianceX * varianceY));
    if (stale && widening > 2 * Math.log(1 + SURE_PREDICTION ** 2)) {
      object.restingUntil = sighting.keyframe + RESTING_KEYFRAMES;
      return undefined;
    }
    const [dx, dy] = [sighting.pixel[0] - prediction.x, sighting.pixel[1] - prediction.y];
    const squared = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / determinant;
    const gate = chi2Gate(confidence);
    if (!(squared < gate)) return undefined;
    const cost = cautious ? squared + appearance + Math.min(widening, 4) - NEW_OBJECT_COST : squared + appearance - 1e3;
    const reason = `D² ${squared.toFixed(1)} is within the gate of ${gate.toFixed(1)}`;
    return { left: sighting, right: object, cost, reason };
  }

  #sizeCost(
    poses: readonly Key[],
    sighting: Sighting,
    { object, depth }: Pick<Prediction, 'object' | 'depth'>,
  ): number {
    const last = object.sightings[object.sightings.length - 1];
    const nearing = object.landmark.gaussian ? this.#depthFrom(poses[last.keyframe], object) / depth : 1;
    return (Math.log(sizeOf(sighting) / (sizeOf(last) * nearing)) / SIZE_NOISE) ** 2;
  }

  #matchSamples(poses: readonly Key[], sightings: readonly Sighting[], objects: readonly OnlineObject[]): Match[] {
    const keyframe = poses.length - 1;
    const matches: Match[] = [];
    for (const object of objects) {
      if (this.#isStale(object, keyframe)) continue;
      for (const sighting of sightings) {
        if (object.votes.support(sighting) === 0) continue;
        const share = this.#shareInBox(poses[keyframe], object.landmark.particles as Float64Array, sighting);
        const reason = `${Math.round(100 * share)}% of the object's particles fall in its box`;
        if (share > this.#options.sampleShare) matches.push({ left: sighting, right: object, cost: -share, reason });
      }
    }
    return matches;
  }

  #shareInBox(poseKey: Key, particles: Float64Array, { box }: Sighting): number {
    const at = this.#smoother.locate(poseKey);
    const pose = this.#smoother.values;
    const { fx, fy, cx, cy } = this.#camera;
    let inside = 0;
    for (let read = 0; read < particles.length; read += 3) {
      const dx = particles[read] - pose[at + 9];
      const dy = particles[read + 1] - pose[at + 10];
      const dz = particles[read + 2] - pose[at + 11];
      const depth = pose[at + 2] * dx + pose[at + 5] * dy + pose[at + 8] * dz;
      if (depth <= 0) continue;
      const x = cx + (fx * (pose[at] * dx + pose[at + 3] * dy + pose[at + 6] * dz)) / depth;
      const y = cy + (fy * (pose[at + 1] * dx + pose[at + 4] * dy + pose[at + 7] * dz)) / depth;
      if (x >= box[0] && x <= box[2] && y >= box[1] && y <= box[3]) inside++;
    }
    return (3 * inside) / particles.length;
  }
}
