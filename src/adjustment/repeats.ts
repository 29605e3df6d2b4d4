import type { TimedPose } from '../geometry/se3.js';
import * as se3 from '../geometry/se3.js';
import * as so3 from '../geometry/so3.js';
import { distance } from '../geometry/vector.js';
import { mean, rootMeanSquare } from '../support/statistics.js';

/** Frames on either side that tell the camera's pace, and the share of that pace under which a frame has not moved. */
const REACH = 6;
const STILL = 0.35;
/** With a smaller share of still frames, the camera itself has paused. */
const STUTTERING = 0.25;
/** Seconds for which a frame may be repeated. */
const LONGEST_HOLD = 0.5;
/** The error between two pictures, over that across two gaps. It is 0.18 under steady acceleration, and this for a hand. */
const ONE_GAP = 0.5;

export interface FramePose extends TimedPose {
  /** Its picture is an earlier frame's, so the pose is not that of the picture. */
  readonly isRepeat: boolean;
}

/**
 * A screen recording or a lagging stream shows a picture several times, and so gives the pose of its first showing at
 * each. This gives where the camera was at the time of each repeat, by its index in `frames`. `depth` is the scene's.
 */
export function posesAtRepeats(frames: readonly TimedPose[], depth: number): Map<number, se3.Pose3> {
  const steps = frames.map(({ worldFromCamera: pose }, index) => {
    const before = frames[Math.max(0, index - 1)].worldFromCamera;
    return distance(pose.translation, before.translation) / depth + so3.angleBetween(pose.rotation, before.rotation);
  });
  const paceAt = (index: number): number => mean(steps.slice(Math.max(1, index - REACH), index + REACH + 1));
  const fresh = [...steps.keys()].filter((index) => index === 0 || !(steps[index] < STILL * paceAt(index)));
  const poses = new Map<number, se3.Pose3>();
  if (fresh.length > (1 - STUTTERING) * frames.length) return poses;
  for (let rank = 1; rank < fresh.length; rank++) {
    const [from, to] = [frames[fresh[rank - 1]], frames[fresh[rank]]];
    if (to.time - from.time > LONGEST_HOLD) continue;
    for (let index = fresh[rank - 1] + 1; index < fresh[rank]; index++) {
      const share = (frames[index].time - from.time) / (to.time - from.time);
      poses.set(index, se3.interpolate(from.worldFromCamera, to.worldFromCamera, share));
    }
  }
  return poses;
}

/** The length by which the poses at repeats may be off, from how well each fresh picture's follows from its neighbours'. */
export function doubtRepeats(frames: readonly FramePose[]): number {
  const fresh = [...frames.keys()].filter((index) => !frames[index].isRepeat);
  const misses = fresh.slice(2).flatMap((last, rank) => {
    if (last - fresh[rank] === 2) return 0;
    const [from, middle, to] = [fresh[rank], fresh[rank + 1], last].map((index) => frames[index]);
    if (to.time - from.time > 2 * LONGEST_HOLD) return [];
    const share = (middle.time - from.time) / (to.time - from.time);
    const guess = se3.interpolate(from.worldFromCamera, to.worldFromCamera, share);
    return distance(guess.translation, middle.worldFromCamera.translation);
  });
  return ONE_GAP * rootMeanSquare(misses) || 0;
}
