import type { FrameSource } from '../../io/frames/frames.js';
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

/** Looks through the video for what moves with the camera, and adds what the user `masked`. */
export async function findFixedRegions(
  frames: FrameSource,
  options: TrackerOptions,
  signal?: AbortSignal,
  masked: readonly Box[] = [],
): Promise<FixedRegions> {
  const { times } = frames;
  const size = trackedSizeOf(frames, options.maxPixels);
  const finder = new FixedRegionFinder(size);
  const regions = (): CellGrid =>
    masked.reduce((grid, box) => grid.union(grid.covering({ box }, frames)), finder.regions());
  if (!options.findFixedRegions) return { regions: regions(), isStill: false };
  const indices = thinIndices(times.length, Math.max(ENOUGH, PER_SECOND * (times[times.length - 1] - times[0])));
  for await (const { image } of frames.frames({ indices, channels: 1, size, signal })) {
    finder.add(image);
    if (finder.pictures >= ENOUGH) break;
  }
  return { regions: regions(), isStill: finder.mostChange < STILL };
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
