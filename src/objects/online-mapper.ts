import { GapSlam } from '../gapslam/gapslam.js';
import { ProjectionMeasurement } from '../gapslam/projection-measurement.js';
import type { Camera } from '../geometry/camera.js';
import * as se3 from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import { diagonalMatrix } from '../linalg/dense.js';
import { huber, type Key } from '../smoother/factor.js';
import { packSimilarity, SE3, SIM3, unpackPose } from '../smoother/manifolds.js';
import { PoseFactor } from '../smoother/pose-factor.js';
import { ProjectionFactor } from '../smoother/projection-factor.js';
import { Smoother } from '../smoother/smoother.js';
import { Random } from '../support/random.js';
import { Associator } from './association.js';
import { LabelVotes } from './label-votes.js';
import { type OdometryStep, odometrySigmas } from './odometry-noise.js';
import type { SlamOptions } from './options.js';
import type { DetectionFate } from './results.js';
import type { Sighting } from './sighting.js';
import type { TrackedObject } from './tracked-object.js';

const OUTLIER_KERNEL = huber(2);

/**
 * The online pass: association and GAPSLAM, keyframe by keyframe. It works in the map's frame, in which the first
 * camera is the origin and the scene's depth is 1.
 *
 * @example
 * const mapper = new OnlineMapper(camera, options, seed);
 * const fates = mapper.add({ motion, afterGap: false }, sightings);
 */
export class OnlineMapper {
  readonly smoother = new Smoother({ relinearizeAngle: 0.05, relinearizeLength: 0.1 });
  readonly slam: GapSlam;
  readonly objects: TrackedObject[] = [];
  readonly timingsMs = { associate: 0, smooth: 0 };
  readonly #poses: Key[] = [];
  readonly #camera: Camera;
  readonly #options: SlamOptions;
  readonly #associator: Associator;

  constructor(camera: Camera, options: SlamOptions, seed: number) {
    this.#camera = camera;
    this.#options = options;
    this.slam = new GapSlam(this.smoother, { ...options.inference, sampling: true }, new Random(seed));
    this.#associator = new Associator(camera, this.smoother, options);
  }

  /** Returns the fate of each sighting. */
  add(step: OdometryStep, sightings: readonly Sighting[]): DetectionFate[] {
    const start = performance.now();
    this.#addPose(step);
    const predicted = performance.now();
    const verdicts = this.#associator.associate(this.#poses, sightings, this.objects);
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
    return fates;
  }

  /** Map from camera. */
  pose(keyframe: number): sim3.Similarity {
    return unpackPose(this.smoother.estimate(this.#poses[keyframe]));
  }

  poses(): sim3.Similarity[] {
    return this.#poses.map((_, keyframe) => this.pose(keyframe));
  }

  #addPose(step: OdometryStep): void {
    const { noise } = this.#options;
    const manifold = noise.scaleDrift > 0 ? SIM3 : SE3;
    const previous = this.#poses.slice(-1);
    const first = previous.length === 0;
    const guess = first ? sim3.identity : sim3.compose(this.pose(this.#poses.length - 1), { ...step.motion, scale: 1 });
    const key = this.smoother.addVariable(manifold, packSimilarity(guess));
    this.#poses.push(key);
    const sigmas = first ? manifold.isLength.map(() => noise.firstPose) : odometrySigmas(noise, step);
    const whitener = diagonalMatrix(manifold.isLength.map((_, k) => 1 / sigmas[k]));
    this.smoother.addFactor(new PoseFactor([...previous, key], first ? se3.identity : step.motion, whitener));
  }

  #addObject(): TrackedObject {
    const landmark = this.slam.addLandmark(3);
    const object = { id: this.objects.length, landmark, sightings: [], votes: new LabelVotes(), restingUntil: 0 };
    this.objects.push(object);
    return object;
  }

  #observe(object: TrackedObject, sighting: Sighting): void {
    const { inference, noise } = this.#options;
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
    this.slam.observe(object.landmark, new ProjectionMeasurement(factor, [inference.minDepth, inference.maxDepth]));
  }
}
