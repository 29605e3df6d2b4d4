import type { TimedPose } from '../geometry/se3.js';
import * as so3 from '../geometry/so3.js';
import { add, norm, scale, subtract, type Vec3 } from '../geometry/vector.js';
import { median } from '../support/statistics.js';
import { toVec3 } from './beliefs.js';

/** Between poses farther apart than this many seconds, a camera may really change its pace at will. */
const LONGEST_PERIOD = 1 / 14;
/** The pace at a step is the median over this many steps to either side. */
const PACE_REACH = 5;
/** A step that departs from that pace by this many usual steps is a glitch. */
const GLITCH = 2.5;
/** Where the pace is under this many usual steps, the camera rests or its poses repeat, and a sudden step is its motion. */
const RESTING = 0.1;
/** Seconds to either side over which a glitch is evened out. */
const SPREAD = 1.5;
/** Fewer glitches than this within that time are jumps, which the objects decide on. */
const LEAST_GLITCHES = 5;
const STILL: Vec3 = [0, 0, 0];

/** What each step has over the pace of its neighbours, and the length of a step at that pace. */
function departures(steps: readonly Vec3[], seconds: readonly number[]): { excess: Vec3; length: number }[] {
  const speeds = steps.map((step, index) => scale(step, 1 / (seconds[index] || Number.POSITIVE_INFINITY)));
  return steps.map((step, index) => {
    const near = speeds.slice(Math.max(0, index - PACE_REACH), index + PACE_REACH + 1);
    const expected = toVec3([0, 1, 2].map((axis) => seconds[index] * median(near.map((speed) => speed[axis]))));
    return { excess: subtract(step, expected), length: norm(expected) };
  });
}

function findJitter(poses: readonly TimedPose[], seconds: readonly number[]): { step: number; excess: Vec3 }[] {
  const steps = seconds.map((_, step) =>
    subtract(poses[step + 1].worldFromCamera.translation, poses[step].worldFromCamera.translation),
  );
  const usual = median(steps.map(norm));
  const glitches = departures(steps, seconds).flatMap(({ excess, length }, step) => {
    const isComparable = seconds[step] <= 2 * LONGEST_PERIOD && length > RESTING * usual;
    return isComparable && norm(excess) > GLITCH * Math.max(usual, length) ? { step, excess } : [];
  });
  return glitches.filter(({ step }, rank) => {
    const neighbours = glitches.slice(Math.max(0, rank - LEAST_GLITCHES), rank + LEAST_GLITCHES);
    const near = neighbours.filter((other) => Math.abs(poses[other.step].time - poses[step].time) < SPREAD);
    return near.length >= LEAST_GLITCHES;
  });
}

/**
 * Evens out the stretches in which a trajectory of every frame leaps to and fro, as ORB-SLAM's does where a loop has
 * rescaled its keyframes but not the frames that hang on them. Such errors don't add up, so keyframes that happen to
 * fall on them would mislead a model of drift. Gives `poses` itself if there is no such stretch.
 */
export function calmJitter(poses: readonly TimedPose[]): readonly TimedPose[] {
  const seconds = poses.slice(1).map(({ time }, step) => time - poses[step].time);
  const jitter = median(seconds) <= LONGEST_PERIOD ? findJitter(poses, seconds) : [];
  if (jitter.length === 0) return poses;
  const rotations = poses.map(({ worldFromCamera }) => worldFromCamera.rotation);
  const turns = departures(
    seconds.map((_, step) => so3.log(so3.compose(rotations[step + 1], so3.inverse(rotations[step])))),
    seconds,
  );
  const mends = poses.map(() => ({ shift: STILL, turn: STILL }));
  for (const { step, excess } of jitter) {
    const closeness = (pose: number): number =>
      1 - Math.abs(poses[pose].time - poses[step].time - seconds[step] / 2) / SPREAD;
    // The poses on either side each come half the way.
    for (const way of [-1, 1]) {
      for (let pose = way < 0 ? step : step + 1; poses[pose] && closeness(pose) > 0; pose += way) {
        const share = (-way * closeness(pose) ** 2) / 2;
        mends[pose].shift = add(mends[pose].shift, scale(excess, share));
        mends[pose].turn = add(mends[pose].turn, scale(turns[step].excess, share));
      }
    }
  }
  return poses.map((pose, index) => ({
    ...pose,
    worldFromCamera: {
      rotation: so3.compose(so3.exp(mends[index].turn), rotations[index]),
      translation: add(pose.worldFromCamera.translation, mends[index].shift),
    },
  }));
}
