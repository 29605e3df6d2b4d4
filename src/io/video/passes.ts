/** The work of one ffmpeg process. Times are in the stream's ticks. */
export interface Pass {
  /** The frame to start decoding at. From the beginning when unset. */
  readonly seekTick?: number;
  /** The first and last tick of each run of wanted frames. */
  readonly ranges: [number, number][];
  /** The ticks of those that are also wanted in colour. */
  coloured?: number[];
}

/** Windows allows a command 32,767 characters, and a range or a tick takes up to 70. */
const MAX_RANGES = 400;

/** Starting ffmpeg costs about as much as decoding this many pixels. */
const RESTART_PIXELS = 3e7;

/**
 * Splits the wanted frames among processes, so that a long stretch with none of them is skipped, not decoded.
 * `wanted` indexes `ticks`; all three lists rise.
 */
export function planPasses(
  wanted: readonly number[],
  ticks: readonly number[],
  syncTicks: readonly number[],
  pixelsPerFrame: number,
  coloured?: ReadonlySet<number>,
): Pass[] {
  const passes: Pass[] = [];
  const worthSkipping = Math.ceil(RESTART_PIXELS / pixelsPerFrame);
  let sync = -1;
  let previous = -1;
  for (const index of wanted) {
    const tick = ticks[index];
    while (syncTicks[sync + 1] <= tick) sync++;
    const { ranges, coloured: singled = [] } = passes.at(-1) ?? {};
    const skipsMuch = syncTicks[sync] > ticks[previous + worthSkipping];
    const hasRoom = ranges && ranges.length + singled.length < MAX_RANGES;
    if (ranges && index === previous + 1 && (hasRoom || !coloured?.has(index))) ranges[ranges.length - 1][1] = tick;
    else if (hasRoom && !skipsMuch) ranges.push([tick, tick]);
    else passes.push({ seekTick: sync > 0 ? syncTicks[sync] : undefined, ranges: [[tick, tick]] });
    const pass = passes[passes.length - 1];
    if (coloured?.has(index)) pass.coloured = [...(pass.coloured ?? []), tick];
    previous = index;
  }
  return passes;
}
