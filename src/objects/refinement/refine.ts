import type { Camera } from '../../geometry/camera.js';
import * as sim3 from '../../geometry/sim3.js';
import { centroid, distance } from '../../geometry/vector.js';
import type { Random } from '../../support/random.js';
import { rootMeanSquare, sum } from '../../support/statistics.js';
import type { ObjectEvidence } from '../joint.js';
import { type ClosedLoop, closeLoops, mismatchOf } from '../loops/loop-closure.js';
import { findRevisits } from '../loops/revisits.js';
import type { MapEstimate } from '../map-estimate.js';
import { DEGREE, type OdometryStep } from '../odometry-noise.js';
import { RECENT_KEYFRAMES } from '../online/association.js';
import type { OnlineMapper } from '../online/online-mapper.js';
import type { SlamOptions } from '../options.js';
import type { Sighting } from '../sightings/sighting.js';
import { type Draft, depthOf, triangulate } from './draft.js';
import { describeTrails } from './final-objects.js';
import { firstTrails, LEAST_DEPTH } from './first-trails.js';
import { reestimateNoise } from './noise-estimation.js';
import { FIRST_CENTRE_NOISE, KIND_OF_ROW, NoiseModel } from './noise-model.js';
import { covariancesAlongPath } from './path-gauge.js';
import { Problem } from './problem.js';
import { mergeDuplicates, reassociate } from './reassociation.js';
import { loosenStrained } from './strain.js';
import { addTrail, weighTrails } from './trail-terms.js';
import { blendPath, deviations, supportedShare } from './validation.js';

/** What the online pass leaves for the last one. */
export interface OnlineOutcome {
  readonly camera: Camera;
  readonly mapper: OnlineMapper;
  readonly steps: readonly OdometryStep[];
  /** By keyframe. */
  readonly sightings: readonly (readonly Sighting[])[];
}

