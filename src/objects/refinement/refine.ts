import type { Camera } from '../../geometry/camera.js';
import * as sim3 from '../../geometry/sim3.js';
import type { Random } from '../../support/random.js';
import { rootMeanSquare, sum } from '../../support/statistics.js';
import type { ObjectEvidence } from '../joint.js';
import { type ClosedLoop, mismatchOf } from '../loops/loop-closure.js';
import type { MapEstimate } from '../map-estimate.js';
import { DEGREE, type OdometryStep } from '../odometry-noise.js';
import type { OnlineMapper } from '../online/online-mapper.js';
import type { SlamOptions } from '../options.js';
import type { Sighting } from '../sightings/sighting.js';
import { Doubt } from './doubt.js';
import { carryPoint, type Draft, triangulate } from './draft.js';
import { describeTrails } from './final-objects.js';
import { firstTrails, hasReturns } from './first-trails.js';
import { KIND_OF_ROW, NoiseModel } from './noise-model.js';
import { Problem } from './problem.js';
import { associateGlobally, converge, costOf, type Pass, rematch } from './search.js';
import { unsupportedStretches, withdrawnStretches } from './stretches.js';
import { addTrail, weighTrails } from './trail-terms.js';
import { blendPath, deadReckon, deviations, findSupportedSteps, harmlessShare } from './validation.js';

/** What the online pass leaves for the last one. */
export interface OnlineOutcome {
  readonly camera: Camera;
  readonly mapper: OnlineMapper;
  readonly steps: readonly OdometryStep[];
  /** By keyframe. */
  readonly sightings: readonly (readonly Sighting[])[];
}

interface Solution {
  readonly pass: Pass;
  readonly problem: Problem;
  readonly loops: readonly ClosedLoop[];
}

/** A path that is fit to deliver, and the solved problem that its objects come from. */
interface Outcome {
  readonly pass: Pass;
  readonly problem: Problem;
  readonly path: readonly sim3.Similarity[];
  /** Found when first asked for, as it changes the problem. */
  readonly doubt: () => Doubt;
}

interface Correction extends Outcome {
  /** The path that the objects asked for, and by keyframe how much of its step was kept. */
  readonly proposed: readonly sim3.Similarity[];
  readonly shares: readonly number[];
  readonly share: number;
  /** As they were before {@link Doubt} raised the noise. */
  readonly measured: Pick<MapEstimate, 'odometrySigmas' | 'calibration'>;
}

/** The online noise is generous, to keep objects in the gate. The last pass starts from this share of it. */
const FIRST_NOISE_SHARE = 1 / 3;
/** The share of the followed sightings that a sound result still explains. */
const LEAST_EXPLAINED = 0.7;
/** A path that moves by less than this many scene depths on each axis was never far enough off to mislead a match. */
const SLIGHT_CORRECTION = 0.01;

function firstNoise(draft: Draft, { noise }: SlamOptions): NoiseModel {
  return new NoiseModel(draft, {
    rotation: FIRST_NOISE_SHARE * noise.rotation,
    translation: FIRST_NOISE_SHARE * noise.translation,
    scaleDrift: FIRST_NOISE_SHARE * noise.scaleDrift,
  });
}

function startPass(
  { camera, mapper, steps, sightings }: OnlineOutcome,
  options: SlamOptions,
  poses: sim3.Similarity[],
  keepReturns: boolean,
): Pass {
  const draft: Draft = { camera, settings: options.refinement, steps, poses, trails: [] };
  draft.trails = firstTrails(mapper, draft, keepReturns);
  const noise = firstNoise(draft, options);
  for (const [keyframe, kind] of mapper.faults) {
    const seen = sim3.compose(sim3.inverse(mapper.pose(keyframe - 1)), mapper.pose(keyframe));
    const told = { ...steps[keyframe].motion, scale: 1 };
    const mismatch = mismatchOf(sim3.compose(sim3.inverse(told), seen), [0, 0, 0]);
    const inBurst = [-3, -2, -1, 1, 2, 3].some((offset) => mapper.faults.has(keyframe + offset));
    if (inBurst && kind === 'slip') noise.allowDrift(keyframe, keyframe, mismatch);
    else noise.allowJump(keyframe, mismatch);
  }
  const leastSightings = Math.min(options.refinement.minObservations, Math.ceil(steps.length / 4));
  return { draft, noise, sightings, leastSightings };
}

function doubtOnce({ draft, noise }: Pass, problem: Problem): () => Doubt {
  let doubt: Doubt | undefined;
  return () => (doubt ??= new Doubt(draft, problem, noise));
}

function measure({ draft, noise }: Pass, loops: readonly ClosedLoop[]): Correction['measured'] {
  const named = ([rotation, translation, scaleDrift]: readonly number[]): Record<string, number> => ({
    rotation: rotation / DEGREE,
    translation,
    scaleDrift,
  });
  return {
    // White noise that drifts as far in ten steps as both parts do.
    odometrySigmas: draft.steps.map((_, keyframe) =>
      noise
        .ofStep(keyframe, noise.jumps.get(keyframe))
        .sigmas.map((sigma, row) => Math.sqrt(sigma ** 2 + 10 * noise.rate[KIND_OF_ROW[row]] ** 2)),
    ),
    calibration: {
      estimated: draft.settings.calibrate,
      odometry: named(noise.step),
      driftRate: named(noise.rate),
      centres: noise.typical,
      jumps: [...noise.jumps.keys()].sort((a, b) => a - b),
      loops,
    },
  };
}

