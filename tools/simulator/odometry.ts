import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, norm, normalize, scale, type Vec3 } from '../../src/geometry/vector.js';
import type { Random } from '../../src/support/random.js';

const DEGREE = Math.PI / 180;
const CREEP_KEYFRAMES = 415;

/** A fault of the tracker in the step that leads to `keyframe`. Later poses inherit it. */
export interface OdometryFault {
  readonly keyframe: number;
  /** A jump in a random direction. */
  readonly metres?: number;
  /** A turn about a random axis. */
  readonly degrees?: number;
  /** The factor by which the unit of length changes. */
  readonly scale?: number;
}

export const normalVector = (random: Random, sigma: number): Vec3 => [
  sigma * random.normal(),
  sigma * random.normal(),
  sigma * random.normal(),
];

/**
 * The path as a monocular tracker without loop closure gives it: from the identity, in a unit of its own.
 * Each step has white noise. Heading and scale also creep steadily one way, as a poor calibration makes them:
 * by 6° to 12° and 12% to 25% in each stretch of 415 keyframes. `drift` multiplies all of these errors.
 */
export function driftingOdometry(
  truth: readonly se3.Pose3[],
  { drift, faults }: { drift: number; faults: readonly OdometryFault[] },
  random: Random,
): se3.Pose3[] {
  const creep = (least: number, most: number): number =>
    (drift * random.between(least, most) * (random.uniform() < 0.5 ? -1 : 1)) / CREEP_KEYFRAMES;
  let [headingCreep, scaleCreep] = [0, 0];
  let unitsPerMetre = Math.exp(random.between(Math.log(0.2), Math.log(2)));
  const poses = [se3.identity];
  for (let keyframe = 1; keyframe < truth.length; keyframe++) {
    if (keyframe % CREEP_KEYFRAMES === 1)
      [headingCreep, scaleCreep] = [creep(6 * DEGREE, 12 * DEGREE), creep(0.12, 0.25)];
    const step = se3.between(truth[keyframe - 1], truth[keyframe]);
    const up = so3.apply(so3.inverse(truth[keyframe].rotation), [0, 0, 1]);
    // Turning shortens feature tracks, and a tracker errs more.
    const strain = drift * (1 + norm(so3.log(step.rotation)) / (8 * DEGREE));
    let turn = add(normalVector(random, 0.07 * DEGREE * strain), scale(up, headingCreep));
    let shift = normalVector(random, strain * (0.001 + 0.01 * norm(step.translation)));
    unitsPerMetre *= Math.exp(scaleCreep + 0.002 * strain * random.normal());
    const [jumpDirection, turnAxis] = [normalize(normalVector(random, 1)), normalize(normalVector(random, 1))];
    for (const fault of faults.filter((candidate) => candidate.keyframe === keyframe)) {
      shift = add(shift, scale(jumpDirection, fault.metres ?? 0));
      turn = add(turn, scale(turnAxis, (fault.degrees ?? 0) * DEGREE));
      unitsPerMetre *= fault.scale ?? 1;
    }
    const rotation = so3.compose(step.rotation, so3.exp(turn));
    const translation = scale(add(step.translation, shift), unitsPerMetre);
    poses.push(se3.compose(poses[keyframe - 1], { rotation, translation }));
  }
  return poses;
}