interface Pass {
  readonly draft: Draft;
  readonly noise: NoiseModel;
  readonly sightings: OnlineOutcome['sightings'];
  readonly options: SlamOptions['refinement'];
  /** How many sightings keep a trail alive. A very short run asks for fewer. */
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
const NOISE_STEPS_PER_ROUND = 4;
/** A round that moves the path by less than this many scene depths is the last. A long path sways more, as drift does. */
const SETTLED = 0.004;
/** The share of the followed sightings that a sound result still explains. */
const LEAST_EXPLAINED = 0.7;
/** Whatever the model of the centres misses is blamed on the odometry, so the path is solved with this share of its σ. */
const CAUTION = 0.7;
/** Above this share of the correction, cutting it back is not worth another solve. */
const FULL_SUPPORT = 0.99;

function prune(draft: Draft, leastSightings: number): void {
  draft.trails = draft.trails.filter(
    (trail) => trail.sightings.length >= leastSightings && depthOf(draft, trail) > LEAST_DEPTH,
  );
}

/** Settles which sightings show which object, under a plain noise model. Returns the loops that it closed. */
function associateGlobally({ draft, noise, sightings, options, leastSightings }: Pass): ClosedLoop[] {
  const loops: ClosedLoop[] = [];
  const roughProblem = (): Problem => new Problem(draft, noise.travel, ROUGH_MODEL);
  noise.typical = ROUGH_CENTRE_NOISE;
  for (let round = 0; round < MOST_ROUGH_ROUNDS; round++) {
    prune(draft, Math.min(3, leastSightings));
    const problem = roughProblem();
    problem.solve(noise, 3);
    for (let retry = 0; retry < 2 && loosenStrained(draft, noise); retry++) problem.solve(noise, 5);
    problem.smoother.release();
    // Until groups have been matched, one object beside a like one from long before may be a coincidence.
    mergeDuplicates(draft, round === 0 ? RECENT_KEYFRAMES : Number.POSITIVE_INFINITY);
    const groups = options.closeLoops ? findRevisits(draft) : [];
    if (groups.length > 0) {
      const closing = roughProblem();
      loops.push(...closeLoops(closing, noise, groups));
      closing.smoother.release();
      mergeDuplicates(draft);
    } else if (round > 0) break;
  }
  if (options.reassociate) reassociate(draft, sightings);
  noise.typical = FIRST_CENTRE_NOISE;
  return loops;
}

function isSettled(before: readonly sim3.Similarity[], after: readonly sim3.Similarity[]): boolean {
  const centre = centroid(after.map(({ translation }) => translation));
  const radius = rootMeanSquare(after.map(({ translation }) => distance(translation, centre)));
  return rootMeanSquare(deviations(before, after)) < SETTLED * Math.max(1, radius ** 1.5);
}

/** Alternates between the noise, the estimate and the association, under the full model. */
function converge({ draft, noise, sightings, options, leastSightings }: Pass): Problem {
  for (let round = 1; ; round++) {
    const before = draft.poses;
    prune(draft, leastSightings);
    const problem = new Problem(draft, noise.travel, options);
    problem.solve(noise, 2);
    for (let step = 0; options.calibrate && step < NOISE_STEPS_PER_ROUND; step++) {
      reestimateNoise(problem, noise);
      problem.solve(noise, 1);
    }
    if (round === MOST_FINE_ROUNDS || (round > 1 && isSettled(before, draft.poses))) {
      return problem;
    }
    problem.smoother.release();
    mergeDuplicates(draft);
    if (options.reassociate) reassociate(draft, sightings);
  }
}

function startPass(
  { camera, mapper, steps, sightings }: OnlineOutcome,
  { noise: online, refinement }: SlamOptions,
): Pass {
  const draft: Draft = { camera, steps, poses: mapper.poses(), trails: [] };
  draft.trails = firstTrails(mapper, draft);
  const noise = new NoiseModel(steps, {
    rotation: FIRST_NOISE_SHARE * online.rotation,
    translation: FIRST_NOISE_SHARE * online.translation,
    scaleDrift: FIRST_NOISE_SHARE * online.scaleDrift,
  });
  for (const keyframe of mapper.faults.keys()) {
    const seen = sim3.compose(sim3.inverse(mapper.pose(keyframe - 1)), mapper.pose(keyframe));
    const told = { ...steps[keyframe].motion, scale: 1 };
    noise.allow(keyframe, keyframe, mismatchOf(sim3.compose(sim3.inverse(told), seen), [0, 0, 0]));
  }
  const leastSightings = Math.min(refinement.minObservations, Math.ceil(steps.length / 4));
  return { draft, noise, sightings, options: refinement, leastSightings };
}

/** Undefined if the search went astray, which shows in the many sightings that no object explains any more. */
function correctPath(online: OnlineOutcome, options: SlamOptions): Outcome | undefined {
  const pass = startPass(online, options);
  const { draft, noise, leastSightings } = pass;
  const countExplained = (): number =>
    sum(draft.trails.map(({ sightings: { length } }) => (length >= leastSightings ? length : 0)));
  const followed = countExplained();
  const loops = associateGlobally(pass);
  const problem = converge(pass);
  if (!(countExplained() >= LEAST_EXPLAINED * followed)) return undefined;
  const covariances = covariancesAlongPath(draft, problem);
  if (options.refinement.calibrate) noise.caution = CAUTION;
  problem.solve(noise, 3);
  return {
    pass,
    problem,
    loops,
    covariances,
    share: options.refinement.validate ? supportedShare(draft, problem, noise) : 1,
  };
}

function keepPath(online: OnlineOutcome, options: SlamOptions): Outcome {
  const pass = startPass(online, { ...options, refinement: { ...options.refinement, calibrate: false } });
  const problem = converge(pass);
  return { pass, problem, loops: [], covariances: covariancesAlongPath(pass.draft, problem), share: 0 };
}

function dismissalsOf({ draft, sightings, leastSightings }: Pass): Map<Sighting, string> {
  const kept = new Set(draft.trails.flatMap((trail) => trail.sightings));
  const reason = `the last pass found that it fits no object with ${leastSightings} or more detections`;
  return new Map(sightings.flat().flatMap((sighting) => (kept.has(sighting) ? [] : [[sighting, reason]])));
}

function evidenceOf(
  { draft, noise, options }: Pass,
  poses: readonly sim3.Similarity[],
): Omit<ObjectEvidence, 'worldFromMap'> {
  return {
    poses,
    addTo: (smoother, keys, start) => {
      const seen: Draft = { ...draft, poses: [...start] };
      const terms = draft.trails.map((trail) => {
        const position = triangulate(seen, trail.sightings, trail.position);
        return { ...addTrail(smoother, keys, seen, { ...trail, position }, options), trail };
      });
      weighTrails(terms, noise);
    },
  };
}

/** The last pass: closes loops, estimates the noise, cleans the map, and keeps as much of the correction as holds up. */
export function refine(
  online: OnlineOutcome,
  options: SlamOptions,
  random: Random,
  adjust?: (evidence: Omit<ObjectEvidence, 'worldFromMap'>) => sim3.Similarity[],
): MapEstimate {
  const { pass, problem, loops, covariances, share } = correctPath(online, options) ?? keepPath(online, options);
  const { draft, noise } = pass;
  const supported = share < FULL_SUPPORT ? blendPath(draft.steps, draft.poses, share) : undefined;
  const path = adjust ? adjust(evidenceOf(pass, supported ?? draft.poses)) : supported;
  if (path) problem.hold(path, noise);
  const named = ([rotation, translation, scaleDrift]: readonly number[]): Record<string, number> => ({
    rotation: rotation / DEGREE,
    translation,
    scaleDrift,
  });
  return {
    poses: draft.poses,
    objects: describeTrails({ draft, problem, noise, covariances }, options, random),
    // White noise that drifts as far in ten steps as both parts do.
    odometrySigmas: draft.steps.map((_, keyframe) =>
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
