import type { TimedPose } from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';

export function transformPoses(targetFromSource: sim3.Similarity, poses: readonly TimedPose[]): TimedPose[] {
  return poses.map(({ time, worldFromCamera }) => ({
    time,
    worldFromCamera: sim3.applyToPose(targetFromSource, worldFromCamera),
  }));
}
