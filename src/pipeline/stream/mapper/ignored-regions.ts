import { CellGrid } from '../../../odometry/features/cell-grid.js';
import { FixedRegionFinder } from '../../../odometry/features/fixed-regions.js';
import { withMovingRegions } from '../../../odometry/features/moving-regions.js';
import type { Detection } from '../../../scene/detection.js';
import type { Box } from '../../../scene/mask.js';
import type { Image } from '../../../support/image.js';
import { liesOn } from '../../survey/fixed-regions.js';
import { FIXED_MARGIN } from '../../survey/tracking-video.js';
import type { StreamPlan } from '../plan.js';

/** Seconds between the pictures in which fixed regions are looked for. */
const INTERVAL = 0.5;
/** They are believed after the first of these counts of pictures that differ, and settled after the second. */
const VERDICTS = [20, 40];

/**
 * Where a stream's tracker is not to look: what the user masked, what moves with the camera as far as the stream has
 * shown it yet, and where people were last seen.
 *
 * @example
 * const ignored = new IgnoredRegions(plan);
 * ignored.addImage(image, time);
 * tracker.addFrame({ image, index, time, keyframe, isIgnored: ignored.has });
 */
export class IgnoredRegions {
  /** In the pixels of the full image. */
  fixedRegions: readonly Box[] = [];
  isFixed: (detection: Detection) => boolean = () => false;
  readonly #plan: StreamPlan;
  #finder?: FixedRegionFinder;
  #fixed: CellGrid;
  #all: CellGrid;
  #sampledAt = Number.NEGATIVE_INFINITY;

  constructor(plan: StreamPlan) {
    this.#plan = plan;
    if (plan.config.tracker.findFixedRegions) this.#finder = new FixedRegionFinder(plan.trackedSize);
    this.#all = this.#fixed = this.#fix(new CellGrid(plan.trackedSize));
  }

  readonly has = (x: number, y: number): boolean => this.#all.has(x, y);

  addImage(image: Image, time: number): void {
    const finder = this.#finder;
    if (!finder || time - this.#sampledAt < INTERVAL) return;
    this.#sampledAt = time;
    const before = finder.pictures;
    finder.add(image);
    if (finder.pictures === before || !VERDICTS.includes(finder.pictures)) return;
    this.#fixed = this.#fix(finder.regions());
    this.#all = this.#all.union(this.#fixed);
    if (finder.pictures === VERDICTS.at(-1)) this.#finder = undefined;
  }

  addDetections(detections: readonly Detection[]): void {
    this.#all = withMovingRegions(this.#fixed, detections, this.#plan.shape);
  }

  #fix(found: CellGrid): CellGrid {
    const { masked, shape } = this.#plan;
    const regions = masked.reduce((grid, box) => grid.union(grid.covering({ box }, shape)), found);
    this.fixedRegions = regions.boxes(shape);
    this.isFixed = liesOn(this.fixedRegions, shape);
    return regions.grown(FIXED_MARGIN);
  }
}
