import { Matrix, pseudoInverse } from 'ml-matrix';
import type { Pose3 } from '../../../geometry/se3.js';
import * as so3 from '../../../geometry/so3.js';
import { centroid, subtract, type Vec3 } from '../../../geometry/vector.js';
import { toRows } from '../../../linalg/dense.js';
import { toVec3 } from '../../beliefs.js';
import type { Problem } from '../problem.js';

/** The cameras' orientations count as a lever of this many scene depths, which settles a straight path's roll. */
const LEVER = 0.1;

/** How a point moves with a small similarity about the origin: turn, shift, log scale. */
function motionOf([x, y, z]: Vec3): number[][] {
  return [
    [0, z, -y, 1, 0, 0, x],
    [-z, 0, x, 0, 1, 0, y],
    [y, -x, 0, 0, 0, 1, z],
  ];
}

/**
 * Measures errors relative to the whole path: what is left once the path is aligned by a similarity. The solver's own
 * marginals are relative to the first camera, and mostly tell how little that fixes the scale. A change of the path
 * has seven numbers for each pose, as the solver's steps do.
 *
 * @example
 * const covariances = new PathGauge(draft.poses).covariances(problem);
 */
export class PathGauge {
  readonly #centre: Vec3;
  /** The change of the path that each small similarity makes, and the similarity that best explains a change. */
  readonly #design: Matrix;
  readonly #fit: Matrix;

  constructor(poses: readonly Pose3[]) {
    this.#centre = centroid(poses.map(({ translation }) => translation));
    this.#design = new Matrix(
      poses.flatMap(({ rotation, translation }) => [
        ...toRows(so3.toMatrix(so3.inverse(rotation)), 3).map((row) => [...row, 0, 0, 0, 0]),
        ...motionOf(subtract(translation, this.#centre)),
        [0, 0, 0, 0, 0, 0, 1],
      ]),
    );
    const weighted = this.#design
      .clone()
      .mulColumnVector(poses.flatMap(() => [LEVER ** 2, LEVER ** 2, LEVER ** 2, 1, 1, 1, 0]))
      .transpose();
    this.#fit = pseudoInverse(weighted.mmul(this.#design), 1e-12).mmul(weighted);
  }

  /** The weights on a change of the path that give the same sum as `weights` do on that change once it is aligned. */
  weightsOnAligned(weights: readonly number[]): number[] {
    const row = Matrix.rowVector(weights);
    return row.sub(row.mmul(this.#design).mmul(this.#fit)).to1DArray();
  }

  /** For a change of the path: what is left of a point's `move` once the path is aligned again. */
  aligner(change: ArrayLike<number>): (point: Vec3, move: Vec3) => Vec3 {
    const similarity = this.#fit.mmul(Matrix.columnVector(change)).to1DArray();
    const moveOf = (row: readonly number[]): number =>
      row.reduce((total, entry, k) => total + entry * similarity[k], 0);
    return (point, move) => subtract(move, toVec3(motionOf(subtract(point, this.#centre)).map(moveOf)));
  }

  /** Of each trail's position. */
  covariances({ smoother, poses: poseKeys, terms }: Problem): Matrix[] {
    const keys = [...poseKeys, ...terms.map(({ key }) => key)];
    const rows = this.#design.rows;
    const cross = new Matrix(
      this.#fit.to2DArray().map((row) => smoother.covarianceTimes(poseKeys, row, keys)),
    ).transpose();
    const ofSimilarity = this.#fit.mmul(cross.subMatrix(0, rows - 1, 0, 6));
    return terms.map(({ key, trail }, index) => {
      const motion = new Matrix(motionOf(subtract(trail.position, this.#centre)));
      const first = rows + 3 * index;
      const shared = cross.subMatrix(first, first + 2, 0, 6).mmul(motion.transpose());
      const own = new Matrix(toRows(smoother.covariance([key]), 3));
      return own.sub(shared).sub(shared.transpose()).add(motion.mmul(ofSimilarity).mmul(motion.transpose()));
    });
  }
}
