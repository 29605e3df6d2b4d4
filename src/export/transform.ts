import { Matrix } from 'ml-matrix';
import { transformBox } from '../geometry/box.js';
import type { TimedPose } from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import { scale } from '../geometry/vector.js';
import type { MapObject } from '../objects/results.js';

export function transformPoses(targetFromSource: sim3.Similarity, poses: readonly TimedPose[]): TimedPose[] {
  return poses.map(({ time, worldFromCamera }) => ({
    time,
    worldFromCamera: sim3.applyToPose(targetFromSource, worldFromCamera),
  }));
}

export function transformCovariance(
  targetFromSource: sim3.Similarity,
  covariance: readonly (readonly number[])[],
): number[][] {
  const linear = Matrix.from1DArray(3, 3, so3.toMatrix(targetFromSource.rotation)).mul(targetFromSource.scale);
  const turned = linear.mmul(new Matrix(covariance.map((row) => [...row]))).mmul(linear.transpose());
  // Rounding must not leave it asymmetric.
  return turned.add(turned.transpose()).mul(0.5).to2DArray();
}

export function transformObject(targetFromSource: sim3.Similarity, object: MapObject): MapObject {
  const { position, covariance, samples, extent, box, former } = object;
  return {
    ...object,
    position: sim3.apply(targetFromSource, position),
    covariance: transformCovariance(targetFromSource, covariance),
    ...(samples && { samples: samples.map((sample) => sim3.apply(targetFromSource, sample)) }),
    ...(box && { box: transformBox(targetFromSource, box) }),
    ...(former && {
      former: {
        position: sim3.apply(targetFromSource, former.position),
        ...(former.box && { box: transformBox(targetFromSource, former.box) }),
      },
    }),
    ...(extent && {
      extent: {
        semiAxes: scale(extent.semiAxes, targetFromSource.scale),
        rotation: so3.normalize(so3.compose(targetFromSource.rotation, extent.rotation)),
      },
    }),
  };
}
