import type { Core } from '../../linalg/core.js';
import { diagonalMatrix } from '../../linalg/dense.js';
import { POINT_STATE, type View } from '../../scene/elements.js';
import { CORRECTION_COUNT, type Lens } from '../../scene/lens.js';
import type { Key } from '../../smoother/factor.js';
import { euclidean, unpackPose } from '../../smoother/manifolds.js';
import type { Smoother } from '../../smoother/smoother.js';
import { BLOCK, SIDE, type Subproblem } from '../../smoother/subproblem.js';
import { VectorPrior } from '../../smoother/vector-prior.js';
import { blockPatternOf } from './block-pattern.js';
import { reframe } from './framing.js';
import { KERNEL } from './reprojection.js';
import type { Bundle } from './triangulation.js';

/** The rows of the tables that assembly/bundles.ts reads. */
const POSE = 12;
const POSE_ROW = POSE + SIDE;
const POINT_ROW = POINT_STATE + 2;
const SEEN_ROW = 9;
/** Where a point's row has its `priorDeviation`. */
const PRIOR = 9;

/** The lens's corrections take two blocks, of which the second is padded. */
const LENS_ROW = 2 * SIDE;
const LENS_BLOCK = euclidean(SIDE);

/** Adds the lens's corrections to a smoother, with their prior. Those of its profile only if it has one. */
export function addLens(smoother: Smoother, { corrections, deviations, unusual }: Lens, weight = 1): Key[] {
  return (unusual.includes('profile') ? [0, SIDE] : [0]).map((first) => {
    const blockOf = (values: ArrayLike<number>, padding: number): number[] =>
      Array.from({ length: SIDE }, (_, index) => values[first + index] ?? padding);
    const key = smoother.addVariable(LENS_BLOCK, blockOf(corrections, 0));
    const whitener = diagonalMatrix(blockOf(deviations, 1).map((deviation) => Math.sqrt(weight) / deviation));
    smoother.addFactor(new VectorPrior(key, blockOf([], 0), whitener));
    return key;
  });
}

/**
 * Points and their observations as a part of a smoother's problem. It works on a copy in the smoother's memory, which
 * `finish` brings back to the scene.
 *
 * @example
 * const keys = new Map(views.map((view) => [view, smoother.addVariable(SE3, view.packed)]));
 * const points = new PointSystem(smoother.core, lens, keys, bundles, addLens(smoother, lens));
 * smoother.addSubproblem(points);
 * smoother.optimize();
 * points.finish();
 */
export class PointSystem implements Subproblem {
  readonly blocks: readonly (readonly [Key, Key])[];
  weight = 1;
  readonly #core: Core;
  readonly #lens: Lens;
  readonly #lensKeys: readonly Key[];
  readonly #framingKeys: readonly Key[];
  readonly #keys: ReadonlyMap<View, Key>;
  readonly #all: readonly Bundle[];
  /** The anchors, and the points with two observations or more. */
  readonly #bundles: readonly Bundle[];
  /** Where each table starts among the core's doubles. The state is the lens, the poses and the points, in one piece. */
  readonly #at: Record<'state' | 'points' | 'seen' | 'index' | 'blocks' | 'work', number>;

