import type * as se3 from '../../geometry/se3.js';
import type { Similarity } from '../../geometry/sim3.js';
import * as sim3 from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import type { Vec3 } from '../../geometry/vector.js';
import { median } from '../../support/statistics.js';
import { type Observation, pointsOf, type ScenePoint, unlink, type View } from '../scene.js';

/** A keyframe that has left the map. It follows its parent from then on. */
interface RetiredView {
  readonly view: View;
  readonly parent: View;
  /** Divided by the parent's `scale`, as are `points`. */
  readonly parentFromCamera: se3.Pose3;
  /** x, y, z of a few points that left with it, in the parent's frame. */
  readonly points: Float32Array;
}

const MAX_RETIRED_POINTS = 20;
/** A keyframe is needed while its two neighbours have less than this share of its points in common. */
const MIN_OVERLAP = 0.35;

/** Keyframes in one frame of reference, in the order of time, with the points that they see. */
export class SparseMap {
  readonly views: View[] = [];
  /** Until it has depth, all views stand at one place and all points are at infinity. */
  hasDepth = false;
  /** How many keyframes it has ever been given. */
  added = 0;
  /** The value of `added` at which it is next adjusted as a whole. */
  nextGlobal = 0;
  readonly #retired: RetiredView[] = [];
  #firstDepth?: number;

  /** The median depth that the very first keyframe sees. */
  get firstDepth(): number {
    return this.#firstDepth ?? 1 / (typicalNearness(this.views[0]) || 1);
  }

  add(view: View): void {
    view.scale = this.views.at(-1)?.scale ?? 1;
    this.views.push(view);
    this.added++;
  }

  /**
   * Keeps time and memory bounded: retires the keyframes that add least, or the oldest where all are needed.
   * The latest `spared` are never redundant.
   */
  shrinkTo(count: number, spared: number): void {
    const { views } = this;
    if (views.length <= count) return;
    const overlaps = views.map((_, index) => this.#overlapAround(index));
    while (views.length > count) {
      const most = Math.max(...overlaps.slice(0, -spared));
      const index = most > MIN_OVERLAP ? overlaps.indexOf(most) : 0;
      this.#retire(index);
      overlaps.splice(index, 1);
      for (const neighbour of [index - 1, index])
        if (neighbour >= 0) overlaps[neighbour] = this.#overlapAround(neighbour);
    }
    // A point that only one keyframe sees, and that is no longer tracked, ties nothing together.
    for (const view of views.slice(0, -1)) {
      for (const observation of view.observations) if (observation.point.observations.length === 1) unlink(observation);
    }
  }

  #retire(index: number): void {
    if (index === 0 && this.hasDepth) this.#firstDepth = this.firstDepth;
    const [view] = this.views.splice(index, 1);
    const parent = this.views[Math.max(0, index - 1)];
    const leaving = [...pointsOf([view])].filter((point) => point.triangulated && point.observations.length === 2);
    const parentFromWorld = sim3.inverse({ ...parent.worldFromCamera, scale: parent.scale });
    const points = leaving.slice(0, MAX_RETIRED_POINTS).flatMap((point) => sim3.apply(parentFromWorld, point.position));
    const parentFromCamera = sim3.applyToPose(parentFromWorld, view.worldFromCamera);
    this.#retired.push({ view, parent, parentFromCamera, points: Float32Array.from(points) });
    for (const observation of [...view.observations]) unlink(observation);
    view.appearance = undefined;
    view.scale /= parent.scale;
  }

  /** Takes over the keyframes of a map that has been brought into the same frame. */
  absorb(other: SparseMap): void {
    this.views.push(...other.views);
    this.views.sort((a, b) => a.frame - b.frame);
    for (const retired of other.#retired) this.#retired.push(retired);
    this.added += other.added;
    this.#firstDepth = other.#firstDepth;
  }

  /** Every keyframe that it was ever given, in the order of time, and the well-measured points. */
  contents(): { views: { frame: number; time: number; worldFromCamera: se3.Pose3 }[]; points: Vec3[] } {
    const placed = new Map(this.views.map((view) => [view, { ...view.worldFromCamera, scale: view.scale }]));
    const points = [...pointsOf(this.views)].filter(isWellMeasured).map((point) => point.position);
    for (const { view, parent, parentFromCamera, points: kept } of this.#retired.toReversed()) {
      const worldFromParent = placed.get(parent) as Similarity;
      placed.set(view, sim3.compose(worldFromParent, { ...parentFromCamera, scale: view.scale }));
      for (let at = 0; at < kept.length; at += 3) {
        points.push(sim3.apply(worldFromParent, [kept[at], kept[at + 1], kept[at + 2]]));
      }
    }
    const views = [...placed].map(([{ frame, time }, { rotation, translation }]) => ({
      frame,
      time,
      worldFromCamera: { rotation, translation },
    }));
    return { views: views.sort((a, b) => a.frame - b.frame), points };
  }

  /** The share of a keyframe's number of points that the keyframes before and after it have in common. */
  #overlapAround(index: number): number {
    const [before, view, after] = [this.views[index - 1], this.views[index], this.views[index + 1]];
    if (!before || !after) return 0;
    const earlier = pointsOf([before]);
    return [...after.observations].filter(({ point }) => earlier.has(point)).length / (view.observations.size + 1);
  }
}

const isWellMeasured = (point: ScenePoint): boolean =>
  point.observations.length > 2 && point.nearnessDeviation < 0.03 * point.nearness;

/** The inverse of the point's depth in the view. */
export const inverseDepth = ({ view, point }: Pick<Observation, 'view' | 'point'>): number =>
  point.nearness / view.directionTo(point)[2];

/** The median inverse depth of what a view sees: of its triangulated points, if it has some. */
export function typicalNearness(view: View): number {
  const all = [...view.observations].filter(({ point }) => point.nearness > 0);
  const triangulated = all.filter(({ point }) => point.triangulated);
  return median((triangulated.length >= 10 ? triangulated : all).map(inverseDepth)) || 0;
}

/** Moves each view by its own `newFromOld`, and every point with the view that first saw it. */
export function transformViews(changes: ReadonlyMap<View, Similarity>): void {
  for (const point of pointsOf(changes.keys())) {
    const newFromOld = changes.get(point.observations[0].view);
    if (!newFromOld) continue;
    point.origin = sim3.apply(newFromOld, point.origin);
    point.direction = so3.apply(newFromOld.rotation, point.direction);
    point.rescale(newFromOld.scale);
  }
  for (const [view, newFromOld] of changes) {
    view.worldFromCamera = sim3.applyToPose(newFromOld, view.worldFromCamera);
    view.scale *= newFromOld.scale;
  }
}
