import type * as sim3 from '../../geometry/sim3.js';
import { centroid, distance } from '../../geometry/vector.js';
import { rootMeanSquare, sum } from '../../support/statistics.js';
import { type ClosedLoop, closeLoops } from '../loops/loop-closure.js';
import { findRevisits } from '../loops/revisits.js';
import { RECENT_KEYFRAMES } from '../online/association.js';
import type { Sighting } from '../sightings/sighting.js';
import { type Draft, depthOf, objectRadiusOf } from './draft.js';
import { LEAST_DEPTH } from './first-trails.js';
import { solveWithJumps } from './jump-search.js';
import { cutLoneReturns } from './lone-returns.js';
import { reestimateNoise } from './noise/noise-estimation.js';
import { FIRST_CENTRE_NOISE, type NoiseModel } from './noise/noise-model.js';
import { Problem } from './problem.js';
import { mergeDuplicates, misfit, reassociate } from './reassociation.js';
import { deviations } from './validation/validation.js';

/** The state of the last pass's search for the path, the objects and the noise. */
export interface Pass {
  readonly draft: Draft;
  readonly noise: NoiseModel;
  /** By keyframe. */
  readonly sightings: readonly (readonly Sighting[])[];
  /** How many sightings keep a trail alive. A very short run asks for fewer. */
  readonly leastSightings: number;
}

/** While matches are in doubt, few variables and generous noise keep a wrong one from being explained away. */
const ROUGH_MODEL = { correlatedErrors: false, steadyDrift: false, outlines: false, sizes: true };
const ROUGH_CENTRE_NOISE = { white: 0.25, offset: 0 };
/** One closed loop can bring the next within reach. */
const MOST_ROUGH_ROUNDS = 4;
/** MacKay's fixed point gets most of the way in this many steps. */
const NOISE_STEPS_PER_ROUND = 4;
/** A round that moves the path by less than this many scene depths is the last. A long path sways more, as drift does. */
const SETTLED = 0.004;
/** … provided that the log of the centres' noise changed by less than this, as the path waits for it. */
const SETTLED_NOISE = 0.15;

/** An object must pay for its place, its size and its label: as much as this many unexplained sightings. */
const SIGHTINGS_PER_OBJECT = 2;

/** −2 log likelihood of all sightings and jumps, under fixed noise, as two searches end with different noise and objects. */
export function costOf({ draft, noise, sightings }: Pass): number {
  const { matchGate } = draft.settings;
  const explained = draft.trails.flatMap((trail) => {
    const radius = objectRadiusOf(draft, trail);
    return trail.sightings.map((seen) => Math.min(matchGate, misfit(draft, seen, trail.position, radius)));
  });
  const unexplained = sum(sightings.map(({ length }) => length)) - explained.length;
  const jumps = [...noise.jumps.keys()].map((keyframe) => Math.max(0, noise.jumpCost(keyframe)));
  return sum(explained) + sum(jumps) + matchGate * (unexplained + SIGHTINGS_PER_OBJECT * draft.trails.length);
}

function prune(draft: Draft, leastSightings: number): void {
  cutLoneReturns(draft);
  draft.trails = draft.trails.filter(
    (trail) => trail.sightings.length >= leastSightings && depthOf(draft, trail) > LEAST_DEPTH,
  );
}

/** Settles which sightings show which object, under a plain noise model. Returns the loops that it closed. */
export function associateGlobally({ draft, noise, sightings, leastSightings }: Pass): ClosedLoop[] {
  const loops: ClosedLoop[] = [];
  const roughProblem = (): Problem => new Problem(draft, ROUGH_MODEL);
  noise.typical = ROUGH_CENTRE_NOISE;
  for (let round = 0; round < MOST_ROUGH_ROUNDS; round++) {
    prune(draft, Math.min(3, leastSightings));
    const problem = roughProblem();
    solveWithJumps(problem, noise);
    problem.smoother.release();
    // Until groups have been matched, one object beside a like one from long before may be a coincidence.
    mergeDuplicates(draft, round === 0 ? RECENT_KEYFRAMES : Number.POSITIVE_INFINITY);
    const groups = draft.settings.closeLoops ? findRevisits(draft) : [];
    if (groups.length > 0) {
      const closing = roughProblem();
      loops.push(...closeLoops(closing, noise, groups));
      closing.smoother.release();
      mergeDuplicates(draft);
    } else if (round > 0) break;
  }
  if (draft.settings.reassociate) reassociate(draft, sightings);
  noise.typical = FIRST_CENTRE_NOISE;
  return loops;
}

function isSettled(before: readonly sim3.Similarity[], after: readonly sim3.Similarity[]): boolean {
  const centre = centroid(after.map(({ translation }) => translation));
  const radius = rootMeanSquare(after.map(({ translation }) => distance(translation, centre)));
  return rootMeanSquare(deviations(before, after)) < SETTLED * Math.max(1, radius ** 1.5);
}

/** Matches all sightings again on the draft's path, and drops the trails that are left with too few. */
export function rematch({ draft, sightings, leastSightings }: Pass): void {
  mergeDuplicates(draft);
  if (draft.settings.reassociate) reassociate(draft, sightings);
  prune(draft, leastSightings);
}

/** Alternates between the noise, the estimate and the association, under the full model. */
export function converge(pass: Pass): Problem {
  const { draft, noise } = pass;
  prune(draft, pass.leastSightings);
  for (let round = 1; ; round++) {
    const [before, { offset }] = [draft.poses, noise.typical];
    const problem = new Problem(draft);
    solveWithJumps(problem, noise);
    for (let step = 0; draft.settings.calibrate && step < NOISE_STEPS_PER_ROUND; step++) {
      reestimateNoise(problem, noise);
      problem.solve(noise, 1);
    }
    const isLearnt = Math.abs(Math.log(noise.typical.offset / offset)) < SETTLED_NOISE;
    if (round === draft.settings.rounds || (round > 1 && isLearnt && isSettled(before, draft.poses))) return problem;
    problem.smoother.release();
    rematch(pass);
  }
}
