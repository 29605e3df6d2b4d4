import { typicalStep } from './time-units.js';

/** The frame of each pose, by index. */
export type Assignment = (number | undefined)[];

export const countMatched = (assignment: Assignment): number =>
  assignment.filter((frame) => frame !== undefined).length;

export const spanOf = (times: readonly number[]): number => times[times.length - 1] - times[0];

/** How long two rising lists of times run side by side; negative if one ends before the other starts. */
export const overlap = (a: readonly number[], b: readonly number[]): number =>
  Math.min(a[a.length - 1], b[b.length - 1]) - Math.max(a[0], b[0]);

/** The index of the nearest of some rising times. */
export function nearestIndex(times: readonly number[], time: number): number {
  let low = 0;
  let high = times.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low > 0 && time - times[low - 1] <= times[low] - time ? low - 1 : low;
}

/** Half a frame period. Detections of keyframes alone are far apart, but a pose 0.1 s away shows another view. */
export const defaultTolerance = (frameTimes: readonly number[]): number =>
  Math.min(0.025, (typicalStep(frameTimes) || 1) / 2) + 1e-6;

/** Gives each frame to its nearest pose within the tolerance. Both lists rise. */
export function assign(poseTimes: readonly number[], frameTimes: readonly number[], tolerance: number): Assignment {
  const assignment: Assignment = poseTimes.map(() => undefined);
  let holder = { pose: -1, frame: -1, gap: 0 };
  poseTimes.forEach((time, pose) => {
    const frame = nearestIndex(frameTimes, time);
    const gap = Math.abs(frameTimes[frame] - time);
    if (!(gap <= tolerance) || (frame === holder.frame && gap >= holder.gap)) return;
    if (frame === holder.frame) assignment[holder.pose] = undefined;
    assignment[pose] = frame;
    holder = { pose, frame, gap };
  });
  return assignment;
}

/** Two lists that were each rounded to milliseconds differ by up to this. */
export const SAME_INSTANT = 1.1e-3;

/**
 * The offsets that lay every time of the shorter list exactly on one of the longer, stopping at `limit`.
 * Just one means that the lengths, or the jitter of real clocks, leave no choice.
 */
export function exactOffsets(poseTimes: readonly number[], frameTimes: readonly number[], limit: number): number[] {
  const posesAreFewer = poseTimes.length <= frameTimes.length;
  const [few, many] = posesAreFewer ? [poseTimes, frameTimes] : [frameTimes, poseTimes];
  const lands = (time: number): boolean => Math.abs(many[nearestIndex(many, time)] - time) <= SAME_INSTANT;
  const offsets: number[] = [];
  // A regular clock with one odd time would make the search quadratic, so the last to fail is tried first.
  let obstacle = few[few.length - 1];
  for (let start = 0; start <= many.length - few.length && offsets.length < limit; start++) {
    const shift = many[start] - few[0];
    if (!lands(obstacle + shift)) continue;
    const failed = few.find((time) => !lands(time + shift));
    if (failed === undefined) offsets.push(posesAreFewer ? shift : -shift);
    else obstacle = failed;
  }
  return offsets;
}
