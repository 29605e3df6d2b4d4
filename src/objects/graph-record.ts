import type { FactorGraph, GraphFactor } from '../gapslam/graph.js';
import { fromPose3 } from '../gapslam/graph-factors.js';
import type { Camera } from '../geometry/camera.js';
import * as sim3 from '../geometry/sim3.js';
import { scale, type Vec2 } from '../geometry/vector.js';
import { diagonalMatrix } from '../linalg/dense.js';
import type { MapEstimate } from './map-estimate.js';
import type { OdometryStep } from './odometry-noise.js';
import type { SlamOptions } from './options.js';

/**
 * The associated graph in the trajectory's frame and unit. The grammar has no scale variable, so the estimated
 * scale of each keyframe is folded into its odometry.
 */
export function recordGraph(
  estimate: MapEstimate,
  steps: readonly OdometryStep[],
  worldFromMap: sim3.Similarity,
  { fx, fy, cx, cy }: Camera,
  { noise, inference }: SlamOptions,
): FactorGraph {
  const unit = worldFromMap.scale;
  const poses = estimate.poses.map((pose) => sim3.compose(worldFromMap, pose));
  const covarianceOf = (sigmas: readonly number[], length: number): number[] =>
    diagonalMatrix(sigmas.slice(0, 6).map((sigma, k) => (k < 3 ? sigma : sigma * length) ** 2));
  const byKeyframe = poses.map((_, index): GraphFactor[] => {
    if (index === 0) {
      const covariance = covarianceOf(new Array<number>(6).fill(noise.firstPose), unit);
      return [{ type: 'posePrior', pose: 'X0', mean: fromPose3(worldFromMap), covariance }];
    }
    const { rotation, translation } = steps[index].motion;
    const length = poses[index - 1].scale;
    const mean = fromPose3({ rotation, translation: scale(translation, length) });
    const covariance = covarianceOf(estimate.odometrySigmas[index], length);
    return [{ type: 'odometry', from: `X${index - 1}`, to: `X${index}`, mean, covariance }];
  });
  for (const { object, sightings, sigmas } of estimate.objects) {
    sightings.forEach(({ keyframe, pixel }, index) => {
      const [sigmaX, sigmaY]: Vec2 = sigmas[index];
      byKeyframe[keyframe].push({
        type: 'projection',
        pose: `X${keyframe}`,
        landmark: `L${object.id}`,
        pixel,
        covariance: [sigmaX ** 2, 0, 0, sigmaY ** 2],
        intrinsics: { fx, fy, cx, cy },
        minDepth: inference.minDepth * unit,
        maxDepth: inference.maxDepth * unit,
      });
    });
  }
  return {
    variables: [
      ...poses.map((pose, index) => ({ name: `X${index}`, kind: 'SE3' as const, values: fromPose3(pose) })),
      ...estimate.objects.map(({ object }) => ({
        name: `L${object.id}`,
        kind: 'R3' as const,
        values: sim3.apply(worldFromMap, object.position),
      })),
    ],
    factors: byKeyframe.flat(),
  };
}
