import { fitSimilarity } from '../../../geometry/fit-similarity.js';
import * as se3 from '../../../geometry/se3.js';
import * as sim3 from '../../../geometry/sim3.js';
import { subtract } from '../../../geometry/vector.js';
import { clamp, sum } from '../../../support/statistics.js';
import type { OdometryStep } from '../../odometry-noise.js';
import type { Draft, Trail } from '../draft.js';
import type { NoiseModel } from '../noise/noise-model.js';
import type { Problem } from '../problem.js';
import { misfitsOn } from './held-out.js';

export function deadReckon(steps: readonly OdometryStep[]): sim3.Similarity[] {
  let pose = sim3.identity;
  return steps.map(({ motion }) => {
    pose = sim3.compose(pose, { ...motion, scale: 1 });
    return pose;
  });
}

/** The path whose every step lies its share of the way from the odometry's to the refined one. */
export function blendPath(
  steps: readonly OdometryStep[],
  refined: readonly sim3.Similarity[],
  shares: readonly number[],
): sim3.Similarity[] {
  let pose = sim3.identity;
  return steps.map(({ motion }, keyframe) => {
    const share = shares[keyframe];
    const step = sim3.compose(sim3.inverse(refined[Math.max(0, keyframe - 1)]), refined[keyframe]);
    pose = sim3.compose(pose, { ...se3.interpolate(motion, step, share), scale: step.scale ** share });
    return pose;
  });
}

/** How far each coordinate of a path lies from the reference, once no similarity can bring them closer. */
export function deviations(poses: readonly se3.Pose3[], reference: readonly se3.Pose3[]): number[] {
  const [from, to] = [poses, reference].map((path) => path.map(({ translation }) => translation));
  const alignment = fitSimilarity(from, to);
  return from.flatMap((position, index) => subtract(sim3.apply(alignment, position), to[index]));
}

/**
 * By keyframe, whether objects that had no say in the correction of the step to it prefer the corrected path to the
 * given one. The path is solved without each group of objects in turn, and each object votes on the steps between its
 * first and last sighting. The problem is left near its solution.
 */
export function findSupportedSteps(draft: Draft, problem: Problem, noise: NoiseModel): boolean[] {
  const solved: Draft = { ...draft };
  const byWeight = draft.trails.toSorted((a, b) => b.sightings.length - a.sightings.length);
  const asSolved = new Map(byWeight.map((trail) => [trail, trail.position]));
  const misfits = (path: readonly sim3.Similarity[], trails: readonly Trail[]): number[] => {
    for (const [trail, position] of asSolved) trail.position = position;
    return misfitsOn(path, trails, solved, noise);
  };
  const folds = Math.min(draft.settings.validationGroups, byWeight.length);
  const onGiven = misfits(deadReckon(draft.steps), byWeight);
  const tallies = draft.steps.map(() => ({ votes: 0, voters: 0 }));
  for (let fold = 0; fold < folds && folds > 1; fold++) {
    const heldOut = byWeight.filter((_, rank) => rank % folds === fold);
    problem.solve(noise, 1, new Set(heldOut));
    misfits(draft.poses, heldOut).forEach((misfit, index) => {
      const { sightings } = heldOut[index];
      // The root of the log likelihood ratio keeps one wrongly matched object, which can be very sure, from deciding.
      const preference = onGiven[fold + folds * index] - misfit;
      const vote = Math.sign(preference) * Math.sqrt(Math.abs(preference));
      for (const tally of tallies.slice(sightings[0].keyframe + 1, sightings[sightings.length - 1].keyframe + 1)) {
        tally.votes += vote;
        tally.voters++;
      }
    });
  }
  return tallies.map(({ votes, voters }) => votes > draft.settings.leastSupport * Math.sqrt(voters));
}

/** Whether the path only leads from object to object: none is seen both early and late, as round a table or a loop. */
export const isChain = ({ trails, steps }: Draft): boolean =>
  trails.every(({ sightings }) => sightings[sightings.length - 1].keyframe - sightings[0].keyframe < steps.length / 2);

/** How far along the correction from `given` to `corrected` another path lies, as a multiple of it. */
export function reachOfPath(
  path: readonly se3.Pose3[],
  given: readonly se3.Pose3[],
  corrected: readonly se3.Pose3[],
): number {
  const [correction, other] = [corrected, path].map((poses) => deviations(poses, given));
  return sum(correction.map((move, k) => move * other[k])) / sum(correction.map((move) => move * move)) || 0;
}

/**
 * The largest share of a correction that does no harm, if the truth lies `mean` ± `sigma` of the way along it. Going
 * twice as far as the truth is just as wrong as staying, so the share is twice the least plausible reach.
 */
export const harmlessShare = ({ mean, sigma }: { mean: number; sigma: number }, margin: number): number =>
  clamp(2 * (Math.min(mean, 1) - (margin * sigma) / Math.max(mean, 1)), 0, 1);
