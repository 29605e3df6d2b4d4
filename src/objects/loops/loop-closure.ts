import * as sim3 from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import { distance, norm, type Vec3 } from '../../geometry/vector.js';
import { huber, type Key } from '../../smoother/factor.js';
import type { Trail } from '../refinement/draft.js';
import { LinearFactor } from '../refinement/factors.js';
import type { NoiseModel } from '../refinement/noise/noise-model.js';
import type { Problem } from '../refinement/problem.js';
import type { Revisit } from './revisits.js';

/** The keyframes between which a group of objects was out of sight, and how many of them were recognised. */
export interface ClosedLoop {
  readonly from: number;
  readonly to: number;
  readonly objects: number;
}

/** A mismatch between visits that are fewer keyframes apart than this is a jump. */
const LONGEST_BREAK = 10;

/** How much a similarity turns, how far it moves a point, and its log scale. */
export function mismatchOf(similarity: sim3.Similarity, point: Vec3): Vec3 {
  const turn = norm(so3.log(similarity.rotation));
  return [turn, distance(sim3.apply(similarity, point), point), Math.abs(Math.log(similarity.scale))];
}

type Seen = Pick<Trail, 'sightings'>;

export function loopOf(pairs: readonly { readonly earlier: Seen; readonly later: Seen }[]): ClosedLoop {
  const left = Math.max(...pairs.map(({ earlier: { sightings } }) => sightings[sightings.length - 1].keyframe));
  const returned = Math.min(...pairs.map(({ later }) => later.sightings[0].keyframe));
  return { from: Math.min(left + 1, returned), to: Math.max(left + 1, returned), objects: pairs.length };
}

/** Draws two objects together, whose positions differ by about `sigma` if they are one. A wrong tie can yield. */
export function tieBetween(keys: readonly Key[], sigma: number): LinearFactor {
  const tie = new LinearFactor(keys, [1, -1], 3, huber(2));
  tie.gains.fill(2 / sigma);
  return tie;
}

/**
 * Bends the path until each recognised object meets its twin. The two are only tied, so merging them is left
 * to the test that all duplicates must pass.
 */
export function closeLoops(problem: Problem, noise: NoiseModel, recognitions: readonly Revisit[]): ClosedLoop[] {
  const keyOf = new Map(problem.terms.map(({ trail, key }) => [trail, key]));
  const loops = recognitions.map(({ pairs, targetFromSource }) => {
    for (const { target: earlier, source: later } of pairs) {
      const keys = [earlier, later].flatMap(({ trail }) => keyOf.get(trail) ?? []);
      problem.smoother.addFactor(tieBetween(keys, Math.hypot(earlier.sigma, later.sigma)));
    }
    // The steps between the visits must be loose enough to hold the whole mismatch, be they three or three hundred.
    const loop = loopOf(pairs.map(({ source, target }) => ({ earlier: target.trail, later: source.trail })));
    const { from, to } = loop;
    const mismatch = mismatchOf(targetFromSource, pairs[0].source.position);
    const last = Math.min(to, problem.drifts.length);
    noise.allowDrift(from, last, mismatch);
    if (last - from < LONGEST_BREAK) noise.allowJump(noise.likeliestJump(from, last), mismatch);
    return loop;
  });
  problem.solve(noise, 15);
  return loops;
}
