import * as sim3 from '../geometry/sim3.js';
import type { ObjectEvidence } from '../objects/joint.js';
import { triangulate } from '../odometry/estimators/triangulation.js';
import type { View } from '../scene/elements.js';
import type { Scene } from '../scene/scene.js';
import { pointsOf } from '../scene/visibility.js';
import { carryScene } from './carry.js';
import type { GivenView } from './given-motion.js';
import type { AdjustmentSettings } from './options.js';
import { SceneProblem } from './scene-problem.js';

/** Adjusts poses, points, objects and the lens together, starting from the path that the objects gave. */
export function adjustJointly(
  scene: Scene,
  keyframes: readonly View[],
  objects: ObjectEvidence,
  given: readonly GivenView[],
  options: AdjustmentSettings,
): void {
  scene.transform(sim3.inverse(objects.worldFromMap));
  carryScene(scene, keyframes, objects.poses);
  for (const point of pointsOf(scene.views)) if (point.observations.length > 1) triangulate(scene.lens, point);
  const problem = new SceneProblem(scene, given, 1);
  objects.addTo(
    problem.smoother,
    keyframes.map((view) => problem.keyOf(view)),
    keyframes.map((view) => ({ ...view.worldFromCamera, scale: 1 })),
  );
  problem.solve(options.iterations);
  scene.transform(objects.worldFromMap);
}
