import { GapSlam } from '../../gapslam/gapslam.js';
import { ProjectionMeasurement } from '../../gapslam/projection-measurement.js';
import type { Camera } from '../../geometry/camera.js';
import type { Pose3 } from '../../geometry/se3.js';
import * as sim3 from '../../geometry/sim3.js';
import { diagonalMatrix } from '../../linalg/dense.js';
import { huber, type Key } from '../../smoother/factor.js';
import { packSimilarity, SE3, SIM3, unpackPose } from '../../smoother/manifolds.js';
import { PoseFactor } from '../../smoother/pose-factor.js';
import { ProjectionFactor } from '../../smoother/projection-factor.js';
import { Smoother } from '../../smoother/smoother.js';
import { Random } from '../../support/random.js';
import { toVec3 } from '../beliefs.js';
import { type ClosedLoop, loopOf, tieBetween } from '../loops/loop-closure.js';
import { type Recognition, recogniseInView } from '../loops/online-loops.js';
import { type OdometryStep, odometrySigmas } from '../odometry-noise.js';
import type { SlamOptions } from '../options.js';
import type { DetectionFate } from '../results.js';
import { LabelVotes } from '../sightings/label-votes.js';
import { rayOf, type Sighting } from '../sightings/sighting.js';
import { coast } from '../step-surprise.js';
import { Associator, type Verdict } from './association.js';
import type { OnlineObject } from './online-object.js';
import { findStepFault, type StepFault } from './step-mixture.js';

const OUTLIER_KERNEL = huber(2);
/** Keyframes between searches for a loop. A few new objects become recognisable in that time. */
const LOOP_INTERVAL = 10;
/** Faults this many keyframes apart have one cause. */
const BURST = [1, 2, 3];

/**
 * The online pass: association and GAPSLAM, keyframe by keyframe. It works in the map's frame, in which the first
 * camera is the origin and the scene's depth is 1.
 *
 * @example
 * const mapper = new OnlineMapper(camera, options, seed);
 * const fates = mapper.add(step, sightings);
 */
export class OnlineMapper {
  readonly smoother = new Smoother({ relinearizeAngle: 0.05, relinearizeLength: 0.1 });
  readonly slam: GapSlam;
  readonly objects: OnlineObject[] = [];
  /** The keyframes at which the objects showed that the odometry was at fault. */
  readonly faults = new Map<number, StepFault['kind']>();
  readonly loops: ClosedLoop[] = [];
  readonly timingsMs = { associate: 0, smooth: 0 };
  readonly #poses: Key[] = [];
  readonly #camera: Camera;
  readonly #options: SlamOptions;
  readonly #associator: Associator;
  /** The objects that a sighting may still join. */
  #active: OnlineObject[] = [];
  readonly #steps: OdometryStep[] = [];
  /** The priors that hold old poses still. */
  readonly #pins: PoseFactor[] = [];

  constructor(camera: Camera, options: SlamOptions, seed: number) {
    this.#camera = camera;
    this.#options = options;
    this.slam = new GapSlam(this.smoother, { ...options.inference, sampling: true }, new Random(seed));
    this.#associator = new Associator(camera, this.smoother, options);
  }

  /** Returns the fate of each sighting. */
  add(step: OdometryStep, sightings: readonly Sighting[]): DetectionFate[] {
    const start = performance.now();
    this.#forgetThePast();
    const odometry = this.#addPose(step);
    const predicted = performance.now();
    const verdicts = this.#associate(step, odometry, sightings);
    this.timingsMs.smooth += predicted - start;
    this.timingsMs.associate += performance.now() - predicted;
    const fates = verdicts.map((verdict): DetectionFate => {
      const { sighting, fate, reason } = verdict;
      if (fate === 'rejected') return { fate, reason, centre: sighting.centre };
      const object = 'object' in verdict ? verdict.object : this.#addObject();
      this.#observe(object, sighting);
      return { fate, reason, objectId: object.id, centre: sighting.centre };
    });
    this.slam.update();
    this.#steps.push(step);
    this.#closeLoop();
    return fates;
  }

  /** Whether the odometry was at fault in another step close to this keyframe. */
  isInBurst(keyframe: number): boolean {
    return BURST.some((offset) => this.faults.has(keyframe - offset) || this.faults.has(keyframe + offset));
  }

  /** Without those that proved to be others. */
  distinctObjects(): OnlineObject[] {
    return this.objects.filter(({ merged }) => !merged);
  }

