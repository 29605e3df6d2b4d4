import type { TimedPose } from '../../geometry/se3.js';
import type { InputPose } from '../trajectory/input-pose.js';
import type { FrameClock } from './frame-clock.js';
import { matchNumbers, timeOfNumber } from './match-numbers.js';
import { type MatchOptions, matchSeconds, notify, refuse } from './match-seconds.js';
import { type Assignment, assign, countMatched, defaultTolerance, SAME_INSTANT, spanOf } from './time-search.js';
import { formatSeconds, PER_SECOND, type TimeUnit } from './time-units.js';

export interface MatchedPoses {
  /** Every pose, in seconds: on the trajectory's own clock or, if it had none, on that of the frames. */
  readonly poses: TimedPose[];
  /** No frame is given to two poses. */
  readonly frameOfPose: (number | undefined)[];
}

interface Match {
  readonly times: readonly number[];
  readonly assignment: Assignment;
}

function byNumber(values: readonly number[], clock: FrameClock, options: MatchOptions): Match {
  const shifted = values.map((value) => value + (options.timeOffset ?? 0));
  const { assignment, numbers } = matchNumbers(shifted, clock);
  if (countMatched(assignment) === 0) {
    const ranges = `${shifted[0]} to ${shifted.at(-1)}, match no frame: those are numbered ${numbers[0]} to ${numbers.at(-1)}`;
    throw refuse(`its frame numbers, ${ranges}. Check --time-unit and --time-offset.`, options);
  }
  return { assignment, times: shifted.map((value) => timeOfNumber(value, numbers, clock.times)) };
}

/** ORB-SLAM3's KITTI files leave out the frames that it didn't track, so rows are frames only if the counts agree. */
function byRow(rows: readonly number[], clock: FrameClock, options: MatchOptions): Match {
  const count = clock.times.length;
  if (rows.length === count && !options.timeOffset) return { times: clock.times, assignment: [...rows] };
  const someOfTheFrames = clock.numbers !== undefined && spanOf(clock.numbers) >= count && rows.length > count;
  if (options.timeUnit === 'frames' || options.timeOffset !== undefined || someOfTheFrames) {
    return byNumber(rows, clock, options);
  }
  const cure = 'Give their times with --trajectory-times FILE, or pass --time-unit frames if row n is frame n.';
  throw refuse(`its ${rows.length} poses have no times, and there are ${count} frames. ${cure}`, options);
}

type Unit = TimeUnit | 'frames';

interface Reading {
  readonly unit: Unit;
  /** Equal for two readings that give each pose the same frame. */
  readonly key: string;
  readonly matched: number;
  /** The share of the frames that lies between the first and the last match. */
  readonly coverage: number;
}

/** What matching would give if the times were in this unit. */
function tryUnit(unit: Unit, values: readonly number[], clock: FrameClock, options: MatchOptions): Reading {
  const converted = values.map(
    (value) => (unit === 'frames' ? value : value / PER_SECOND[unit]) + (options.timeOffset ?? 0),
  );
  // Any times, shrunk a thousandfold, lie near some frames; those that are truly in a small unit lie on them.
  const tolerance = options.maxTimeDifference ?? (unit === 's' ? defaultTolerance(clock.times) : SAME_INSTANT);
  const assignment =
    unit === 'frames' ? matchNumbers(converted, clock).assignment : assign(converted, clock.times, tolerance);
  const frames = assignment.filter((frame) => frame !== undefined);
  return { unit, key: String(assignment), matched: frames.length, coverage: spanOf(frames) / clock.times.length };
}

/** Small times may be seconds, a smaller unit or, if whole, frame numbers. The reading that places the most poses wins. */
function findUnit(values: readonly number[], clock: FrameClock, options: MatchOptions): Unit {
  const whole = values.every(Number.isInteger);
  const units: Unit[] = whole ? ['s', 'frames', 'ms', 'us', 'ns'] : ['s', 'ms'];
  const readings = units.map((unit) => tryUnit(unit, values, clock, options));
  const most = Math.max(...readings.map(({ matched }) => matched));
  // Any small number of microseconds lands on the first frame, which says nothing.
  const rivals = readings.filter(({ unit, matched }) => matched >= 0.9 * most && (matched > 1 || !/[mun]s/.test(unit)));
  const [best, next] = rivals
    .filter(({ key }, index) => rivals.findIndex((other) => other.key === key) === index)
    .sort((a, b) => b.coverage - a.coverage);
  const placesEnough = best && best.matched >= 0.25 * Math.min(values.length, clock.times.length);
  if (placesEnough && (!next || (best.coverage > 0.5 && best.coverage > 2 * next.coverage))) return best.unit;
  if (!whole || most === 0) return 's';
  const cause = `its times are the whole numbers ${values[0]} to ${values.at(-1)}, which could be frame numbers or times`;
  throw refuse(`${cause}. Say which: --time-unit frames, s or ms.`, options);
}

function matchTimes(values: readonly number[], clock: FrameClock, options: MatchOptions): Match {
  if (options.timeUnit === 'frames') return byNumber(values, clock, options);
  // A stated unit was applied by the reader.
  const unit = options.timeUnit ? 's' : findUnit(values, clock, options);
  if (unit === 'frames') {
    const match = byNumber(values, clock, options);
    notify('its times are read as frame numbers.', options);
    return match;
  }
  const times = values.map((value) => value / PER_SECOND[unit]);
  return { times, assignment: matchSeconds(times, clock, options) };
}

function warnOfPosesOutside({ times, assignment }: Match, options: MatchOptions): void {
  const first = assignment.findIndex((frame) => frame !== undefined);
  const last = assignment.findLastIndex((frame) => frame !== undefined);
  // Detections of keyframes alone start and end a moment inside a trajectory of every frame.
  const outside = times.filter((time) => time < times[first] - 1 || time > times[last] + 1).length;
  if (outside === 0) return;
  const range = `${formatSeconds(times[first])} to ${formatSeconds(times[last])} s`;
  notify(`only its poses from ${range} have frames; ${outside} of ${times.length} lie outside.`, options);
}

/**
 * Finds each pose's frame, by time or by frame number. Give the poses as `readTrajectory` returned them, with the same
 * options, and the frames' source itself. Refuses where nothing matches, or where two readings fit equally well.
 */
export function matchPosesToFrames(
  poses: readonly InputPose[],
  frames: FrameClock | readonly number[],
  options: MatchOptions = {},
): MatchedPoses {
  const clock = 'times' in frames ? frames : { times: frames };
  if (poses.length === 0 || clock.times.length === 0) throw refuse('there are no poses and frames to match.', options);
  const rows = poses.flatMap(({ row }) => row ?? []);
  const match =
    rows.length === poses.length
      ? byRow(rows, clock, options)
      : matchTimes(
          poses.map(({ time }) => time),
          clock,
          options,
        );
  warnOfPosesOutside(match, options);
  return {
    poses: poses.map(({ worldFromCamera }, index) => ({ time: match.times[index], worldFromCamera })),
    frameOfPose: match.assignment,
  };
}
