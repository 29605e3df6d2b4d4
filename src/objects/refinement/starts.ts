import type { Camera } from '../../geometry/camera.js';
import * as sim3 from '../../geometry/sim3.js';
import { rootMeanSquare, sum } from '../../support/statistics.js';
import { type ClosedLoop, mismatchOf } from '../loops/loop-closure.js';
import type { OdometryStep } from '../odometry-noise.js';
import type { OnlineMapper } from '../online/online-mapper.js';
import type { SlamOptions } from '../options.js';
import type { Sighting } from '../sightings/sighting.js';
import type { Draft } from './draft.js';
import { firstTrails, hasReturns } from './first-trails.js';
import { NoiseModel } from './noise/noise-model.js';
import type { Problem } from './problem.js';
import { associateGlobally, converge, costOf, type Pass, rematch } from './search.js';
import { deadReckon, deviations } from './validation/validation.js';

/** What the online pass leaves for the last one. */
export interface OnlineOutcome {
  readonly camera: Camera;
  readonly mapper: OnlineMapper;
  readonly steps: readonly OdometryStep[];
  /** By keyframe. */
  readonly sightings: readonly (readonly Sighting[])[];
}

export interface Solution {
  readonly pass: Pass;
  readonly problem: Problem;
  readonly loops: readonly ClosedLoop[];
  /** The path of another search, which explains the sightings about as well. */
  readonly rival?: readonly sim3.Similarity[];
}

/** The online noise is generous, to keep objects in the gate. The last pass starts from this share of it. */
const FIRST_NOISE_SHARE = 1 / 3;
/** The share of the followed sightings that a sound result still explains. */
const LEAST_EXPLAINED = 0.7;
/** A path that moves by less than this many scene depths on each axis was never far enough off to mislead a match. */
const SLIGHT_CORRECTION = 0.01;
/** Beyond this, the input's own path is too far off to match small objects on. */
const GROSS_CORRECTION = 0.02;
/** σ of one sighting's cost, which is χ² in three dimensions, with outliers. */
const COST_NOISE = 3;

export function firstNoise(draft: Draft, { noise }: SlamOptions): NoiseModel {
  return new NoiseModel(draft, {
    rotation: FIRST_NOISE_SHARE * noise.rotation,
    translation: FIRST_NOISE_SHARE * noise.translation,
    scaleDrift: FIRST_NOISE_SHARE * noise.scaleDrift,
  });
}

export function startPass(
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
    const inBurst = mapper.isInBurst(keyframe);
    if (inBurst && kind === 'slip') noise.allowDrift(keyframe, keyframe, mismatch);
    else noise.allowJump(keyframe, mismatch);
  }
  const leastSightings = Math.min(options.refinement.minObservations, Math.ceil(steps.length / 4));
  return { draft, noise, sightings, leastSightings };
}

/**
 * `online` starts from the online pass's path and matches, `hindsight` without its matches across time, and `given`
 * matches across time on the input's own path, and `fresh` searches from that path, with none of the online faults.
 */
type Start = 'online' | 'hindsight' | 'given' | 'fresh';

/** Undefined if the search went astray, which shows in the many sightings that no object explains any more. */
function searchFrom(online: OnlineOutcome, options: SlamOptions, start: Start): Solution | undefined {
  const poses = start === 'given' || start === 'fresh' ? deadReckon(online.steps) : online.mapper.poses();
  let pass = startPass(online, options, poses, start === 'online');
  if (start === 'fresh') pass = { ...pass, noise: firstNoise(pass.draft, options) };
  const countExplained = (): number =>
    sum(pass.draft.trails.map(({ sightings: { length } }) => (length >= pass.leastSightings ? length : 0)));
  const followed = countExplained();
  if (start === 'given') rematch(pass);
  const found = start === 'given' ? [] : associateGlobally(pass);
  const loops = [...(start === 'hindsight' || start === 'fresh' ? [] : online.mapper.loops), ...found];
  const problem = converge(pass);
  return countExplained() >= LEAST_EXPLAINED * followed ? { pass, problem, loops } : undefined;
}

/**
 * Noise that is estimated from below can settle too low, where a false jump or a wrong match stands in for steady
 * drift. So this goes on from a solution with no jumps and much drift, and lets the sightings bring back what they need.
 */
function searchFromAbove({ pass: found, loops }: Solution, options: SlamOptions): Solution {
  const draft = { ...found.draft, trails: found.draft.trails.map((trail) => ({ ...trail })) };
  const noise = firstNoise(draft, options);
  const step = noise.step.map((sigma, kind) => Math.max(sigma, found.noise.step[kind]));
  noise.raiseTo({ step, rate: step.map((sigma) => sigma / 2) });
  const pass = { ...found, draft, noise };
  return { pass, problem: converge(pass), loops };
}

/**
 * Starts from the online pass's path and matches. A match across time may have been made on a bent path, and would hold
 * the search there. So a large correction is challenged from other starts, and the sightings choose.
 */
export function searchFromOnline(online: OnlineOutcome, options: SlamOptions): Solution | undefined {
  const given = deadReckon(online.steps);
  const solutions: Solution[] = [];
  const consider = (solution: Solution | undefined, replaced?: Solution): void => {
    if (replaced) solutions.splice(solutions.indexOf(replaced), 1);
    if (solution) solutions.push(solution);
    solutions.sort((a, b) => costOf(a.pass) - costOf(b.pass));
    for (const { problem } of solutions.splice(2)) problem.smoother.release();
  };
  const attempt = (start: Start): void => consider(searchFrom(online, options, start));
  const correction = (): number =>
    solutions.length > 0 ? rootMeanSquare(deviations(given, solutions[0].pass.draft.poses)) : Number.POSITIVE_INFINITY;
  const margin = COST_NOISE * Math.sqrt(sum(online.sightings.map(({ length }) => length)));
  const contenders = (): Solution[] =>
    solutions.filter(({ pass }) => costOf(pass) - costOf(solutions[0].pass) <= margin);
  attempt('online');
  if (correction() >= SLIGHT_CORRECTION && hasReturns(online.mapper)) attempt('hindsight');
  // One wrong match can pass for a jump.
  const isBold = correction() >= SLIGHT_CORRECTION || solutions[0].pass.noise.jumps.size > 0;
  if (isBold && correction() < GROSS_CORRECTION) attempt('given');
  else if (isBold && options.refinement.calibrate) {
    attempt('fresh');
    for (const solution of contenders()) {
      const settled = searchFromAbove(solution, options);
      // It is the same search taken further, so it needs only to be no worse.
      const isWorse = costOf(settled.pass) > costOf(solution.pass) + margin;
      (isWorse ? settled : solution).problem.smoother.release();
      if (!isWorse) consider(settled, solution);
    }
  }
  const [best, rival] = contenders();
  for (const { problem } of solutions.slice(1)) problem.smoother.release();
  return rival ? { ...best, rival: rival.pass.draft.poses } : best;
}
