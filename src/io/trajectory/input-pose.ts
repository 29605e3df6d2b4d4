import type { Pose3, TimedPose } from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { distance } from '../../geometry/vector.js';
import { InputError, type Place, type Warn } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import type { FrameIdentity } from '../time/frame-clock.js';

/** A pose as read, with what its file says of its frame. Where it has no times, `row` counts from 0 and makes `time`. */
export interface InputPose extends TimedPose, FrameIdentity {
  readonly row?: number;
}

function rotationOf(values: readonly number[], place: Place): so3.Quaternion {
  if (values.length === 9) {
    const rotation = so3.fromMatrix(values);
    if (so3.toMatrix(rotation).every((entry, index) => Math.abs(entry - values[index]) < 0.05)) return rotation;
    throw new InputError('the matrix is not a rotation and a translation. Expected its rows one after another.', place);
  }
  const [x, y, z, w] = values;
  const length = Math.hypot(x, y, z, w);
  if (Math.abs(length - 1) < 0.15) return so3.normalize([x, y, z, w]);
  const cure = 'Remove the row or, if the columns are not "time x y z qx qy qz qw", name them in a header row.';
  throw new InputError(`the quaternion has length ${length.toPrecision(3)}, not 1. ${cure}`, place);
}

/** `rotation` is a quaternion, or a matrix row by row. */
export function checkedPose([x, y, z]: readonly number[], rotation: readonly number[], place: Place): Pose3 {
  if (!(Math.hypot(x, y, z) <= LIMITS.coordinate)) {
    throw new InputError(`the position is past the limit of ${LIMITS.coordinate.toExponential()}.`, place);
  }
  return { rotation: rotationOf(rotation, place), translation: [x, y, z] };
}

/** From a 3×4 or 4×4 matrix, row by row. */
export function poseOfMatrix(values: readonly number[], place: Place): Pose3 {
  const pick = (indices: readonly number[]): number[] => indices.map((index) => values[index]);
  return checkedPose(pick([3, 7, 11]), pick([0, 1, 2, 4, 5, 6, 8, 9, 10]), place);
}

/** ORB-SLAM3 repeats its last pose and time while tracking is lost. Many different poses at one time is a fault. */
export function sortAndMerge(poses: InputPose[], file: string, warn?: Warn): InputPose[] {
  const kept: InputPose[] = [];
  let conflicts = 0;
  for (const pose of poses.toSorted((a, b) => a.time - b.time)) {
    const previous = kept.at(-1);
    if (previous?.time !== pose.time) {
      kept.push(pose);
      continue;
    }
    const [a, b] = [previous.worldFromCamera, pose.worldFromCamera];
    if (distance(a.translation, b.translation) > 0 || so3.angleBetween(a.rotation, b.rotation) > 1e-9) conflicts++;
  }
  if (conflicts > 2 && conflicts > poses.length / 4) {
    const cause = `${conflicts} of ${poses.length} rows repeat a time with another pose`;
    throw new InputError(`${cause}. Were the times rounded by a spreadsheet, or two runs joined?`, { file });
  }
  if (kept.length < poses.length) {
    const differing = conflicts > 0 ? ` (${conflicts} with another pose)` : '';
    warn?.(`${file}: ${poses.length - kept.length} rows repeat a time${differing}; the first of each is kept.`);
  }
  return kept;
}
