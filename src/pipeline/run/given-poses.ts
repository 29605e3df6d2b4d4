import type { Camera } from '../../geometry/camera.js';
import type { TimedPose } from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { chosenStretch } from '../../io/frames/part.js';
import { matchRecorded, type NamedFrames, onLoggedClock } from '../../io/time/match-recorded.js';
import { type MatchedPoses, matchPosesToFrames } from '../../io/time/match-times.js';
import { calmJitter } from '../../objects/jitter.js';
import { InputError, type Warn } from '../../support/errors.js';
import { median } from '../../support/statistics.js';
import type { Config } from '../config/config.js';
import { entryOfFrame, type FrameDetections, openDetections, readEntries } from '../detect/given-detections.js';
import { chooseKeyframes, type Odometry } from './odometry.js';
import type { RunOptions } from './options.js';
import type { Recording } from './recording.js';

/** Radians. Neighbours that usually turn by more are photographs, or frames that were picked from a video. */
const TURN_OF_PHOTOGRAPHS = 0.025;

function arePhotographs(poses: readonly TimedPose[]): boolean {
  const turns = poses
    .slice(1)
    .map((pose, at) => so3.angleBetween(poses[at].worldFromCamera.rotation, pose.worldFromCamera.rotation));
  return median(turns) > TURN_OF_PHOTOGRAPHS;
}

/** The indices of the poses from the first to the last that has a frame between `--start` and `--end`. */
function posesWithin(
  { poses, frameOfPose }: MatchedPoses,
  times: readonly number[],
  options: RunOptions,
  file: string,
): number[] {
  if (options.start === undefined && options.end === undefined) return [...poses.keys()];
  const { first, end } = chosenStretch(times, options, options.input ?? file);
  const isWithin = (frame: number | undefined): boolean => frame !== undefined && frame >= first && frame < end;
  const [from, to] = [frameOfPose.findIndex(isWithin), frameOfPose.findLastIndex(isWithin)];
  if (from < 0)
    throw new InputError('none of its poses lies between --start and --end. Choose another stretch.', { file });
  return [...poses.keys()].slice(from, to + 1);
}

/** Matches the given poses to the frames and to the given detections, and chooses the keyframes among them. */
export async function followPoses(
  recording: Recording & { readonly camera: Camera },
  config: Config,
  options: RunOptions,
  warn: Warn,
): Promise<{ odometry: Odometry; given?: FrameDetections[] }> {
  const { camera, frames, recorded, table } = recording;
  const { file, poses: read } = recorded ?? (table as NonNullable<typeof table>);
  const match = (clock: NamedFrames): MatchedPoses =>
    recorded
      ? matchRecorded(read, onLoggedClock(clock, recorded.log, options), { ...options, file, warn })
      : matchPosesToFrames(read, clock, { ...options, file, warn });
  const source =
    options.detections === undefined ? undefined : await openDetections(options.detections, recording, options, warn);
  const clock = frames ?? (source as NonNullable<typeof source>);
  const matched = match(clock);
  let entryOfPose = matched.frameOfPose;
  if (frames && source) {
    // A capture's poses are put at its frames, so its detections are found by way of those.
    const entries = recorded && entryOfFrame(frames, source);
    entryOfPose = entries ? matched.frameOfPose.map((frame) => entries[frame ?? -1]) : match(source).frameOfPose;
    if (entryOfPose.every((entry) => entry === undefined)) {
      throw new InputError(`none of its times is that of a frame of ${frames.path} that has a pose.`, {
        file: options.detections as string,
      });
    }
  }

  const within = posesWithin(matched, clock.times, options, file);
  const asRead = within.map((pose) => matched.poses[pose]);
  const poses = config.association.findJumps ? calmJitter(asRead) : asRead;
  if (poses !== asRead) {
    warn(
      `The poses of ${file} leap to and fro in places, and were evened out there. Set association.findJumps to false to keep them.`,
    );
  }
  const { first } = chosenStretch(clock.times, options, file);
  const everyOne = recorded && clock.rateAssumed && config.keyframes.select === 'auto' && arePhotographs(poses);
  const selection = everyOne ? { ...config.keyframes, select: 'all' as const } : config.keyframes;
  const chosen = chooseKeyframes(poses, (pose) => entryOfPose[within[pose]] !== undefined, selection);
  const keyframes = chosen.map((pose) => {
    const frame = frames && matched.frameOfPose[within[pose]];
    return { pose, frame: frame === undefined ? undefined : frame - first };
  });
  const entries = chosen.map((pose) => entryOfPose[within[pose]] as number);
  return {
    odometry: { camera, poses, keyframes, ...(poses !== asRead && { asRead }) },
    given: source && (await readEntries(source, entries, options)),
  };
}
