import { Matrix, pseudoInverse } from 'ml-matrix';
import * as so3 from '../../geometry/so3.js';
import { centroid, subtract, type Vec3 } from '../../geometry/vector.js';
import { toRows } from '../../linalg/dense.js';
import type { Draft } from './draft.js';
import type { Problem } from './problem.js';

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
 * Each trail's covariance relative to the whole path: what is left once the path is aligned by a similarity.
 * The solver's own marginals are relative to the first camera, and mostly tell how little that fixes the scale.
 */
export function covariancesAlongPath({ poses }: Draft, { smoother, poses: poseKeys, terms }: Problem): number[][][] {
  const centre = centroid(poses.map(({ translation }) => translation));
  const design = new Matrix(
    poses.flatMap(({ rotation, translation }) => [
      ...toRows(so3.toMatrix(so3.inverse(rotation)), 3).map((row) => [...row, 0, 0, 0, 0]),
      ...motionOf(subtract(translation, centre)),
      [0, 0, 0, 0, 0, 0, 0],
    ]),
  );
  const weighted = design
    .clone()
    .mulColumnVector(poses.flatMap(() => [LEVER ** 2, LEVER ** 2, LEVER ** 2, 1, 1, 1, 0]))
    .transpose();
  const similarityFromSteps = pseudoInverse(weighted.mmul(design), 1e-12).mmul(weighted);
  const keys = [...poseKeys, ...terms.map(({ key }) => key)];
  const cross = new Matrix(
    similarityFromSteps.to2DArray().map((row) => smoother.covarianceTimes(poseKeys, row, keys)),
  ).transpose();
  const ofSimilarity = similarityFromSteps.mmul(cross.subMatrix(0, design.rows - 1, 0, 6));
  return terms.map(({ key, trail }, index) => {
    const motion = new Matrix(motionOf(subtract(trail.position, centre)));
    const first = design.rows + 3 * index;
    const shared = cross.subMatrix(first, first + 2, 0, 6).mmul(motion.transpose());
    const own = new Matrix(toRows(smoother.covariance([key]), 3));
    return own.sub(shared).sub(shared.transpose()).add(motion.mmul(ofSimilarity).mmul(motion.transpose())).to2DArray();
  });
}
