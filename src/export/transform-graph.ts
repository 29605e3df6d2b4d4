import type { FactorGraph, GraphFactor } from '../gapslam/graph.js';
import * as sim3 from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import { transformCovariance } from '../objects/beliefs.js';
import { InputError } from '../support/errors.js';
import { spatialPoint, spatialPose } from './graph-values.js';

function movePose(newFromOld: sim3.Similarity, values: readonly number[]): number[] {
  const { translation, rotation } = sim3.applyToPose(newFromOld, spatialPose(values));
  return values.length === 3 ? [translation[0], translation[1], so3.log(rotation)[2]] : [...translation, ...rotation];
}

const movePoint = (newFromOld: sim3.Similarity, values: readonly number[]): number[] =>
  sim3.apply(newFromOld, spatialPoint(values)).slice(0, values.length);

/** A pose's error is measured in its own frame, so only the scale reaches its covariance. */
function scalePoseCovariance(covariance: readonly number[], scale: number): number[] {
  const factors = covariance.length === 9 ? [scale, scale, 1] : [1, 1, 1, scale, scale, scale];
  return covariance.map((value, at) => value * factors[Math.floor(at / factors.length)] * factors[at % factors.length]);
}

function moveFactor(newFromOld: sim3.Similarity, factor: GraphFactor): GraphFactor {
  const { scale } = newFromOld;
  const scaled = (length: number | undefined): number | undefined => length && length * scale;
  switch (factor.type) {
    case 'posePrior':
    case 'odometry': {
      const mean = movePose(factor.type === 'posePrior' ? newFromOld : { ...sim3.identity, scale }, factor.mean);
      return { ...factor, mean, covariance: scalePoseCovariance(factor.covariance, scale) };
    }
    case 'landmarkPrior': {
      const [xx, xy, yx, yy] = factor.covariance;
      const [x, y] = transformCovariance(newFromOld, [
        [xx, xy, 0],
        [yx, yy, 0],
        [0, 0, 0],
      ]);
      return { ...factor, mean: movePoint(newFromOld, factor.mean), covariance: [x[0], x[1], y[0], y[1]] };
    }
    case 'range':
      return { ...factor, range: factor.range * scale, sigma: factor.sigma * scale };
    case 'bearing':
      return { ...factor, minRange: scaled(factor.minRange), maxRange: scaled(factor.maxRange) };
    case 'projection':
      return { ...factor, minDepth: scaled(factor.minDepth), maxDepth: scaled(factor.maxDepth) };
  }
}

/** The same problem in another frame and unit. */
export function transformGraph(newFromOld: sim3.Similarity, { variables, factors }: FactorGraph): FactorGraph {
  const tilted = Math.hypot(newFromOld.rotation[0], newFromOld.rotation[1]) > 1e-6;
  if (tilted && variables.some(({ kind }) => kind === 'SE2')) {
    throw new InputError('A planar graph cannot be tilted out of its plane. Leave out --up and --scale-reference.');
  }
  return {
    variables: variables.map((variable) => ({
      ...variable,
      values: (variable.kind.startsWith('SE') ? movePose : movePoint)(newFromOld, variable.values),
    })),
    factors: factors.map((factor) => moveFactor(newFromOld, factor)),
  };
}
