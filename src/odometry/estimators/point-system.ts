import { diagonalMatrix } from '../../linalg/dense.js';
import { POINT_STATE, type ScenePoint, type View } from '../../scene/elements.js';
import { CORRECTION_COUNT, type Lens } from '../../scene/lens.js';
import type { Key } from '../../smoother/factor.js';
import { euclidean, unpackPose } from '../../smoother/manifolds.js';
import type { Smoother } from '../../smoother/smoother.js';
import type { Subproblem } from '../../smoother/subproblem.js';
import { VectorPrior } from '../../smoother/vector-prior.js';
import { SchurComplement } from './schur-complement.js';
import { type Bundle, pointCost, stepPoint } from './triangulation.js';

const CORRECTIONS = euclidean(CORRECTION_COUNT);

/** Adds the lens's corrections to a smoother, with their prior. */
export function addLens(smoother: Smoother, { corrections, deviations }: Lens, weight = 1): Key {
  const key = smoother.addVariable(CORRECTIONS, corrections);
  const whitener = diagonalMatrix(deviations.map((deviation) => Math.sqrt(weight) / deviation));
  smoother.addFactor(new VectorPrior(key, new Array<number>(CORRECTION_COUNT).fill(0), whitener));
  return key;
}

/**
 * Points and their observations as a part of a smoother's problem. It keeps the views and the lens at the smoother's
 * estimate.
 *
 * @example
 * const keys = new Map(views.map((view) => [view, smoother.addVariable(SE3, view.packed)]));
 * const points = new PointSystem(lens, keys, bundles, addLens(smoother, lens));
 * smoother.addSubproblem(points);
 * smoother.optimize();
 * points.finish();
 */
export class PointSystem implements Subproblem {
  readonly blocks: readonly (readonly [Key, Key])[];
  /** The factor on the information of every observation. */
  weight = 1;
  readonly #lens: Lens;
  readonly #lensKey: Key | undefined;
  readonly #keys: ReadonlyMap<View, Key>;
  readonly #all: readonly Bundle[];
  /** Those with two observations or more. */
  readonly #bundles: readonly Bundle[];
  readonly #complement: SchurComplement;

  /** `keys` name an SE3 or SIM3 variable for each view that may move. Without `lensKey`, the lens stays. */
  constructor(lens: Lens, keys: ReadonlyMap<View, Key>, bundles: readonly Bundle[], lensKey?: Key) {
    this.#lens = lens;
    this.#lensKey = lensKey;
    this.#keys = keys;
    this.#all = bundles;
    this.#bundles = bundles.filter(({ observations }) => observations.length > 1);
    for (const { point } of this.#bundles) if (point.triangulated) point.expectedNearness = point.nearness;
    this.#complement = new SchurComplement(lens, [...keys.keys()], this.#bundles, lensKey !== undefined);
    const keyOfRank = [...keys.values(), lensKey as Key];
    this.blocks = this.#complement.blocks.map(([row, column]) => [keyOfRank[row], keyOfRank[column]]);
  }

  cost(): number {
    let cost = 0;
    for (const bundle of this.#bundles) cost += pointCost(this.#lens, bundle);
    return (this.weight * cost) / 2;
  }

  linearize(): Float64Array {
    return this.#complement.build(this.weight);
  }

  /** The points take a step of their own at the new poses, which beats back-substitution. */
  follow(estimateOf: (key: Key) => readonly number[]): void {
    for (const [view, key] of this.#keys) {
      const { rotation, translation } = unpackPose(estimateOf(key));
      view.worldFromCamera = { rotation, translation };
    }
    if (this.#lensKey !== undefined) this.#lens.corrections.set(estimateOf(this.#lensKey));
    for (const bundle of this.#bundles) stepPoint(this.#lens, bundle);
  }

  remember(): () => void {
    return remember(
      this.#lens,
      [...this.#keys.keys()],
      this.#bundles.map(({ point }) => point),
    );
  }

  /** Gives each point the origin of the view that first saw it again, now that this has moved. */
  finish(): void {
    for (const { point } of this.#all) {
      point.rebase(point.observations[0].view.centre);
      if (point.observations.length === 1) point.aim(this.#lens);
    }
  }
}

/** Gives a function that puts the lens, the views and the points back as they are now. */
export function remember(lens: Lens, views: readonly View[], points: readonly ScenePoint[]): () => void {
  const corrections = lens.corrections.slice();
  const poses = views.map((view) => view.worldFromCamera);
  const states = new Float64Array(POINT_STATE * points.length);
  for (const [index, point] of points.entries()) point.save(states, POINT_STATE * index);
  return () => {
    lens.corrections.set(corrections);
    for (const [index, view] of views.entries()) view.worldFromCamera = poses[index];
    for (const [index, point] of points.entries()) point.load(states, POINT_STATE * index);
  };
}
