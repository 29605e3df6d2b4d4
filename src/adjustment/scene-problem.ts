import * as se3 from '../geometry/se3.js';
import { scale } from '../geometry/vector.js';
import { diagonalMatrix } from '../linalg/dense.js';
import { bundlesOf, VALLEY } from '../odometry/estimators/bundle-adjustment.js';
import { addLens, PointSystem } from '../odometry/estimators/point-system.js';
import type { View } from '../scene/elements.js';
import type { Scene } from '../scene/scene.js';
import { sceneDepthOf } from '../scene/visibility.js';
import type { Key } from '../smoother/factor.js';
import { packSimilarity, SIM3 } from '../smoother/manifolds.js';
import { PoseFactor } from '../smoother/pose-factor.js';
import { Smoother } from '../smoother/smoother.js';
import { GivenMotion, type GivenView } from './given-motion.js';

/** σ of a follower's pose beside its keyframe, in radians and scene depths. */
const FOLLOWER_NOISE = 5e-4;
const TOLERANCE = 3e-4;

/** The whitener for σ in radians, as a length, and in log scale. */
const whitenerFor = (angle: number, length: number, logScale: number): number[] =>
  diagonalMatrix([angle, angle, angle, length, length, length, logScale].map((sigma) => 1 / sigma));

/**
 * The least-squares problem of a whole scene: its poses, points and lens, and the given motion. Objects join it
 * through `smoother` and `keyOf`.
 *
 * @example
 * const problem = new SceneProblem(scene, given, 1);
 * objects.addTo(problem.smoother, keyframes.map((view) => problem.keyOf(view)), start);
 * problem.solve(20);
 */
export class SceneProblem {
  readonly smoother = new Smoother({ propagation: 0 });
  readonly #scene: Scene;
  readonly #depth: number;
  readonly #keys = new Map<View, Key>();
  readonly #motion: GivenMotion;
  readonly #points: PointSystem;

  /** `pointWeight` multiplies the information of the points. Only those in `bundles` count. */
  constructor(scene: Scene, given: readonly GivenView[], pointWeight: number, bundles = bundlesOf(scene.views)) {
    const { smoother } = this;
    scene.allViews();
    this.#scene = scene;
    this.#depth = sceneDepthOf(scene.views);
    this.#motion = new GivenMotion(given, this.#depth);
    const keys = new Map(scene.views.map((view) => [view, this.#addPose(view)]));
    this.#points = new PointSystem(
      smoother.core,
      scene.lens,
      keys,
      bundles,
      addLens(smoother, scene.lens, pointWeight),
    );
    this.#points.weight = pointWeight;
    smoother.addSubproblem(this.#points);
    for (const factor of this.#motion.factors((view) => this.keyOf(view))) smoother.addFactor(factor);
  }

  /** The SIM3 variable of a keyframe or a follower. */
  keyOf(view: View): Key {
    return this.#keys.get(view) ?? this.#addFollower(view);
  }

  /** Moves the scene to the optimum. No call may follow. */
  solve(maxIterations: number): void {
    this.smoother.optimize({ ...VALLEY, maxIterations, tolerance: TOLERANCE });
    this.#points.finish();
    this.smoother.release();
    this.#scene.allViews();
  }

  #addPose(view: View): Key {
    const given = this.#motion.scaleAt(view);
    const pose = { ...view.worldFromCamera, scale: given ?? 1 };
    const key = this.smoother.addVariable(SIM3, packSimilarity(pose));
    // A leash on every pose holds the frame of each part that nothing else holds. Without a given pose, the scale means nothing.
    this.smoother.addFactor(
      new PoseFactor([key], pose, whitenerFor(3, 3 * this.#depth, given === undefined ? 1e-3 : 3)),
    );
    this.#keys.set(view, key);
    return key;
  }

  #addFollower(view: View): Key {
    const gapTo = ({ time }: View): number => Math.abs(time - view.time);
    const leader = this.#scene.views.reduce((best, other) => (gapTo(other) < gapTo(best) ? other : best));
    const unit = this.#motion.scaleAt(leader) ?? 1;
    const { rotation, translation } = se3.between(leader.worldFromCamera, view.worldFromCamera);
    const whitener = whitenerFor(FOLLOWER_NOISE, (FOLLOWER_NOISE * this.#depth) / unit, Number.POSITIVE_INFINITY);
    const keys = [this.keyOf(leader), this.#addPose(view)];
    this.smoother.addFactor(new PoseFactor(keys, { rotation, translation: scale(translation, 1 / unit) }, whitener));
    return keys[1];
  }
}