  /** Map from camera. */
  pose(keyframe: number): sim3.Similarity {
    return unpackPose(this.smoother.estimate(this.#poses[keyframe]));
  }

  poses(): sim3.Similarity[] {
    return this.#poses.map((_, keyframe) => this.pose(keyframe));
  }

  #addPose(step: OdometryStep): PoseFactor {
    const { noise } = this.#options;
    const manifold = noise.scaleDrift > 0 ? SIM3 : SE3;
    this.#poses.push(this.smoother.addVariable(manifold, packSimilarity(sim3.identity)));
    if (this.#poses.length > 1) return this.#link(step);
    return this.#pin(0);
  }

  #pin(keyframe: number): PoseFactor {
    const { firstPose, scaleDrift } = this.#options.noise;
    const whitener = diagonalMatrix(new Array<number>(scaleDrift > 0 ? 7 : 6).fill(1 / firstPose));
    const prior = new PoseFactor([this.#poses[keyframe]], this.pose(keyframe), whitener);
    this.smoother.addFactor(prior);
    return prior;
  }

  /** Now and then pins an old pose and retires the objects behind it, so that the work per keyframe stays flat. */
  #forgetThePast(): void {
    const { lag } = this.#options.inference;
    const oldest = this.#poses.length - lag;
    if (lag === 0 || oldest <= 0 || oldest % Math.ceil(lag / 2) !== 0) return;
    this.#pins.push(this.#pin(oldest));
    this.#active = this.#active.filter(({ sightings }) => sightings[sightings.length - 1].keyframe >= oldest);
  }

  /** Places the newest pose one step from the pose before it, and ties the two. */
  #link(step: OdometryStep): PoseFactor {
    const keyframe = this.#poses.length - 1;
    const guess = sim3.compose(this.pose(keyframe - 1), { ...step.motion, scale: 1 });
    this.smoother.reset(this.#poses[keyframe], packSimilarity(guess));
    return this.#tie(step.motion, odometrySigmas(this.#options.noise, step));
  }

  #tie(motion: Pose3, sigmas: readonly number[]): PoseFactor {
    const gains = sigmas.slice(0, this.#options.noise.scaleDrift > 0 ? 7 : 6).map((sigma) => 1 / sigma);
    const factor = new PoseFactor(this.#poses.slice(-2), motion, diagonalMatrix(gains));
    this.smoother.addFactor(factor);
    return factor;
  }

  /**
   * Weighs the odometry's step against the readings that it slipped or jumped. If one of those wins, the sightings are
   * associated from the pose that it gives, and the step is tied as loosely as it says.
   */
  #associate(step: OdometryStep, odometry: PoseFactor, sightings: readonly Sighting[]): Verdict[] {
    const keyframe = this.#poses.length - 1;
    const associate = (): Verdict[] => this.#associator.associate(this.#poses, sightings, this.#active);
    if (!this.#options.association.findJumps || keyframe < 2) return associate();
    const leads = this.#associator.leads(this.#poses, sightings, this.#active);
    const recent = [keyframe - 2, keyframe - 1, keyframe].map((index) => this.pose(index));
    const lastMotion = sim3.applyToPose(sim3.inverse(recent[0]), recent[1]);
    const fault = findStepFault(this.#camera, leads, {
      told: recent[2],
      coasted: sim3.applyToPose(recent[1], coast(lastMotion, this.#steps[keyframe - 1].seconds, step.seconds)),
      unsteady: this.isInBurst(keyframe),
      surprise: step.surprise,
    });
    if (!fault) return associate();
    this.faults.set(keyframe, fault.kind);
    this.smoother.removeFactor(odometry);
    const motionTo = (pose: Pose3): Pose3 => sim3.applyToPose(sim3.inverse(recent[1]), pose);
    const seen = this.#link({ ...step, motion: motionTo(fault.seen) });
    const verdicts = associate();
    this.smoother.removeFactor(seen);
    this.#tie(motionTo(fault.expected), odometrySigmas(fault.noise, step));
    return verdicts;
  }

  /** Now and then looks for objects in view that were mapped long ago, and bends the path until they are one. */
  #closeLoop(): void {
    const { association, refinement } = this.#options;
    if (!association.cautious || !refinement.closeLoops || this.#poses.length % LOOP_INTERVAL !== 0) return;
    const start = performance.now();
    const recognitions = recogniseInView(
      { camera: this.#camera, settings: refinement, steps: this.#steps, poses: this.poses() },
      this.distinctObjects(),
      ({ landmark }) => toVec3(this.smoother.estimate(landmark.key)),
    );
    if (recognitions.length > 0) {
      this.loops.push(loopOf(recognitions));
      for (const recognition of recognitions) this.#merge(recognition);
      for (const pin of this.#pins.splice(0)) this.smoother.removeFactor(pin);
      this.smoother.optimize({ maxIterations: 8, tolerance: 1e-3 });
      for (const { landmark } of this.distinctObjects()) this.slam.revisit(landmark);
    }
    this.timingsMs.associate += performance.now() - start;
  }

  #merge({ earlier, later, sigma }: Recognition): void {
    this.smoother.addFactor(tieBetween([earlier.landmark.key, later.landmark.key], sigma));
    earlier.sightings.push(...later.sightings);
    for (const sighting of later.sightings) earlier.votes.add(sighting);
    later.merged = true;
    this.#active = [...this.#active.filter((object) => object !== earlier && object !== later), earlier];
  }

  #addObject(): OnlineObject {
    const landmark = this.slam.addLandmark(3);
    const object = { id: this.objects.length, landmark, sightings: [], votes: new LabelVotes(), restingUntil: 0 };
    this.objects.push(object);
    this.#active.push(object);
    return object;
  }

  #observe(object: OnlineObject, sighting: Sighting): void {
    const { association, inference, noise } = this.#options;
    object.sightings.push(sighting);
    object.votes.add(sighting);
    const factor = new ProjectionFactor(
      this.#poses[sighting.keyframe],
      object.landmark.key,
      sighting.pixel,
      [1 / sighting.sigma[0], 0, 0, 1 / sighting.sigma[1]],
      this.#camera,
      noise.robust ? OUTLIER_KERNEL : undefined,
    );
    // Most of a cone's samples lie far away. From there, the next keyframe of a fast camera would not find the object.
    const isNew = association.cautious && object.sightings.length === 1;
    const guess = isNew ? sim3.apply(this.pose(sighting.keyframe), rayOf(this.#camera, sighting.pixel)) : undefined;
    this.slam.observe(
      object.landmark,
      new ProjectionMeasurement(factor, [inference.minDepth, inference.maxDepth]),
      guess,
    );
  }
}