/** Undefined if the search went astray, which shows in the many sightings that no object explains any more. */
function searchFrom(online: OnlineOutcome, options: SlamOptions, keepReturns: boolean): Solution | undefined {
  const pass = startPass(online, options, online.mapper.poses(), keepReturns);
  const countExplained = (): number =>
    sum(pass.draft.trails.map(({ sightings: { length } }) => (length >= pass.leastSightings ? length : 0)));
  const followed = countExplained();
  const loops = [...(keepReturns ? online.mapper.loops : []), ...associateGlobally(pass)];
  const problem = converge(pass);
  return countExplained() >= LEAST_EXPLAINED * followed ? { pass, problem, loops } : undefined;
}

/**
 * Starts from the online pass's path and matches. Where the input is far off, a match across time may have been made
 * on a bent path, and would hold the search there. So it is tried again without those, and the sightings choose.
 */
function search(online: OnlineOutcome, options: SlamOptions): Solution | undefined {
  const first = searchFrom(online, options, true);
  const given = deadReckon(online.steps);
  const isSlight = first && rootMeanSquare(deviations(given, first.pass.draft.poses)) < SLIGHT_CORRECTION;
  if (isSlight || !hasReturns(online.mapper)) return first;
  const second = searchFrom(online, options, false);
  if (!first || !second) return first ?? second;
  const [best, other] = costOf(second.pass) < costOf(first.pass) ? [second, first] : [first, second];
  other.problem.smoother.release();
  return best;
}

function validatePath({ pass, problem, loops }: Solution): Correction {
  const { draft, noise } = pass;
  const { calibrate, caution, validate, safetyMargin } = draft.settings;
  if (calibrate) noise.caution = caution;
  problem.solve(noise, 3);
  const proposed = draft.poses;
  const found = { pass, problem, proposed, measured: measure(pass, loops), doubt: doubtOnce(pass, problem) };
  if (!validate) return { ...found, path: proposed, shares: proposed.map(() => 1), share: 1 };

  const supported = findSupportedSteps(draft, problem, noise);
  for (const keyframe of supported.keys()) if (!supported[keyframe]) noise.held.add(keyframe);
  problem.solve(noise, 5);
  const corrected = draft.poses;
  const reach = found.doubt().reachOf(deadReckon(draft.steps), corrected);
  const share = supported.includes(true) ? harmlessShare(reach, safetyMargin) : 0;
  const shares = supported.map((isSupported) => (isSupported ? share : 0));
  return { ...found, path: blendPath(draft.steps, corrected, shares), shares, share };
}

function keepPath(online: OnlineOutcome, options: SlamOptions): Correction {
  const path = deadReckon(online.steps);
  const pass = startPass(online, options, path, false);
  const problem = converge(pass);
  const found = { pass, problem, proposed: online.mapper.poses(), measured: measure(pass, []) };
  return { ...found, doubt: doubtOnce(pass, problem), path, shares: path.map(() => 0), share: 0 };
}

/** Takes a path that other evidence found as the odometry, so that the objects are matched and doubted on it. */
function moveOnto(path: readonly sim3.Similarity[], { pass: old, problem }: Outcome, options: SlamOptions): Outcome {
  problem.smoother.release();
  const steps = old.draft.steps.map((step, keyframe) => ({
    ...step,
    afterGap: false,
    motion: sim3.applyToPose(sim3.inverse({ ...path[Math.max(0, keyframe - 1)], scale: 1 }), path[keyframe]),
  }));
  const draft: Draft = { ...old.draft, steps, poses: path.map((pose) => ({ ...pose, scale: 1 })) };
  for (const trail of draft.trails)
    trail.position = triangulate(draft, trail.sightings, carryPoint(trail, old.draft.poses, path));
  const noise = firstNoise(draft, options);
  noise.typical = old.noise.typical;
  for (const [trail, own] of old.noise.byTrail) noise.byTrail.set(trail, own);
  const pass = { ...old, draft, noise };
  rematch(pass);
  const moved = new Problem(draft);
  return { pass, problem: moved, path, doubt: doubtOnce(pass, moved) };
}

function dismissalsOf({ draft, sightings, leastSightings }: Pass): Map<Sighting, string> {
  const kept = new Set(draft.trails.flatMap((trail) => trail.sightings));
  const reason = `the last pass found that it fits no object with ${leastSightings} or more detections`;
  return new Map(sightings.flat().flatMap((sighting) => (kept.has(sighting) ? [] : [[sighting, reason]])));
}

function evidenceOf({ pass: { draft, noise }, path }: Outcome): Omit<ObjectEvidence, 'worldFromMap'> {
  return {
    poses: path,
    addTo: (smoother, keys, start) => {
      const seen: Draft = { ...draft, poses: [...start] };
      const terms = draft.trails.map((trail) => {
        const position = triangulate(seen, trail.sightings, carryPoint(trail, draft.poses, start));
        return { ...addTrail(smoother, keys, seen, { ...trail, position }, draft.settings), trail };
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
  const solution = search(online, options);
  const correction = solution ? validatePath(solution) : keepPath(online, options);
  const outcome = adjust ? moveOnto(adjust(evidenceOf(correction)), correction, options) : correction;
  const { pass, problem, path } = outcome;
  const { draft, noise } = pass;
  const doubt = outcome.doubt();
  problem.hold(path, noise);
  const { pathError, trails: doubts } = doubt.about(draft);
  return {
    poses: path,
    objects: describeTrails({ draft, problem, noise, doubts }, options, random),
    odometrySigmas: correction.measured.odometrySigmas,
    dismissals: dismissalsOf(pass),
    calibration: {
      ...correction.measured.calibration,
      correctionKept: correction.share,
      withdrawn: withdrawnStretches(correction),
      unsupported: unsupportedStretches(draft),
      pathDeviation: pathError,
    },
  };
}
