import { inverse, Matrix } from 'ml-matrix';
import type { FactorGraph, GraphFactor, GraphObservation, GraphVariable } from '../../gapslam/graph.js';
import * as se3 from '../../geometry/se3.js';
import { norm, normalize, type Vec3 } from '../../geometry/vector.js';
import type { Units } from '../../io/run/run-files.js';
import { spatialPoint, spatialPose } from '../graph-values.js';
import { formatRows } from '../subject.js';

type Row = (string | number)[];

const VERTEX_TAGS = { SE2: 'VERTEX_SE2', SE3: 'VERTEX_SE3:QUAT', R2: 'VERTEX_XY', R3: 'VERTEX_TRACKXYZ' };
const NO_OFFSET = [0, 0, 0, 0, 0, 0, 1];
/** The id of the sensor offset that g2o's SE(3) prior refers to. Cameras follow it. */
const OFFSET_ID = 0;

const upperTriangle = (matrix: readonly (readonly number[])[]): number[] =>
  matrix.flatMap((row, index) => row.slice(index));

/** g2o's SE(3) error is the translation, then the quaternion's vector part, which is half the rotation vector. */
function information(covariance: readonly number[]): number[][] {
  const size = Math.sqrt(covariance.length);
  const precision = inverse(Matrix.from1DArray(size, size, [...covariance]));
  if (size !== 6) return precision.to2DArray();
  const order = [3, 4, 5, 0, 1, 2];
  return order.map((row) =>
    order.map((column) => precision.get(row, column) * (row < 3 ? 2 : 1) * (column < 3 ? 2 : 1)),
  );
}

/** Numbers the variables and the cameras, as g2o knows them by integer. */
class EdgeWriter {
  readonly cameras = new Map<string, number>();
  readonly #variables: ReadonlyMap<string, GraphVariable & { id: number }>;

  constructor(variables: readonly GraphVariable[]) {
    this.#variables = new Map(variables.map((variable, id) => [variable.name, { ...variable, id }]));
  }

  id(name: string): number {
    return this.#variable(name).id;
  }

  row(factor: GraphFactor): Row {
    if (factor.type === 'range' || factor.type === 'bearing' || factor.type === 'projection')
      return this.#observation(factor);
    const gaussian = [...factor.mean, ...upperTriangle(information(factor.covariance))];
    if (factor.type === 'landmarkPrior') return ['EDGE_PRIOR_XY', this.id(factor.landmark), ...gaussian];
    const planar = factor.mean.length === 3;
    if (factor.type === 'odometry')
      return [planar ? 'EDGE_SE2' : 'EDGE_SE3:QUAT', this.id(factor.from), this.id(factor.to), ...gaussian];
    return planar
      ? ['EDGE_PRIOR_SE2', this.id(factor.pose), ...gaussian]
      : ['EDGE_SE3_PRIOR', this.id(factor.pose), OFFSET_ID, ...gaussian];
  }

  #variable(name: string): GraphVariable & { id: number } {
    const variable = this.#variables.get(name);
    if (!variable) throw new Error(`The graph has no variable ${name}`);
    return variable;
  }

  #observation(factor: GraphObservation): Row {
    const [pose, landmark] = [this.#variable(factor.pose), this.#variable(factor.landmark)];
    const ids = [pose.id, landmark.id];
    const local = se3.apply(se3.inverse(spatialPose(pose.values)), spatialPoint(landmark.values));
    if (factor.type === 'bearing') return ['EDGE_BEARING_SE2_XY', ...ids, factor.bearing, factor.sigma ** -2];
    if (factor.type === 'range') {
      // g2o has no range edge. A point edge that is stiff only along the estimated ray has the same cost and gradient.
      const [x, y]: Vec3 = norm(local) > 0 ? normalize(local) : [1, 0, 0];
      return [
        'EDGE_SE2_XY',
        ...ids,
        factor.range * x,
        factor.range * y,
        ...[x * x, x * y, y * y].map((term) => term / factor.sigma ** 2),
      ];
    }
    const { fx, fy, cx, cy } = factor.intrinsics;
    const lens = [fx, fy, cx, cy].join(' ');
    const camera = this.cameras.get(lens) ?? OFFSET_ID + 1 + this.cameras.size;
    this.cameras.set(lens, camera);
    const [[uu, uv], [, vv]] = information(factor.covariance);
    // The depth is the estimate's and has no weight, which makes the edge monocular.
    return ['EDGE_PROJECT_DEPTH', ...ids, camera, ...factor.pixel, local[2], uu, uv, 0, vv, 0, 0];
  }
}

/** Uses only types that a stock g2o registers. A lone prior on a pose just fixes the gauge, so it becomes `FIX`. */
export function formatG2o({ variables, factors }: FactorGraph, units: Units): string {
  const writer = new EdgeWriter(variables);
  const priors = factors.filter(({ type }) => type === 'posePrior' || type === 'landmarkPrior');
  const gauge = priors.length === 1 && priors[0].type === 'posePrior' ? priors[0] : undefined;
  const edges = factors.filter((factor) => factor !== gauge).map((factor) => writer.row(factor));
  return formatRows([
    [`# gapslam, units: ${units}`],
    ...(edges.some(([tag]) => tag === 'EDGE_SE3_PRIOR') ? [['PARAMS_SE3OFFSET', OFFSET_ID, ...NO_OFFSET]] : []),
    // g2o takes it for a failure if this line ends right after its last number, so a space follows.
    ...[...writer.cameras].map(([lens, id]) => ['PARAMS_CAMERACALIB', id, ...NO_OFFSET, lens, '']),
    ...variables.map(({ kind, values }, id) => [VERTEX_TAGS[kind], id, ...values]),
    ...(gauge ? [['FIX', writer.id(gauge.pose)]] : []),
    ...edges,
  ]);
}
