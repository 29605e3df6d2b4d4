import type { TimedPose } from '../../src/geometry/se3.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, cross, norm, normalize, scale, subtract, type Vec3 } from '../../src/geometry/vector.js';
import { Random } from '../../src/support/random.js';

export const FPS = 30;
const FRAME_COUNT = 300;
const TURNS = 1.03;

/** What a monocular odometry gets wrong from one keyframe to the next. */
const DRIFT = {
  /** Radians about each axis. */
  rotation: (0.25 * Math.PI) / 180,
  /** Along each axis, as a fraction of the step. */
  translation: 0.015,
  /** The mean and the deviation of the change in the logarithm of the scale. */
  scaleBias: -0.003,
  scaleNoise: 0.004,
  /** A monocular system chooses its own unit. */
  unitsPerMetre: 0.8,
};

/** A hand-held walk once round the table, a pose per frame: metres, z up, the origin in the middle of the table top. */
export function truePath(): TimedPose[] {
  return Array.from({ length: FRAME_COUNT }, (_, frame) => {
    const time = frame / FPS;
    const sway = (size: number, rate: number, phase: number): number => size * Math.sin(rate * time + phase);
    const angle = (2 * Math.PI * TURNS * frame) / FRAME_COUNT - 1.5 + sway(0.06, 1.1, 0);
    const radius = 0.8 + sway(0.05, 1.2, 0.5);
    const eye: Vec3 = [
      radius * Math.cos(angle),
      radius * Math.sin(angle),
      0.5 + sway(0.06, 0.9, 3) + sway(0.004, 9, 0),
    ];
    const target: Vec3 = [sway(0.02, 1.7, 0) + sway(0.003, 7, 1), sway(0.02, 1.3, 2), 0.04 + sway(0.003, 8, 2)];
    const forward = normalize(subtract(target, eye));
    const right = normalize(cross(forward, [sway(0.02, 2.1, 0), sway(0.02, 1.6, 1), 1]));
    const down = cross(forward, right);
    const rotation = so3.inverse(so3.fromMatrix([...right, ...down, ...forward]));
    return { time, worldFromCamera: { rotation, translation: eye } };
  });
}

/** Keyframes as a monocular odometry would save them: in the first camera's frame and its own, wandering, scale. */
export function driftingKeyframes(truth: readonly TimedPose[], seed: number): TimedPose[] {
  const random = new Random(seed);
  const noise = (size: number): Vec3 => [size * random.normal(), size * random.normal(), size * random.normal()];
  const keyframes: TimedPose[] = [{ time: truth[0].time, worldFromCamera: se3.identity }];
  let { unitsPerMetre } = DRIFT;
  for (let previous = 0, frame = 5; frame < truth.length; previous = frame, frame += 5 + random.integer(4)) {
    const step = se3.between(truth[previous].worldFromCamera, truth[frame].worldFromCamera);
    unitsPerMetre *= Math.exp(DRIFT.scaleBias + DRIFT.scaleNoise * random.normal());
    const measured = {
      rotation: so3.compose(step.rotation, so3.exp(noise(DRIFT.rotation))),
      translation: scale(add(step.translation, noise(DRIFT.translation * norm(step.translation))), unitsPerMetre),
    };
    const worldFromCamera = se3.compose(keyframes[keyframes.length - 1].worldFromCamera, measured);
    keyframes.push({ time: truth[frame].time, worldFromCamera });
  }
  return keyframes;
}
