import type { TimedPose } from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Vec3 } from '../../src/geometry/vector.js';
import { range } from '../support/input-files.js';

export const helix: TimedPose[] = range(40).map((index) => ({
  time: index / 10,
  worldFromCamera: {
    rotation: so3.exp([0.1, 0.02 * index, -0.3]),
    translation: [Math.cos(index / 5), Math.sin(index / 5), index / 40],
  },
}));

export const elsewhere: sim3.Similarity = { rotation: so3.exp([0.7, -1.1, 0.4]), translation: [5, -2, 9], scale: 0.25 };

export const moved = (poses: readonly TimedPose[], by = elsewhere) =>
  poses.map(({ time, worldFromCamera }) => ({ time, worldFromCamera: sim3.applyToPose(by, worldFromCamera) }));

const diagonal = (size: number, value: number) =>
  range(size * size)
    .map((at) => (at % (size + 1) === 0 ? value : 0))
    .join(' ');

/** Every planar record. The measurements are exact. */
export const PLANAR_GRAPH = `Variable Pose SE2 X0 0 0 0
Variable Pose SE2 X1 3 0 0
Variable Pose SE2 X2 3 8 0
Variable Landmark R2 L0 0 4
Variable Landmark R2 L1 3 3
Factor UnarySE2ApproximateGaussianPriorFactor X0 0 0 0 information ${diagonal(3, 1e6)}
Factor SE2RelativeGaussianLikelihoodFactor X0 X1 3 0 0 covariance ${diagonal(3, 1e-4)}
Factor SE2RelativeGaussianLikelihoodFactor X1 X2 0 8 0 covariance ${diagonal(3, 1e-4)}
Factor SE2R2RangeGaussianLikelihoodFactor X0 L0 4 0.1
Factor SE2R2RangeGaussianLikelihoodFactor X1 L0 5 0.1
Factor SE2R2RangeGaussianLikelihoodFactor X2 L0 5 0.1
Factor SE2R2BearingLikelihoodFactor X0 L1 ${Math.PI / 4} 0.01 0.5 20
Factor SE2R2BearingLikelihoodFactor X1 L1 ${Math.PI / 2} 0.01
Factor UnaryR2GaussianPriorFactor L1 3 3 precision 0.02 0.01 0.01 0.02
`;

/** Every spatial record. The measurements are exact. */
export const CAMERA_GRAPH = `Variable Pose SE3 X0 0 0 0 0 0 0
Variable Pose SE3 X1 1 0 0 0 0 ${Math.PI / 2}
Variable Landmark R3 L0 0 0 2
Factor UnarySE3Factor X0 0 0 0 1 0 0 0 covariance ${diagonal(6, 1e-8)}
Factor SE3RelativeGaussianLikelihoodFactor X0 X1 1 0 0 ${Math.SQRT1_2} 0 0 ${Math.SQRT1_2} information ${diagonal(6, 1e6)}
Factor CameraProjectionFactor X0 L0 320 240 covariance 4 0 0 4 camparams 400 400 320 240
Factor CameraProjectionFactor X1 L0 320 440 covariance 4 0 0 4 camparams 400 400 320 240 0.1 5
`;

/** A point cloud with a face before its vertices, and colours among their coordinates. */
export function ply(points: readonly Vec3[], format: 'ascii' | 'binary_little_endian' | 'binary_big_endian') {
  const header = `ply\nformat ${format} 1.0\ncomment a test\nelement face 1\nproperty list uchar int vertex_indices
element vertex ${points.length}\nproperty float x\nproperty uchar red\nproperty double y\nproperty float z\nend_header\n`;
  if (format === 'ascii')
    return Buffer.from(`${header}3 0 1 2\n${points.map(([x, y, z]) => `${x} 255 ${y} ${z}\n`).join('')}`);
  const view = new DataView(new ArrayBuffer(13 + 17 * points.length));
  const little = format === 'binary_little_endian';
  view.setUint8(0, 3);
  points.forEach(([x, y, z], index) => {
    view.setFloat32(13 + 17 * index, x, little);
    view.setFloat64(18 + 17 * index, y, little);
    view.setFloat32(26 + 17 * index, z, little);
  });
  return Buffer.concat([Buffer.from(header), Buffer.from(view.buffer)]);
}

/** Points on the top and bottom of a 6 cm cube, and on a wall between them. */
export const block = ([x, y, z]: Vec3): Vec3[] =>
  range(11, -0.03, 0.006).flatMap((a) =>
    range(11, -0.03, 0.006).flatMap((b): Vec3[] => [
      [x + a, y + b, z - 0.03],
      [x + a, y + b, z + 0.03],
      [x, y + a, z + b],
    ]),
  );

/** The two files of a labelled scan. */
export function scan(groups: readonly (readonly [number, readonly Vec3[]])[]) {
  const labels = groups.flatMap(([id, points]) => points.map(() => id));
  return {
    ply: ply(
      groups.flatMap(([, points]) => points),
      'binary_little_endian',
    ),
    label: `${labels.length}\n${labels.join('\n')}\n`,
  };
}
