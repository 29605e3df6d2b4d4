import { type JoinedSegments, joinSegments } from '../../adjustment/segments.js';
import * as so3 from '../../geometry/so3.js';
import { distance } from '../../geometry/vector.js';
import type { FrameSource } from '../../io/frames/frames.js';
import { ObjectSlam } from '../../objects/object-slam.js';
import type { SlamOptions } from '../../objects/options.js';
import type { Detection } from '../../scene/detection.js';
import type { Warn } from '../../support/errors.js';
import type { KeyframeSource, Odometry } from './odometry.js';
import { summarizeTracking, untrackable } from './tracking-summary.js';
import { keyframeIndices, type TrackVideoOptions, trackVideo } from './tracking-video.js';

export interface TrackOdometryOptions extends Omit<TrackVideoOptions, 'detections'> {
  /** What is in each of these frames, people included. */
  readonly detect: (frames: readonly number[]) => Promise<readonly (readonly Detection[])[]>;
  /** Which labels belong in the map. */
  readonly isWanted: (label: string) => boolean;
  readonly config: SlamOptions;
  readonly warn: Warn;
}

/** A camera that has moved less than this (in scene depths and radians) adds nothing but repeated errors. */
const AT_REST = { shift: 0.003, turn: 0.005, seconds: 1 };

/** The path of a video that came without one: tracked, joined across losses, and explained to the user. */
export async function trackOdometry(frames: FrameSource, options: TrackOdometryOptions): Promise<Odometry> {
  const { detect, isWanted, config, seed, warn } = options;
  const indices = keyframeIndices(frames.times);
  if (indices.length < 3) throw untrackable(frames, { features: 0 });
  const detections = new Map((await detect(indices)).map((seen, rank) => [indices[rank], seen]));
  const tracked = await trackVideo(frames, { ...options, detections });
  const { camera, segments } = tracked;
  if (segments.length === 0) throw untrackable(frames, tracked);

  const joined = joinSegments(segments, ({ poses, frameOfPose }) => {
    const slam = new ObjectSlam(camera, config, seed);
    for (const [index, pose] of poses.entries()) {
      const seen = detections.get(frameOfPose[index]) ?? [];
      slam.addKeyframe({ ...pose, detections: seen.filter(({ label }) => isWanted(label)) });
    }
    return slam.finish().objects;
  });
  const { messages, summary } = summarizeTracking(frames, tracked, joined);
  for (const message of messages) warn(message);
  return { camera, poses: joined.poses, keyframes: keyframesOf(joined), points: joined.points, summary };
}

function keyframesOf({ poses, frameOfPose, afterGap }: JoinedSegments): KeyframeSource[] {
  const keyframes: KeyframeSource[] = [];
  for (const [pose, { time, worldFromCamera }] of poses.entries()) {
    const last = poses[keyframes.at(-1)?.pose ?? -1];
    const atRest =
      last &&
      time - last.time < AT_REST.seconds &&
      distance(last.worldFromCamera.translation, worldFromCamera.translation) < AT_REST.shift &&
      so3.angleBetween(last.worldFromCamera.rotation, worldFromCamera.rotation) < AT_REST.turn;
    if (afterGap[pose] || !atRest) keyframes.push({ pose, frame: frameOfPose[pose], afterGap: afterGap[pose] });
  }
  return keyframes;
}
