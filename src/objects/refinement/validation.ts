import { fitSimilarity } from '../../geometry/fit-similarity.js';
import * as se3 from '../../geometry/se3.js';
import * as sim3 from '../../geometry/sim3.js';
import { subtract } from '../../geometry/vector.js';
import { mean, sum } from '../../support/statistics.js';
import type { OdometryStep } from '../odometry-noise.js';
import type { Draft } from './draft.js';
import type { NoiseModel } from './noise-model.js';
import type { Problem } from './problem.js';

/** Each fold costs a solve. A long run gets fewer, as each of them then holds many objects anyway. */
const foldsFor = (keyframes: number): number => (keyframes > 1000 ? 4 : 12);
/** Scatter of this share of the correction leaves none of it. It is under 1 because a few folds give only a rough figure. */
const NO_SUPPORT = 0.65;

export function deadReckon(steps: readonly OdometryStep[]): sim3.Similarity[] {
  let pose = sim3.identity;
  return steps.map(({ motion }) => {
    pose = sim3.compose(pose, { ...motion, scale: 1 });
    return pose;
  });
}

/** The path whose every step lies `share` of the way from the odometry's to the refined one. */
export function blendPath(
  steps: readonly OdometryStep[],
  refined: readonly sim3.Similarity[],
  share: number,
): sim3.Similarity[] {
  let pose = sim3.identity;
  return steps.map(({ motion }, keyframe) => {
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
 * The share of the path's correction that does not hang on which objects happened to be seen. A jackknife over groups
 * of objects measures how much of the correction is their own errors, with no trust in the noise model.
 * The problem is left solved as it was found.
 */
export function supportedShare(draft: Draft, problem: Problem, noise: NoiseModel): number {
  const refined = draft.poses;
  const folds = Math.min(foldsFor(refined.length), draft.trails.length);
  const correction = sum(deviations(deadReckon(draft.steps), refined).map((deviation) => deviation ** 2));
  if (folds < 2 || !(correction > 1e-18)) return 0;
  const byWeight = draft.trails.toSorted((a, b) => b.sightings.length - a.sightings.length);
  const trials = Array.from({ length: folds }, (_, fold) => {
    problem.solve(noise, 1, new Set(byWeight.filter((_, rank) => rank % folds === fold)));
    return deviations(draft.poses, refined);
  });
  problem.solve(noise, 4);
  const scatter = sum(
    trials[0].map((_, coordinate) => {
      const values = trials.map((trial) => trial[coordinate]);
      const middle = mean(values);
      return (folds - 1) * mean(values.map((value) => (value - middle) ** 2));
    }),
  );
  return Math.max(0, 1 - (scatter / (NO_SUPPORT * correction)) ** 2);
}