  /** `keys` name an SE3 or SIM3 variable for each view that may move. Without `lensKeys`, the lens stays. `framingKeys` has a variable of `addFramings` for each of those views, or none. */
  constructor(
    core: Core,
    lens: Lens,
    keys: ReadonlyMap<View, Key>,
    bundles: readonly Bundle[],
    lensKeys: readonly Key[] = [],
    framingKeys: readonly Key[] = [],
  ) {
    this.#core = core;
    this.#lens = lens;
    this.#lensKeys = lensKeys;
    this.#keys = keys;
    this.#framingKeys = framingKeys;
    this.#all = bundles;
    this.#bundles = bundles.filter(({ point, observations }) => point.isAnchor || observations.length > 1);
    const allocate = (length: number): number => core.call.allocate(length) >>> 3;
    const seen = allocate(SEEN_ROW * this.#bundles.reduce((total, { observations }) => total + observations.length, 0));
    const rankOf = new Map([...keys.keys()].map((view, rank) => [view, rank]));
    const groups = this.#packObservations(seen, rankOf);
    const keyOfRank = [...keys.values()].flatMap((key, rank) => [key, ...framingKeys.slice(rank, rank + 1)]);
    keyOfRank.push(...lensKeys);
    const pattern = blockPatternOf(groups, keyOfRank.length, lensKeys.length);
    this.blocks = pattern.blocks.map(([row, column]) => [keyOfRank[row], keyOfRank[column]]);
    const state = allocate(LENS_ROW + POSE_ROW * rankOf.size + POINT_ROW * this.#bundles.length);
    this.#at = {
      ...{ state, seen, points: state + LENS_ROW + POSE_ROW * rankOf.size },
      index: allocate(pattern.index.length),
      blocks: allocate(BLOCK * this.blocks.length),
      work: allocate((3 * SIDE + 1) * (keyOfRank.length + 2)),
    };
    core.doubles.set(pattern.index, this.#at.index);
    core.doubles.fill(0, state, this.#at.points);
    this.#packState(rankOf);
  }

  cost(): number {
    return this.#core.call.bundlesCost(...this.#tables, KERNEL) / 2;
  }

  linearize(): number {
    const { index, blocks, work } = this.#at;
    const { size } = this.#keys;
    this.#core.doubles.fill(0, blocks, blocks + BLOCK * this.blocks.length);
    this.#core.call.eliminateBundles(
      ...this.#tables,
      KERNEL,
      size,
      this.#framingKeys.length > 0 ? 2 : 1,
      this.#lensKeys.length,
      8 * index,
      8 * blocks,
      8 * work,
    );
    return 8 * blocks;
  }

  /** The points take a step of their own at the new poses, which beats back-substitution. */
  follow(estimateOf: (key: Key) => readonly number[]): void {
    for (const [rank, key] of [...this.#keys.values()].entries()) {
      const at = this.#at.state + LENS_ROW + POSE_ROW * rank;
      this.#core.doubles.set(estimateOf(key).slice(0, POSE), at);
      if (this.#framingKeys.length > 0) this.#core.doubles.set(estimateOf(this.#framingKeys[rank]), at + POSE);
    }
    for (const [rank, key] of this.#lensKeys.entries()) {
      this.#core.doubles.set(estimateOf(key), this.#at.state + SIDE * rank);
    }
    this.#core.call.stepBundles(...this.#tables);
  }

  remember(): () => void {
    const { state, points } = this.#at;
    const saved = this.#core.doubles.slice(state, points + POINT_ROW * this.#bundles.length);
    return () => this.#core.doubles.set(saved, state);
  }

  /** Moves the lens, the views and the points to the estimate. It must come before the smoother is released. */
  finish(): void {
    const { doubles } = this.#core;
    const { state, points } = this.#at;
    this.#lens.corrections.set(doubles.subarray(state, state + CORRECTION_COUNT));
    for (const [rank, view] of [...this.#keys.keys()].entries()) {
      const at = state + LENS_ROW + POSE_ROW * rank;
      const { rotation, translation } = unpackPose(doubles.subarray(at, at + POSE));
      view.worldFromCamera = { rotation, translation };
      if (this.#framingKeys.length > 0) reframe(this.#lens, view, doubles.subarray(at + POSE, at + POSE_ROW));
    }
    for (const [index, { point }] of this.#bundles.entries()) {
      if (!point.isAnchor) point.load(doubles, points + POINT_ROW * index);
    }
    for (const { point } of this.#all) {
      if (point.isAnchor) continue;
      point.rebase(point.observations[0].view.centre);
      if (point.observations.length === 1) point.aim(this.#lens);
    }
  }

  get #tables(): [lens: number, points: number, count: number, seen: number] {
    return [8 * this.#at.state, 8 * this.#at.points, this.#bundles.length, 8 * this.#at.seen];
  }

  /** Gives the ranks of the blocks of the moving views that see each point. The views that stay are added to `rankOf`. */
  #packObservations(start: number, rankOf: Map<View, number>): number[][] {
    const { doubles } = this.#core;
    const [size, isFramed] = [this.#keys.size, this.#framingKeys.length > 0];
    let at = start;
    return this.#bundles.map(({ observations }) => {
      const moving: number[] = [];
      for (let index = 0; index < observations.length; index++) {
        const { view, measurement } = observations[index];
        const rank = rankOf.get(view) ?? rankOf.set(view, rankOf.size).size - 1;
        if (rank < size && isFramed) moving.push(2 * rank, 2 * rank + 1);
        else if (rank < size) moving.push(rank);
        for (let k = 0; k < 7; k++) doubles[at + k] = measurement[k];
        doubles[at + 7] = rank;
        at += SEEN_ROW;
      }
      return moving;
    });
  }

  #packState(rankOf: ReadonlyMap<View, number>): void {
    const { doubles } = this.#core;
    const { state, points } = this.#at;
    doubles.set(this.#lens.corrections, state);
    for (const [view, rank] of rankOf) doubles.set(view.packed, state + LENS_ROW + POSE_ROW * rank);
    for (const [index, { point, observations }] of this.#bundles.entries()) {
      const at = points + POINT_ROW * index;
      if (point.triangulated) point.expectedNearness = point.nearness;
      point.save(doubles, at);
      if (point.isAnchor) doubles[at + PRIOR] = -1;
      doubles[at + POINT_STATE] = point.trust;
      doubles[at + POINT_STATE + 1] = observations.length;
    }
  }
}
