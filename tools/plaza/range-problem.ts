import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import type { FactorGraph } from '../../src/gapslam/graph.js';
import * as se2 from '../../src/geometry/se2.js';
import type { Vec2 } from '../../src/geometry/vector.js';
import { InputError } from '../../src/support/errors.js';
import { sum } from '../../src/support/statistics.js';

export interface RangeReading {
  readonly landmark: number;
  readonly range: number;
  readonly sigma: number;
}

export interface RangeStep {
  /** The motion from the previous pose; for the first pose, from the origin. */
  readonly motion: se2.Pose2;
  /** The lower Cholesky factor of the motion's covariance, row-major. */
  readonly noiseRoot: readonly number[];
  readonly readings: readonly RangeReading[];
}

/** The measurements of a range-only graph, step by step, with no ground truth. Landmarks go by first sighting. */
export interface RangeProblem {
  readonly steps: readonly RangeStep[];
  readonly landmarkNames: readonly string[];
}

/** What a method believes after one step. */
export interface StepBelief {
  readonly path: readonly Vec2[];
  /** Equally weighted draws for each landmark seen so far. */
  readonly landmarks: readonly (readonly Vec2[])[];
}

export function rangeProblem({ variables, factors }: FactorGraph): RangeProblem {
  const poses = variables.filter(({ kind }) => kind === 'SE2').map(({ name }) => name);
  const landmarkNames: string[] = [];
  const steps = poses.map((pose, index): RangeStep => {
    const link = factors.find((factor) =>
      index === 0
        ? factor.type === 'posePrior' && factor.pose === pose
        : factor.type === 'odometry' && factor.from === poses[index - 1] && factor.to === pose,
    );
    if (!link || !('mean' in link)) throw new InputError(`${pose} needs a prior, or odometry from the pose before it`);
    const readings = factors.flatMap((factor) => {
      if (factor.type !== 'range' || factor.pose !== pose) return [];
      if (!landmarkNames.includes(factor.landmark)) landmarkNames.push(factor.landmark);
      return { landmark: landmarkNames.indexOf(factor.landmark), range: factor.range, sigma: factor.sigma };
    });
    const { lowerTriangularMatrix } = new CholeskyDecomposition(Matrix.from1DArray(3, 3, [...link.covariance]));
    return {
      motion: [link.mean[0], link.mean[1], link.mean[2]],
      noiseRoot: lowerTriangularMatrix.to1DArray(),
      readings,
    };
  });
  if (factors.length !== sum(steps.map(({ readings }) => 1 + readings.length))) {
    throw new InputError('the baselines take only a prior, a chain of planar odometry, and ranges');
  }
  return { steps, landmarkNames };
}

/** The step's motion, disturbed by three standard normal values. */
export function disturbedMotion({ motion, noiseRoot: root }: RangeStep, a: number, b: number, c: number): se2.Pose2 {
  return se2.compose(motion, [root[0] * a, root[3] * a + root[4] * b, root[6] * a + root[7] * b + root[8] * c]);
}
