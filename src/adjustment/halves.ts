import { fitSimilarity } from '../geometry/fit-similarity.js';
import type { Pose3 } from '../geometry/se3.js';
import * as se3 from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import { distance, type Vec3 } from '../geometry/vector.js';
import { bundlesOf } from '../odometry/estimators/bundle-adjustment.js';
import { remember } from '../odometry/estimators/point-system.js';
import type { Bundle } from '../odometry/estimators/triangulation.js';
import type { ScenePoint, View } from '../scene/elements.js';
import type { Scene } from '../scene/scene.js';
import { sceneDepthOf } from '../scene/visibility.js';
import { mean, median, rootMeanSquare } from '../support/statistics.js';
import type { GivenView } from './given-motion.js';
import { SceneProblem } from './scene-problem.js';

/** How far two halves of the points disagree, when each places the cameras alone. Lengths are in scene depths. */
export interface Disagreement {
  /** Half the root mean square distance between the two paths: what the path from all points may be off by. */
  readonly path: number;
  /** For each keyframe of the scene, by how much the two differ on the step to it. */
  readonly steps: readonly number[];
  /** Half the difference of the focal lengths, as a share of them. */
  readonly focalLength: number;
}

const ITERATIONS = 4;

/** How far out in the picture a point was seen. */
const offCentreOf = ({ observations }: Bundle): number =>
  mean(observations.map(({ measurement }) => Math.hypot(measurement[0], measurement[1])));

/** For each view, a number that it shares with just those that points link it to, directly or through others. */
function partsOf(views: readonly View[]): number[] {
  const partOf = new Map<View, number>();
  const reached = new Set<ScenePoint>();
  for (const [part, first] of views.entries()) {
    const members = new Set(partOf.has(first) ? [] : [first]);
    // Iterating a Set also visits what is added on the way.
    for (const member of members) {
      partOf.set(member, part);
      for (const { point } of member.observations) {
        if (!reached.has(point)) for (const { view } of point.observations) members.add(view);
        reached.add(point);
      }
    }
  }
  return views.map((view) => partOf.get(view) as number);
}

/**
 * Adjusts the scene to the points of the picture's middle, and to those of its rim, and puts it back as it was. A wrong
 * or changing lens, and errors that neighbouring tracks share, would hide from a random split.
 */
export function compareHalves(scene: Scene, given: readonly GivenView[]): Disagreement {
  const { lens, views } = scene;
  const bundles = bundlesOf(views).filter(({ observations }) => observations.length > 2);
  const radii = bundles.map(offCentreOf);
  const middle = median(radii);
  const restore = remember(
    lens,
    views,
    bundles.map(({ point }) => point),
  );
  const [inner, outer] = [true, false].map((isInner): { poses: Pose3[]; focalLength: number } => {
    new SceneProblem(
      scene,
      given,
      1,
      bundles.filter((_, index) => radii[index] < middle === isInner),
    ).solve(ITERATIONS);
    const found = { poses: views.map(({ worldFromCamera }) => worldFromCamera), focalLength: lens.camera.fx };
    restore();
    return found;
  });
  scene.allViews();
  const depth = sceneDepthOf(views);
  // Points say nothing of how two parts that share none lie to each other, so each part is compared by itself.
  const parts = partsOf(views);
  const fits = new Map<number, sim3.Similarity>();
  for (const part of new Set(parts)) {
    const centresOf = (poses: readonly Pose3[]): Vec3[] =>
      poses.filter((_, index) => parts[index] === part).map(({ translation }) => translation);
    fits.set(part, fitSimilarity(centresOf(inner.poses), centresOf(outer.poses)));
  }
  const moved = inner.poses.map((pose, index) => sim3.applyToPose(fits.get(parts[index]) as sim3.Similarity, pose));
  const stepOf = (poses: readonly Pose3[], index: number): Vec3 =>
    se3.between(poses[Math.max(0, index - 1)], poses[index]).translation;
  return {
    path:
      rootMeanSquare(moved.map(({ translation }, index) => distance(translation, outer.poses[index].translation))) /
      depth /
      2,
    steps: moved.map((_, index) =>
      parts[index] === parts[index - 1] ? distance(stepOf(moved, index), stepOf(outer.poses, index)) / depth : 0,
    ),
    focalLength: Math.abs(Math.log(inner.focalLength / outer.focalLength)) / 2,
  };
}
