import * as sim3 from '../geometry/sim3.js';
import { diagonalMatrix } from '../linalg/dense.js';
import type { ObjectEvidence } from '../objects/joint.js';
import { remember } from '../odometry/estimators/remember.js';
import { triangulate } from '../odometry/estimators/triangulation.js';
import type { View } from '../scene/elements.js';
import type { Scene } from '../scene/scene.js';
import { pointsOf } from '../scene/visibility.js';
import { packSimilarity, SIM3 } from '../smoother/manifolds.js';
import { PoseFactor } from '../smoother/pose-factor.js';
import { Smoother } from '../smoother/smoother.js';
import { carryScene } from './carry.js';
import type { GivenView } from './given-motion.js';
import type { AdjustmentSettings } from './options.js';
import { SceneProblem } from './scene-problem.js';

export interface JointOutcome {
  /** The factor on the points' information: under 1 where the objects showed that they err more than they scatter. */
  readonly pointWeight: number;
  /** The objects' cost on the path that points at full weight give, over that on the objects' own. */
  readonly objectStrain: number;
}

/** Errors that tracks share, as through a wrong lens, don't show in their scatter. They are sought in these steps. */
const POINT_WEIGHTS = [1, 1e-2, 1e-4];
/** The objects' own path fits their errors too, so a right path costs them more. With few of them, by this much. */
const CHANCE = 25;
const HELD = diagonalMatrix(SIM3.isLength.map(() => 1e6));

const posesOf = (views: readonly View[]): sim3.Similarity[] =>
  views.map(({ worldFromCamera }) => ({ ...worldFromCamera, scale: 1 }));

/** How badly the objects, each at its best place, fit a path. */
function objectCost(objects: ObjectEvidence, path: readonly sim3.Similarity[]): number {
  const smoother = new Smoother({ propagation: 0 });
  const keys = path.map((pose) => smoother.addVariable(SIM3, packSimilarity(pose)));
  for (const [index, key] of keys.entries()) smoother.addFactor(new PoseFactor([key], path[index], HELD));
  objects.addTo(smoother, keys, path);
  const { cost } = smoother.optimize({ maxIterations: 8, tolerance: 1e-3 });
  smoother.release();
  return cost + CHANCE;
}

/**
 * Adjusts poses, points, objects and the lens together, starting from the path that the objects gave. The points get
 * the most weight at which the objects can still agree with them.
 */
export function adjustJointly(
  scene: Scene,
  keyframes: readonly View[],
  objects: ObjectEvidence,
  given: readonly GivenView[],
  options: AdjustmentSettings,
): JointOutcome {
  scene.transform(sim3.inverse(objects.worldFromMap));
  carryScene(scene, keyframes, objects.poses);
  const points = [...pointsOf(scene.views)];
  for (const point of points) if (point.observations.length > 1 && !point.isAnchor) triangulate(scene.lens, point);
  const restart = remember(scene.lens, scene.views, points);
  const least = objectCost(objects, objects.poses);
  const strains: number[] = [];
  for (const weight of POINT_WEIGHTS) {
    restart();
    const problem = new SceneProblem(scene, given, weight);
    objects.addTo(
      problem.smoother,
      keyframes.map((view) => problem.keyOf(view)),
      posesOf(keyframes),
    );
    problem.solve(options.iterations);
    strains.push(objectCost(objects, posesOf(keyframes)) / least);
    if (strains[strains.length - 1] <= options.mostStrain) break;
  }
  scene.transform(objects.worldFromMap);
  scene.allViews();
  return { pointWeight: POINT_WEIGHTS[strains.length - 1], objectStrain: strains[0] };
}
