import { InputError, type Warn } from '../../support/errors.js';
import { median } from '../../support/statistics.js';
import type { TrajectoryOptions } from '../options.js';
import type { FrameClock } from './frame-clock.js';
import { inferRate, isRegular } from './match-numbers.js';
import { type Assignment, assign, countMatched, defaultTolerance, exactOffsets, spanOf } from './time-search.js';
import { formatSeconds, typicalStep } from './time-units.js';

export interface MatchOptions extends Pick<TrajectoryOptions, 'timeUnit' | 'timeOffset' | 'maxTimeDifference'> {
  /** The trajectory's path, for messages. */
  readonly file?: string;
  readonly warn?: Warn;
}

/** Fewer poses than this can fit a wrong offset by chance. */
const MIN_POSES_FOR_OFFSET = 8;
/** Seconds. Past this, a time is a date, and two dates that overlap are on one clock. */
const DATE = 1e8;

const rangeOf = (times: readonly number[]): string =>
  `${formatSeconds(times[0])} to ${formatSeconds(times[times.length - 1])} s`;

export const refuse = (message: string, { file }: MatchOptions): InputError =>
  new InputError(message, file === undefined ? undefined : { file });

export const notify = (message: string, { file, warn }: MatchOptions): void =>
  warn?.(file === undefined ? message : `${file}: ${message}`);

function offsetAdvice(poseTimes: readonly number[], frameTimes: readonly number[]): string {
  const offset = Number((frameTimes[0] - poseTimes[0]).toFixed(6));
  const ranges = `The poses run from ${rangeOf(poseTimes)}, the frames from ${rangeOf(frameTimes)}.`;
  const timestamps = "Give the frames' real times with --timestamps FILE";
  return `${ranges} ${timestamps}, or the offset between the clocks: --time-offset=${offset} if the first pose is of the first frame.`;
}

/** One pose for every frame needs no clock. */
function inOrder(poseTimes: readonly number[], clock: FrameClock, options: MatchOptions): Assignment | undefined {
  if (poseTimes.length !== clock.times.length || poseTimes.length < MIN_POSES_FOR_OFFSET) return undefined;
  if (!clock.rateAssumed && Math.abs(spanOf(poseTimes) / spanOf(clock.times) - 1) > 0.02) return undefined;
  notify(
    'its clock differs from that of the frames, but it has one pose for each, so they are matched in order.',
    options,
  );
  return poseTimes.map((_, index) => index);
}

function matchNumberedFrames(seconds: readonly number[], clock: FrameClock, options: MatchOptions): Assignment {
  const poseTimes = seconds.map((time) => time + (options.timeOffset ?? 0));
  const inferred = inferRate(poseTimes, clock);
  if (inferred) {
    if (Math.abs(spanOf(inferred.times) - spanOf(clock.times)) > 1e-6) {
      notify(`its times fit ${formatSeconds(inferred.rate)} frames a second. If that is wrong, pass --fps.`, options);
    }
    // Where frames are missing, poses beyond the last are no sign of a shift.
    const timeOffset = options.timeOffset ?? (isRegular(clock.numbers ?? []) ? undefined : 0);
    const maxTimeDifference = options.maxTimeDifference ?? 0.5 / inferred.rate;
    return matchSeconds(seconds, { times: inferred.times }, { ...options, timeOffset, maxTimeDifference });
  }
  const ordered = inOrder(poseTimes, clock, options);
  if (ordered) return ordered;
  const cause = `its times (${rangeOf(poseTimes)}) match no frame for sure: the ${clock.times.length} frames have only numbers`;
  throw refuse(
    `${cause}. Give their times with --timestamps FILE, or their rate with --fps (and any --time-offset).`,
    options,
  );
}

/** Whether the poses stick out past the frames, although they are short enough to fit within them. */
function seemsShifted(poseTimes: readonly number[], frameTimes: readonly number[]): boolean {
  const period = typicalStep(frameTimes) || 0;
  const overhang = Math.max(
    frameTimes[0] - poseTimes[0],
    poseTimes[poseTimes.length - 1] - frameTimes[frameTimes.length - 1],
  );
  return frameTimes[0] < DATE && overhang > 2.5 * period && spanOf(poseTimes) <= spanOf(frameTimes) + period;
}

/** Poses of the frames themselves fall on the frames' times. Motion capture, being denser, always has one near. */
function fallsBetweenFrames(
  poseTimes: readonly number[],
  frameTimes: readonly number[],
  assignment: Assignment,
): boolean {
  const gaps = assignment.flatMap((frame, pose) =>
    frame === undefined ? [] : Math.abs(poseTimes[pose] - frameTimes[frame]),
  );
  return median(gaps) > Math.max(0.0055, 0.2 * typicalStep(frameTimes));
}

/** Matches by time. An offset between the clocks is taken unasked only where just one fits. */
export function matchSeconds(seconds: readonly number[], clock: FrameClock, options: MatchOptions): Assignment {
  if (clock.rateAssumed) return matchNumberedFrames(seconds, clock, options);
  const poseTimes = seconds.map((time) => time + (options.timeOffset ?? 0));
  const frameTimes = clock.times;
  const tolerance = options.maxTimeDifference ?? defaultTolerance(frameTimes);
  const assignment = assign(poseTimes, frameTimes, tolerance);
  const many = Math.min(poseTimes.length, frameTimes.length) >= MIN_POSES_FOR_OFFSET;
  // Clocks of any rate agree at 0, so among many poses a single match is none.
  const matches = countMatched(assignment) > Number(many);
  const unstated = options.timeOffset === undefined;
  if (matches && !(unstated && seemsShifted(poseTimes, frameTimes))) {
    if (unstated && fallsBetweenFrames(poseTimes, frameTimes, assignment)) {
      notify(
        'its times fall between those of the frames. If the clocks differ, see --timestamps, --fps and --time-offset.',
        options,
      );
    }
    return assignment;
  }
  const offsets = unstated && many ? exactOffsets(poseTimes, frameTimes, 2) : [];
  if (offsets.length === 1) {
    notify(`its times fit the frames with just one offset, ${formatSeconds(offsets[0])} s, which is used.`, options);
    return matchSeconds(seconds, clock, { ...options, timeOffset: offsets[0] });
  }
  const ordered = unstated ? inOrder(poseTimes, clock, options) : undefined;
  if (ordered) return ordered;
  const cause = !matches
    ? 'its times match no frame.'
    : 'its times seem shifted against the frames (if not, pass --time-offset=0).';
  throw refuse(`${cause} ${offsetAdvice(seconds, frameTimes)}`, options);
}
