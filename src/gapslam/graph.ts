import type { Intrinsics } from '../geometry/camera.js';
import type { Vec2 } from '../geometry/vector.js';

export type VariableKind = 'SE2' | 'SE3' | 'R2' | 'R3';

/**
 * Values are `x y θ` for SE2, `x y z qx qy qz qw` for SE3, and coordinates for points. So are the factors' means.
 * They are the truth or an earlier estimate, and never reach the estimator.
 */
export interface GraphVariable {
  readonly name: string;
  readonly kind: VariableKind;
  readonly values: readonly number[];
}

/** Covariances are row-major: x, y, θ for SE2; rotation, then translation for SE3. */
interface GaussianRecord {
  readonly mean: readonly number[];
  readonly covariance: readonly number[];
}

interface ObservationRecord {
  readonly pose: string;
  readonly landmark: string;
}

export type GraphObservation = ObservationRecord &
  (
    | { readonly type: 'range'; readonly range: number; readonly sigma: number }
    | {
        readonly type: 'bearing';
        readonly bearing: number;
        readonly sigma: number;
        readonly minRange?: number;
        readonly maxRange?: number;
      }
    | {
        readonly type: 'projection';
        /** Undistorted. */
        readonly pixel: Vec2;
        readonly covariance: readonly number[];
        readonly intrinsics: Intrinsics;
        readonly minDepth?: number;
        readonly maxDepth?: number;
      }
  );

export type GraphFactor =
  | (GaussianRecord & { readonly type: 'posePrior'; readonly pose: string })
  | (GaussianRecord & { readonly type: 'odometry'; readonly from: string; readonly to: string })
  | (GaussianRecord & { readonly type: 'landmarkPrior'; readonly landmark: string })
  | GraphObservation;

/** A factor graph as plain data: the content of an `.fg` file. Poses are listed in the order of time. */
export interface FactorGraph {
  readonly variables: readonly GraphVariable[];
  readonly factors: readonly GraphFactor[];
}
