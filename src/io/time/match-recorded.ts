import * as se3 from '../../geometry/se3.js';
import type { FrameSource } from '../frames/frame-source.js';
import type { FrameOptions } from '../options.js';
import type { InputPose } from '../trajectory/input-pose.js';
import { type FrameClock, type FrameIdentity, firstNumber, stemOf } from './frame-clock.js';
import { timeOfNumber } from './match-numbers.js';
import { type MatchOptions, notify } from './match-seconds.js';
import { type MatchedPoses, matchPosesToFrames } from './match-times.js';
import { nearestIndex, overlap, SAME_INSTANT, spanOf } from './time-search.js';
import { formatSeconds, typicalStep } from './time-units.js';

/** Frames or detections, as far as matching needs to know them. */
export type NamedFrames = FrameClock & Partial<Pick<FrameSource, 'path' | 'names' | 'hiddenFrames'>>;

/** When an app took some or all frames of its video. Both lists rise. */
export interface FrameLog {
  readonly numbers: readonly number[];
  readonly times: readonly number[];
}

/** A gap between poses of more than this many usual steps is a loss of tracking, which is not bridged. */
const MAX_STEPS_BRIDGED = 5;

/** The frames' times on the clock of a log, which counts frames as they were written. */
export function timesByLog(frames: NamedFrames, log: FrameLog): number[] {
  const numbers = frames.numbers ?? [...frames.times.keys()];
  const shift = (frames.hiddenFrames ?? 0) - (frames.names ? firstNumber(numbers) : 0);
  return numbers.map((number) => timeOfNumber(number + shift, log.numbers, log.times));
}

/** The frames on a log's clock, unless the user gave their times. Saved detections may be on it already. */
export function onLoggedClock(
  frames: NamedFrames,
  log: FrameLog | undefined,
  { timestamps }: FrameOptions,
): NamedFrames {
  if (!log || timestamps !== undefined) return frames;
  const areDetections = frames.path === undefined;
  if (areDetections && !frames.rateAssumed && (!frames.numbers || overlap(frames.times, log.times) >= 0)) return frames;
  return { ...frames, times: timesByLog(frames, log), rateAssumed: undefined };
}

/** The frame that each names, or undefined if none of them names one. Folders and extensions don't count. */
export function matchNames(named: readonly FrameIdentity[], frames: NamedFrames): (number | undefined)[] | undefined {
  const frameOfStem = new Map(frames.names?.map((name, frame) => [stemOf(name), frame]));
  const found = named.map(({ name }) => (name === undefined ? undefined : frameOfStem.get(stemOf(name))));
  return found.some((frame) => frame !== undefined) ? found : undefined;
}

/** The pose at a time between two poses. Undefined outside them, or in a gap of more than `longest` seconds. */
export function poseAt(
  times: readonly number[],
  poseOf: (index: number) => se3.Pose3,
  time: number,
  longest: number,
): se3.Pose3 | undefined {
  const nearest = nearestIndex(times, time);
  const before = times[nearest] > time ? nearest - 1 : nearest;
  const gap = times[before + 1] - times[before];
  if (gap <= longest) return se3.interpolate(poseOf(before), poseOf(before + 1), (time - times[before]) / gap);
  return Math.abs(times[nearest] - time) <= SAME_INSTANT ? poseOf(nearest) : undefined;
}

export const longestBridge = (times: readonly number[]): number => MAX_STEPS_BRIDGED * typicalStep(times);

/** A pose for the frame nearest to each pose: every frame where poses are denser, and no guesswork where they are not. */
function atFrames(poses: readonly InputPose[], frameTimes: readonly number[], offset: number): MatchedPoses {
  const times = poses.map(({ time }) => time);
  const longest = longestBridge(times);
  const matched: MatchedPoses = { poses: [], frameOfPose: [] };
  for (const frame of new Set(times.map((time) => nearestIndex(frameTimes, time + offset)))) {
    const time = frameTimes[frame] - offset;
    const worldFromCamera = poseAt(times, (index) => poses[index].worldFromCamera, time, longest);
    if (!worldFromCamera) continue;
    matched.poses.push({ time, worldFromCamera });
    matched.frameOfPose.push(frame);
  }
  return matched;
}

function byTime(poses: readonly InputPose[], frames: NamedFrames, options: MatchOptions): MatchedPoses {
  const times = poses.map(({ time }) => time);
  const apart = overlap(times, frames.times) < 0;
  let offset = options.timeOffset ?? 0;
  // A video that was taken from a recording has lost its clock, but not its length.
  if (apart && options.timeOffset === undefined && Math.abs(spanOf(times) / spanOf(frames.times) - 1) < 0.02) {
    offset = frames.times[0] - times[0];
    const advice = `If not, give the offset between the clocks: this is --time-offset=${formatSeconds(offset)}.`;
    notify(
      `its clock is not that of the frames, but it lasts as long, so both are taken to start together. ${advice}`,
      options,
    );
  }
  const matched = atFrames(poses, frames.times, offset);
  return matched.poses.length > 1 ? matched : matchPosesToFrames(poses, frames, { ...options, timeUnit: 's' });
}

/**
 * Finds the frames of a capture's poses: by the name of the image, else by its number, else by time. A pose between
 * two frames is interpolated to the nearer, and one that has no frame is left out.
 */
export function matchRecorded(poses: readonly InputPose[], frames: NamedFrames, options: MatchOptions): MatchedPoses {
  const named = options.timeOffset ? undefined : matchNames(poses, frames);
  if (named) {
    const poseOfFrame = new Map(named.flatMap((frame, pose) => (frame === undefined ? [] : [[frame, poses[pose]]])));
    const lost = poses.length - poseOfFrame.size;
    if (lost > 0) notify(`${lost} of its ${poses.length} poses have no image, and are left out.`, options);
    const frameOfPose = [...poseOfFrame.keys()].sort((a, b) => a - b);
    const timed = (frame: number): se3.TimedPose => ({
      time: frames.times[frame],
      worldFromCamera: (poseOfFrame.get(frame) as InputPose).worldFromCamera,
    });
    return { poses: frameOfPose.map(timed), frameOfPose };
  }
  if (poses[0].rateAssumed) {
    const numbered = poses.map(({ frame, worldFromCamera }) => ({ time: frame as number, worldFromCamera }));
    if (poses[0].name !== undefined) {
      notify(
        `no frame has the name of one of its images, so the numbers in the names are taken as frame numbers.`,
        options,
      );
    }
    return matchPosesToFrames(numbered, frames, { ...options, timeUnit: 'frames' });
  }
  return frames.rateAssumed
    ? matchPosesToFrames(poses, frames, { ...options, timeUnit: 's' })
    : byTime(poses, frames, options);
}
