import type { Camera } from '../../geometry/camera.js';
import * as sim3 from '../../geometry/sim3.js';
import { centroid, distance } from '../../geometry/vector.js';
import type { Random } from '../../support/random.js';
import { rootMeanSquare, sum } from '../../support/statistics.js';
import { RECENT_KEYFRAMES } from '../association.js';
import type { MapEstimate } from '../map-estimate.js';
import { DEGREE, type OdometryStep } from '../odometry-noise.js';
import type { OnlineMapper } from '../online-mapper.js';
import type { SlamOptions } from '../options.js';
import type { Sighting } from '../sighting.js';
import { recalibrate } from './calibration.js';
import { recogniseGroups } from './constellations.js';
import { describeTracks } from './final-objects.js';
import { type ClosedLoop, closeLoops, mismatchOf } from './loop-closure.js';
import { FIRST_CENTRE_NOISE, KIND_OF_ROW, NoiseModel } from './noise-model.js';
import { covariancesAlongPath } from './path-gauge.js';
import { Problem } from './problem.js';
import { mergeDuplicates, reassociate } from './reassociation.js';
import { loosenStrained } from './strain.js';
import { depthOf, type Scene } from './track.js';
import { LEAST_DEPTH, trackletsOf } from './tracklets.js';
import { blendPath, deadReckon, deviations, supportedShare } from './validation.js';

/** What the online pass leaves for the last one. */
export interface OnlineOutcome {
  readonly camera: Camera;
  readonly mapper: OnlineMapper;
  readonly steps: readonly OdometryStep[];
  /** By keyframe. */
  readonly sightings: readonly (readonly Sighting[])[];
}

interface Pass {
  readonly scene: Scene;
  readonly noise: NoiseModel;
  readonly sightings: OnlineOutcome['sightings'];
  readonly options: SlamOptions['refinement'];
  /** How many sightings keep a track alive. A very short run asks for fewer. */
  readonly leastSightings: number;
}

interface Outcome {
  readonly pass: Pass;
  readonly problem: Problem;
  readonly loops: readonly ClosedLoop[];
  readonly covariances: readonly number[][][];
  /** How much of the correction to keep. */
  readonly share: number;
}

/** The online noise is generous, to keep objects in the gate. The last pass starts from this share of it. */
const FIRST_NOISE_SHARE = 1 / 3;
const ROUGH_MODEL = { correlatedErrors: false, steadyDrift: false, outlines: false, sizes: true };
const ROUGH_CENTRE_NOISE = { white: 0.25, offset: 0 };
const MOST_ROUGH_ROUNDS = 4;
const MOST_FINE_ROUNDS = 5;
const CALIBRATIONS_PER_ROUND = 4;
/** A round that moves the path by less than this many scene depths is the last. A long path sways more, as drift does. */
const SETTLED = 0.004;
/** The share of the followed sightings that a sound result still explains. */
const LEAST_EXPLAINED = 0.7;
/** Whatever the model of the centres misses is blamed on the odometry, so the path is solved with this share of its σ. */
const CAUTION = 0.7;
/** Above this share of the correction, cutting it back is not worth another solve. */
const FULL_SUPPORT = 0.99;

function prune(scene: Scene, leastSightings: number): void {
  scene.tracks = scene.tracks.filter(
    (track) => track.sightings.length >= leastSightings && depthOf(scene, track) > LEAST_DEPTH,
  );
}

/** Settles which sightings show which object, under a plain noise model. Returns the loops that it closed. */
function associateGlobally({ scene, noise, sightings, options, leastSightings }: Pass): ClosedLoop[] {
  const loops: ClosedLoop[] = [];
  const roughProblem = (): Problem => new Problem(scene, noise.travel, ROUGH_MODEL);
  noise.typical = ROUGH_CENTRE_NOISE;
  for (let round = 0; round < MOST_ROUGH_ROUNDS; round++) {
    prune(scene, Math.min(3, leastSightings));
    const problem = roughProblem();
    problem.solve(noise, 3);
    for (let retry = 0; retry < 2 && loosenStrained(scene, noise); retry++) problem.solve(noise, 5);
    problem.smoother.release();
    // Until groups have been matched, one object beside a like one from long before may be a coincidence.
    mergeDuplicates(scene, round === 0 ? RECENT_KEYFRAMES : Number.POSITIVE_INFINITY);
    const groups = options.closeLoops ? recogniseGroups(scene) : [];
    if (groups.length > 0) {
      const closing = roughProblem();
      loops.push(...closeLoops(closing, noise, groups));
      closing.smoother.release();
      mergeDuplicates(scene);
    } else if (round > 0) break;
  }
  if (options.reassociate) reassociate(scene, sightings);
  noise.typical = FIRST_CENTRE_NOISE;
  return loops;
}

function isSettled(before: readonly sim3.Similarity[], after: readonly sim3.Similarity[]): boolean {
  const centre = centroid(after.map(({ translation }) => translation));
  const radius = rootMeanSquare(after.map(({ translation }) => distance(translation, centre)));
  return rootMeanSquare(deviations(before, after)) < SETTLED * Math.max(1, radius ** 1.5);
}

