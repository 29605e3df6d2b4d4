import * as sim3 from '../../geometry/sim3.js';
import type { Random } from '../../support/random.js';
import type { ObjectEvidence } from '../joint.js';
import type { ClosedLoop } from '../loops/loop-closure.js';
import type { MapEstimate } from '../map-estimate.js';
import { DEGREE } from '../odometry-noise.js';
import type { SlamOptions } from '../options.js';
import type { Sighting } from '../sightings/sighting.js';
import { Doubt } from './doubt/doubt.js';
import { carryPoint, type Draft, triangulate } from './draft.js';
import { describeTrails } from './final-objects.js';
import { KIND_OF_ROW } from './noise/noise-model.js';
import { Problem } from './problem.js';
import { converge, type Pass, rematch } from './search.js';
import { firstNoise, type OnlineOutcome, type Solution, searchFromOnline, startPass } from './starts.js';
import { addTrail, weighTrails } from './trail-terms.js';
import { unsupportedStretches, withdrawnStretches } from './validation/stretches.js';
import {
  blendPath,
  deadReckon,
  findSupportedSteps,
  harmlessShare,
  isChain,
  reachOfPath,
} from './validation/validation.js';

/** Along a chain the errors that objects share add up unchecked, so a correction needs this many times the margin. */
const CHAIN_MARGIN = 2;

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

function validatePath({ pass, problem, loops, rival }: Solution): Correction {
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
  const given = deadReckon(draft.steps);
  const reach = found.doubt().reachOf(given, corrected);
  // While two searches are equally likely, the correction must do no harm by either.
  const reaches = rival ? [reach, { ...reach, mean: reachOfPath(rival, given, corrected) }] : [reach];
  const margin = safetyMargin * (isChain(draft) ? CHAIN_MARGIN : 1);
  const share = supported.includes(true) ? Math.min(...reaches.map((one) => harmlessShare(one, margin))) : 0;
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
  const solution = searchFromOnline(online, options);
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
