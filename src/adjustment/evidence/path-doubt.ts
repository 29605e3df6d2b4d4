import { fitSimilarity } from '../../geometry/fit-similarity.js';
import * as sim3 from '../../geometry/sim3.js';
import { add, distance, norm, subtract, type Vec3 } from '../../geometry/vector.js';
import type { View } from '../../scene/elements.js';
import type { Scene } from '../../scene/scene.js';
import { sceneDepthOf } from '../../scene/visibility.js';
import { rootMeanSquare } from '../../support/statistics.js';
import { GivenMotion, type GivenView } from '../given-motion.js';
import { SIDE } from './loose-equations.js';
import { LooseProblem } from './loose-problem.js';
import { bundlesWithin, byRegion, chooseViews, partsOf } from './sample.js';

/** How wrong the points say that their own path may be. Lengths are root mean squares, in scene depths. */
export interface PathDoubt {
  /** How far the path moves once the lens is freed, and each frame may zoom and shift. */
  readonly camera: number;
  /** The error to expect from how differently the regions of the picture pull on the path. */
  readonly regions: number;
  /** Both together: the error to expect of the path. */
  readonly path: number;
  /** The same for the focal length, as a share of it. */
  readonly focalLength: number;
  /** For some keyframes in the order of time: the error to expect there, and of the step from the one before. */
  readonly along: readonly { readonly time: number; readonly error: number; readonly step: number }[];
}

/**
 * Tracks share errors beyond their region of the picture: they all slip along edges, or lag in blur. The regions'
 * disagreement is multiplied by this, which brings the whole doubt near the true error of real and rendered videos.
 */
const UNSEEN = 3;

/** How each camera moves in a solution, beyond a similarity of its part. Points say nothing of how parts lie to each other. */
function movesOf(solution: Float64Array, views: readonly View[], parts: readonly number[]): Vec3[] {
  const moves: Vec3[] = [];
  for (const part of new Set(parts)) {
    const ranks = [...views.keys()].filter((rank) => parts[rank] === part);
    const moved = ranks.map((rank) => {
      const [x, y, z] = solution.subarray(SIDE * rank + 3);
      return add(views[rank].centre, [x, y, z]);
    });
    const back = fitSimilarity(
      moved,
      ranks.map((rank) => views[rank].centre),
    );
    for (const [index, rank] of ranks.entries())
      moves[rank] = subtract(sim3.apply(back, moved[index]), views[rank].centre);
  }
  return moves;
}

/** The user's trajectory carries the path over what the points hardly link. */
function holdGivenSteps(
  problem: LooseProblem,
  views: readonly View[],
  given: readonly GivenView[],
  depth: number,
): void {
  if (given.length < 2) return;
  const motion = new GivenMotion(given, depth);
  let next = 0;
  for (const [rank, { time }] of views.entries()) {
    const first = next;
    while (next < given.length && given[next].view.time < time) next++;
    if (rank === 0 || next === 0 || next === given.length) continue;
    const growth = Math.sqrt(Math.max(1, next - first));
    const unit = motion.scaleAt(given[next].view) ?? 1;
    problem.holdStep(rank, growth * motion.noise.rotation, growth * unit * motion.noise.translation);
  }
}

/**
 * Asks two questions of one linearisation, and changes nothing. A random split of the points would answer neither, as
 * both of its halves share every error of the lens, and of neighbouring tracks.
 */
export function doubtPath(scene: Scene, given: readonly GivenView[]): PathDoubt {
  const views = chooseViews(scene.views);
  const bundles = bundlesWithin(views);
  const depth = sceneDepthOf(scene.views);
  const problem = new LooseProblem(scene.lens, views, byRegion(bundles), depth);
  holdGivenSteps(problem, views, given, depth);
  const held = problem.step(false);
  const influences = problem.influences().map((influence) => influence.map((move) => UNSEEN * move));
  // Objects, and the views that are left out, also have a say in the estimate. The difference of two steps is free of that.
  const solutions = [problem.step(true).map((move, at) => move - held[at]), ...influences];
  problem.release();
  const parts = partsOf(views, bundles);
  const moves = solutions.map((solution) => movesOf(solution, views, parts));
  const [camera, ...regions] = moves.map((some) => rootMeanSquare(some.map(norm)) / depth || 0);
  return {
    camera,
    regions: Math.hypot(...regions),
    path: Math.hypot(camera, ...regions),
    focalLength: Math.hypot(...solutions.map((solution) => solution[SIDE * views.length])),
    along: views.map(({ time }, rank) => ({
      time,
      error: Math.hypot(...moves.map((some) => norm(some[rank]))) / depth,
      step:
        parts[rank] === parts[rank - 1]
          ? Math.hypot(...moves.map((some) => distance(some[rank], some[rank - 1]))) / depth
          : 0,
    })),
  };
}
