import type { Similarity } from '../../../geometry/sim3.js';
import { evaluate, type Factor, type Key } from '../../../smoother/factor.js';
import { packSimilarity, SIM3 } from '../../../smoother/manifolds.js';
import { PoseFactor } from '../../../smoother/pose-factor.js';
import { Smoother } from '../../../smoother/smoother.js';
import { sum } from '../../../support/statistics.js';
import { carryPoint, type Draft, type Trail, triangulate } from '../draft.js';
import type { NoiseModel } from '../noise/noise-model.js';
import { HELD } from '../problem.js';
import { addTrail, weighTrails } from '../trail-terms.js';

/** Room for the Jacobian of any of a trail's factors. */
const STRIDE = 16;

/**
 * How badly each of some trails fits a path on which they have no say: −log likelihood, up to a constant that is the
 * same for every path, since their outlines and noise are those of the draft.
 */
export function misfitsOn(
  path: readonly Similarity[],
  trails: readonly Trail[],
  draft: Draft,
  noise: NoiseModel,
): number[] {
  const smoother = new Smoother({ propagation: 0 });
  const poses: Key[] = [];
  for (const { keyframe } of trails.flatMap(({ sightings }) => sightings)) {
    if (poses[keyframe] !== undefined) continue;
    poses[keyframe] = smoother.addVariable(SIM3, packSimilarity(path[keyframe]));
    smoother.addFactor(new PoseFactor([poses[keyframe]], path[keyframe], HELD));
  }
  const terms = trails.map((trail) => {
    const start = triangulate({ ...draft, poses: [...path] }, trail.sightings, carryPoint(trail, draft.poses, path));
    return addTrail(smoother, poses, draft, trail, draft.settings, start);
  });
  weighTrails(terms, noise);
  smoother.optimize({ maxIterations: 3, tolerance: 1e-3 });
  const system = new Float64Array(2 * STRIDE);
  const costOf = (factor: Factor): number => {
    const at = factor.keys.map((key) => smoother.locate(key));
    const squared = evaluate(factor, smoother.values, at, system, STRIDE, false);
    return factor.kernel ? factor.kernel.cost(squared) : squared / 2;
  };
  const misfits = terms.map(({ centres, offsets }) => sum([...centres, ...offsets].map(costOf)));
  smoother.release();
  return misfits;
}
