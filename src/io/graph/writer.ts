import type { FactorGraph, GraphFactor, GraphVariable } from '../../gapslam/graph.js';
import * as so3 from '../../geometry/so3.js';

/** The text of an `.fg` file. Numbers keep every digit. */
export function formatGraph(graph: FactorGraph): string {
  const variables = graph.variables.map((variable) => ['Variable', ...variableFields(variable)]);
  const factors = graph.factors.map((factor) => ['Factor', ...factorFields(factor)]);
  return [...variables, ...factors].map((fields) => `${fields.join(' ')}\n`).join('');
}

function variableFields({ kind, name, values }: GraphVariable): (string | number)[] {
  if (kind !== 'SE3') return [kind === 'SE2' ? 'Pose' : 'Landmark', kind, name, ...values];
  const [x, y, z, qx, qy, qz, qw] = values;
  return ['Pose', kind, name, x, y, z, ...so3.log([qx, qy, qz, qw])];
}

function factorFields(factor: GraphFactor): (string | number)[] {
  switch (factor.type) {
    case 'posePrior': {
      const name = factor.mean.length === 3 ? 'UnarySE2ApproximateGaussianPriorFactor' : 'UnarySE3Factor';
      return [name, factor.pose, ...poseFields(factor.mean), 'covariance', ...factor.covariance];
    }
    case 'odometry': {
      const name = `SE${factor.mean.length === 3 ? 2 : 3}RelativeGaussianLikelihoodFactor`;
      return [name, factor.from, factor.to, ...poseFields(factor.mean), 'covariance', ...factor.covariance];
    }
    case 'landmarkPrior':
      if (factor.mean.length !== 2) throw new Error(`The .fg grammar has no prior for the 3D point ${factor.landmark}`);
      return ['UnaryR2GaussianPriorFactor', factor.landmark, ...factor.mean, 'covariance', ...factor.covariance];
    case 'range':
      return ['SE2R2RangeGaussianLikelihoodFactor', factor.pose, factor.landmark, factor.range, factor.sigma];
    case 'bearing': {
      const bounds = boundFields(factor.minRange, factor.maxRange);
      return ['SE2R2BearingLikelihoodFactor', factor.pose, factor.landmark, factor.bearing, factor.sigma, ...bounds];
    }
    case 'projection': {
      const { fx, fy, cx, cy } = factor.intrinsics;
      return [
        ...['CameraProjectionFactor', factor.pose, factor.landmark, ...factor.pixel],
        ...['covariance', ...factor.covariance, 'camparams', fx, fy, cx, cy],
        ...boundFields(factor.minDepth, factor.maxDepth),
      ];
    }
  }
}

/** Factors put a quaternion's w first. */
const poseFields = (mean: readonly number[]): readonly number[] =>
  mean.length === 3 ? mean : [...mean.slice(0, 3), mean[6], ...mean.slice(3, 6)];

function boundFields(least: number | undefined, most: number | undefined): number[] {
  if (most !== undefined) return [least ?? 0, most];
  return least === undefined ? [] : [least];
}
