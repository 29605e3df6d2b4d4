import { InputError } from '../../support/errors.js';
import type { FrameOptions } from '../options.js';
import { SAME_INSTANT } from '../time/time-search.js';
import { formatSeconds } from '../time/time-units.js';
import { type Frame, type FrameRequest, type FrameSource, wantedIndices } from './frame-source.js';

/** Indices: from `first` up to, but not including, `end`. */
export interface Stretch {
  readonly first: number;
  readonly end: number;
}

/** The frames that `--start` and `--end` choose. Both count seconds from the first frame, as a player shows them. */
export function chosenStretch(times: readonly number[], options: FrameOptions, file: string): Stretch {
  const { start = 0, end = Number.POSITIVE_INFINITY } = options;
  if (end <= start) throw new InputError(`--end ${end} must come after --start ${start}.`);
  const first = times.findIndex((time) => time - times[0] > start - SAME_INSTANT);
  const last = times.findLastIndex((time) => time - times[0] < end + SAME_INSTANT);
  if (first >= 0 && first <= last) return { first, end: last + 1 };
  const length = `${formatSeconds(times[times.length - 1] - times[0])} s`;
  throw new InputError(`--start and --end leave no frame. They count seconds from the first, and it lasts ${length}.`, {
    file,
  });
}

/** A stretch of the frames as a source of its own. Each frame keeps its time, number and name. */
export function partOf(whole: FrameSource, { first, end }: Stretch): FrameSource {
  if (end - first === whole.times.length) return whole;
  async function* frames(request: FrameRequest = {}): AsyncGenerator<Frame> {
    const indices = wantedIndices(request, end - first).map((index) => index + first);
    const colour = request.colour && {
      ...request.colour,
      indices: request.colour.indices.map((index) => index + first),
    };
    for await (const frame of whole.frames({ ...request, indices, colour }))
      yield { ...frame, index: frame.index - first };
  }
  return {
    ...whole,
    times: whole.times.slice(first, end),
    numbers: (whole.numbers ?? [...whole.times.keys()]).slice(first, end),
    names: whole.names?.slice(first, end),
    framesBefore: first,
    frames,
    fingerprint: async () => `${await whole.fingerprint()} from ${first}`,
  };
}
