import type { Frame, FrameSource } from '../../io/frames/frames.js';
import type { Size } from '../../io/image-size.js';
import { CellGrid } from '../../odometry/features/cell-grid.js';
import { FixedRegionFinder } from '../../odometry/features/fixed-regions.js';
import type { TrackerOptions } from '../../odometry/options.js';
import type { Detection } from '../../scene/detection.js';
import type { Box } from '../../scene/mask.js';
import { thinIndices } from '../../support/thin.js';
import { trackedSizeOf } from './tracking-video.js';

/** Pictures are sampled this often, or more often in a clip too short for `ENOUGH` of them. */
const PER_SECOND = 2;
/** With this many that differ, the rest of a long video is not read. */
const ENOUGH = 40;
/** A verdict so far is taken after each so many samples. */
const BETWEEN_VERDICTS = 10;
/** The share of the texture that noise alone may seem to change. */
const STILL = 0.02;
/** A detection with more than this share in fixed regions is part of the rig, or of the overlay. */
const MOSTLY = 0.6;
const GRID_WIDTH = 640;

export interface FixedRegions {
  readonly regions: CellGrid;
  /** Whether the picture has texture, and next to none of it ever moves. */
  readonly isStill: boolean;
}

/**
 * Gathers what moves with the camera from samples of a video, and adds what the user `masked`.
 *
 * @example
 * const search = new FixedRegionSearch(frames, options);
 * for await (const frame of frames.frames({ indices: search.indices, channels: 1, size: search.size })) search.add(frame);
 * const { regions } = search.result;
 */
export class FixedRegionSearch {
  /** The frames that it samples. */
  readonly indices: readonly number[];
  readonly size: Size;
  /** Whether the samples so far have at some time shown a fixed region, or no motion. */
  hasCause = false;
  readonly #sampled: ReadonlySet<number>;
  readonly #finder: FixedRegionFinder;
  readonly #masked: CellGrid;
  #samples = 0;

  constructor(frames: FrameSource, options: TrackerOptions, masked: readonly Box[] = []) {
    const { times } = frames;
    const count = Math.max(ENOUGH, PER_SECOND * (times[times.length - 1] - times[0]));
    this.indices = options.findFixedRegions ? thinIndices(times.length, count) : [];
    this.size = trackedSizeOf(frames, options.maxPixels);
    this.#sampled = new Set(this.indices);
    this.#finder = new FixedRegionFinder(this.size);
    this.#masked = masked.reduce((grid, box) => grid.union(grid.covering({ box }, frames)), new CellGrid(this.size));
  }

  get isDone(): boolean {
    return this.#finder.pictures >= ENOUGH;
  }

  get result(): FixedRegions {
    return { regions: this.#finder.regions().union(this.#masked), isStill: this.#finder.mostChange < STILL };
  }

  /** Takes a grey frame of its size, if that is one of its samples. */
  add({ index, image }: Frame): void {
    if (this.isDone || !this.#sampled.has(index)) return;
    this.#finder.add(image);
    const isLast = this.isDone || index === this.indices.at(-1);
    if (++this.#samples % BETWEEN_VERDICTS > 0 && !isLast) return;
    const { regions, isStill } = this.result;
    this.hasCause ||= isStill || regions.count > this.#masked.count;
  }
}

/** Decodes just the samples that the search needs. */
export async function findFixedRegions(
  frames: FrameSource,
  options: TrackerOptions,
  signal?: AbortSignal,
  masked: readonly Box[] = [],
): Promise<FixedRegions> {
  const search = new FixedRegionSearch(frames, options, masked);
  const { indices, size } = search;
  for await (const frame of indices.length > 0 ? frames.frames({ indices, channels: 1, size, signal }) : []) {
    search.add(frame);
    if (search.isDone) break;
  }
  return search.result;
}

/** Tells the detections that lie on these regions of an image of that size. */
export function liesOn(regions: readonly Box[], full: CellGrid['size']): (detection: Detection) => boolean {
  if (regions.length === 0) return () => false;
  const blank = new CellGrid({ width: GRID_WIDTH, height: (GRID_WIDTH * full.height) / full.width });
  const fixed = regions.reduce((grid, box) => grid.union(blank.covering({ box }, full)), blank);
  return (detection) => {
    const own = blank.covering(detection, full);
    return own.where((cell) => own.cells[cell] && fixed.cells[cell]).count > MOSTLY * own.count;
  };
}
