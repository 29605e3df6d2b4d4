import * as se3 from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import { distance } from '../geometry/vector.js';
import { mean, median } from '../support/statistics.js';
import type { SlamOptions } from './options.js';

/** Poses a second beyond which a trajectory is taken to hold every frame, not keyframes. */
const DENSE_RATE = 8;
/** A slow camera still gets a keyframe after this many times the usual interval. */
const LONGEST_WAIT = 4;

/**
 * The indices of the keyframes. In a trajectory of every frame, one is chosen whenever the camera has moved or turned
 * as much as it typically does in the wanted interval, which needs no unit of length.
 */
export function selectKeyframes(poses: readonly se3.TimedPose[], options: SlamOptions['keyframes']): number[] {
  const all = poses.map((_, index) => index);
  if (options.select === 'all' || poses.length < 3) return all;
  const period = median(all.slice(1).map((index) => poses[index].time - poses[index - 1].time));
  const stride = Math.round(1 / (options.perSecond * period));
  if ((options.select === 'auto' && period * DENSE_RATE > 1) || !(stride > 1 && 2 * stride < poses.length)) return all;
  const moved = (a: number, b: number): number =>
    distance(poses[a].worldFromCamera.translation, poses[b].worldFromCamera.translation);
  const turned = (a: number, b: number): number =>
    so3.angleBetween(poses[a].worldFromCamera.rotation, poses[b].worldFromCamera.rotation);
  const typical = (change: (a: number, b: number) => number): number =>
    mean(all.slice(stride).map((index) => change(index - stride, index))) || Number.POSITIVE_INFINITY;
  const [usualMove, usualTurn] = [typical(moved), typical(turned)];
  const chosen = [0];
  for (let index = 1; index < poses.length; index++) {
    const last = chosen[chosen.length - 1];
    const motion = Math.hypot(moved(last, index) / usualMove, turned(last, index) / usualTurn) / Math.SQRT2;
    const waited = (poses[index].time - poses[last].time) * options.perSecond;
    if (motion >= 0.95 || waited >= LONGEST_WAIT || index === poses.length - 1) chosen.push(index);
  }
  return chosen;
}

/**
 * Carries the keyframes' corrections to every pose. A pose follows the keyframes on either side of it, each
 * by how little of the way lies between them, so a jump in the input is mended where it happened.
 */
export function correctPoses(
  poses: readonly se3.TimedPose[],
  keyframeIndices: readonly number[],
  refined: readonly sim3.Similarity[],
): se3.TimedPose[] {
  if (keyframeIndices.length === 0) return [...poses];
  // Drift builds up with each step's square, like a random walk.
  const way = [0];
  for (let index = 1; index < poses.length; index++) {
    const step = distance(poses[index - 1].worldFromCamera.translation, poses[index].worldFromCamera.translation);
    way.push(way[index - 1] + step * step);
  }
  const carriedBy = (keyframe: number, index: number): se3.Pose3 =>
    sim3.applyToPose(
      refined[keyframe],
      se3.between(poses[keyframeIndices[keyframe]].worldFromCamera, poses[index].worldFromCamera),
    );
  let before = 0;
  return poses.map(({ time }, index) => {
    while (keyframeIndices[before + 1] <= index) before++;
    const [from, to] = [keyframeIndices[before], keyframeIndices[before + 1]];
    if (index <= from || to === undefined) return { time, worldFromCamera: carriedBy(before, index) };
    const fraction =
      way[to] > way[from] ? (way[index] - way[from]) / (way[to] - way[from]) : (index - from) / (to - from);
    return { time, worldFromCamera: se3.interpolate(carriedBy(before, index), carriedBy(before + 1, index), fraction) };
  });
}