/** Alternates between the noise, the estimate and the association, under the full model. */
function converge({ scene, noise, sightings, options, leastSightings }: Pass): Problem {
  for (let round = 1; ; round++) {
    const before = scene.poses;
    prune(scene, leastSightings);
    const problem = new Problem(scene, noise.travel, options);
    problem.solve(noise, 2);
    for (let step = 0; options.calibrate && step < CALIBRATIONS_PER_ROUND; step++) {
      recalibrate(problem, noise);
      problem.solve(noise, 1);
    }
    if (round === MOST_FINE_ROUNDS || (round > 1 && isSettled(before, scene.poses))) {
      return problem;
    }
    problem.smoother.release();
    mergeDuplicates(scene);
    if (options.reassociate) reassociate(scene, sightings);
  }
}

function startPass(
  { camera, mapper, steps, sightings }: OnlineOutcome,
  { noise: online, refinement }: SlamOptions,
): Pass {
  const scene: Scene = { camera, steps, poses: deadReckon(steps), tracks: [] };
  scene.tracks = trackletsOf(mapper, scene);
  const noise = new NoiseModel(steps, {
    rotation: FIRST_NOISE_SHARE * online.rotation,
    translation: FIRST_NOISE_SHARE * online.translation,
    scaleDrift: FIRST_NOISE_SHARE * online.scaleDrift,
  });
  for (const keyframe of mapper.jumps) {
    const seen = sim3.compose(sim3.inverse(mapper.pose(keyframe - 1)), mapper.pose(keyframe));
    const told = { ...steps[keyframe].motion, scale: 1 };
    noise.allow(keyframe, keyframe, mismatchOf(sim3.compose(sim3.inverse(told), seen), [0, 0, 0]));
  }
  const leastSightings = Math.min(refinement.minObservations, Math.ceil(steps.length / 4));
  return { scene, noise, sightings, options: refinement, leastSightings };
}

/** Undefined if the search went astray, which shows in the many sightings that no object explains any more. */
function correctPath(online: OnlineOutcome, options: SlamOptions): Outcome | undefined {
  const pass = startPass(online, options);
  const { scene, noise, leastSightings } = pass;
  const countExplained = (): number =>
    sum(scene.tracks.map(({ sightings: { length } }) => (length >= leastSightings ? length : 0)));
  const followed = countExplained();
  const loops = associateGlobally(pass);
  const problem = converge(pass);
  if (!(countExplained() >= LEAST_EXPLAINED * followed)) return undefined;
  const covariances = covariancesAlongPath(scene, problem);
  if (options.refinement.calibrate) noise.caution = CAUTION;
  problem.solve(noise, 3);
  return {
    pass,
    problem,
    loops,
    covariances,
    share: options.refinement.validate ? supportedShare(scene, problem, noise) : 1,
  };
}

function keepPath(online: OnlineOutcome, options: SlamOptions): Outcome {
  const pass = startPass(online, { ...options, refinement: { ...options.refinement, calibrate: false } });
  const problem = converge(pass);
  return { pass, problem, loops: [], covariances: covariancesAlongPath(pass.scene, problem), share: 0 };
}

function dismissalsOf({ scene, sightings, leastSightings }: Pass): Map<Sighting, string> {
  const kept = new Set(scene.tracks.flatMap((track) => track.sightings));
  const reason = `the last pass found that it fits no object with ${leastSightings} or more detections`;
  return new Map(sightings.flat().flatMap((sighting) => (kept.has(sighting) ? [] : [[sighting, reason]])));
}

/** The last pass: closes loops, estimates the noise, cleans the map, and keeps as much of the correction as holds up. */
export function refine(online: OnlineOutcome, options: SlamOptions, random: Random): MapEstimate {
  const { pass, problem, loops, covariances, share } = correctPath(online, options) ?? keepPath(online, options);
  const { scene, noise } = pass;
  if (share < FULL_SUPPORT) problem.hold(blendPath(scene.steps, scene.poses, share), noise);
  const named = ([rotation, translation, scaleDrift]: readonly number[]): Record<string, number> => ({
    rotation: rotation / DEGREE,
    translation,
    scaleDrift,
  });
  return {
    poses: scene.poses,
    objects: describeTracks({ scene, problem, noise, covariances }, options, random),
    // White noise that drifts as far in ten steps as both parts do.
    odometrySigmas: scene.steps.map((_, keyframe) =>
      noise.stepSigmas(keyframe).map((sigma, row) => Math.sqrt(sigma ** 2 + 10 * noise.rate[KIND_OF_ROW[row]] ** 2)),
    ),
    dismissals: dismissalsOf(pass),
    calibration: {
      estimated: options.refinement.calibrate,
      odometry: named(noise.step),
      driftRate: named(noise.rate),
      centres: noise.typical,
      jumps: [...noise.jumps]
        .flatMap(([keyframe, factors]) => (Math.max(...factors) > 25 ? keyframe : []))
        .sort((a, b) => a - b),
      loops,
      correctionKept: share < FULL_SUPPORT ? share : 1,
    },
  };
}
