import type { DenseSampling } from '../gapslam/dense-sampling.js';
import type { Camera } from '../geometry/camera.js';
import * as se3 from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import { scale, type Vec3 } from '../geometry/vector.js';
import type { Keyframe } from '../scene/detection.js';
import type { MapPoint } from '../scene/map-point.js';
import { InputError } from '../support/errors.js';
import { Random } from '../support/random.js';
import { median } from '../support/statistics.js';
import { describeOnline, sameBelief, sampleBelief, snapshotOf, thinPoints, transformObject } from './beliefs.js';
import { flagMoved } from './changes/moved.js';
import { finalFates } from './final-fates.js';
import { recordGraph } from './graph-record.js';
import { FINISH_JOINTLY, HISTORY, type JointAdjustment } from './joint.js';
import { convergeOnline, type MapEstimate } from './map-estimate.js';
import type { OdometryStep } from './odometry-noise.js';
import { OnlineMapper } from './online/online-mapper.js';
import { SceneDepth } from './online/scene-depth.js';
import { parseSlamOptions, type SlamOptions, type SlamOptionsInput } from './options.js';
import { refine } from './refinement/refine.js';
import type { DetectionFate, KeyframeRecord, MapObject, SlamResult } from './results.js';
import { shapeObjects } from './shapes/shape-objects.js';
import { type Preprocessed, preprocess } from './sightings/preprocess.js';
import { surpriseOf } from './step-surprise.js';

export { encodeMask } from '../scene/mask.js';
export { InputError };

/** Provisional beliefs follow a changing unit only while each keyframe has been replayed this often on average. */
const MOST_REPLAYS = 4;

type Frame = Keyframe & Preprocessed & { readonly afterGap: boolean };

/** The online pass for one choice of the unit of length. */
interface Session {
  readonly worldFromMap: sim3.Similarity;
  readonly mapper: OnlineMapper;
  readonly steps: OdometryStep[];
  readonly history: KeyframeRecord[];
}

interface Finished {
  readonly estimate: MapEstimate;
  /** Its objects are those of `estimate`, in the same order. */
  readonly unshaped: SlamResult;
  readonly result: SlamResult;
}

/**
 * Object SLAM over keyframes given one at a time. Everything that it returns is in the frame and unit of the poses
 * given. The first keyframes wait until their objects tell the unit; beliefs read before that are provisional.
 *
 * @example
 * const slam = new ObjectSlam(camera);
 * for (const keyframe of keyframes) {
 *   slam.addKeyframe(keyframe);
 *   console.log(slam.objects());
 * }
 * const { poses, objects } = slam.finish();
 */
export class ObjectSlam {
  readonly #camera: Camera;
  readonly #options: SlamOptions;
  readonly #seed: number;
  readonly #sceneDepth: SceneDepth;
  readonly #frames: Frame[] = [];
  /** Apart from the filters' generator, so that drawing samples doesn't change the run. */
  readonly #viewingRandom: Random;
  #session: Session | undefined;
  #unitIsSettled = false;
  /** Keyframes that went through sessions which were then given up. */
  #replayed = 0;
  #finished: Finished | undefined;
  #preprocessMs = 0;

  constructor(camera: Camera, options: SlamOptionsInput = {}, seed = 0) {
    this.#camera = camera;
    this.#options = parseSlamOptions(options);
    this.#seed = seed;
    this.#sceneDepth = new SceneDepth(camera);
    this.#viewingRandom = new Random(seed, 1);
  }

  addKeyframe({ time, worldFromCamera, detections, afterGap = false }: Keyframe): void {
    if (this.#finished) throw new InputError('a keyframe came after finish(). Start a new ObjectSlam for more.');
    if (![...worldFromCamera.rotation, ...worldFromCamera.translation].every(Number.isFinite)) {
      throw new InputError(`the pose of keyframe ${this.#frames.length} is not finite. Leave that keyframe out.`);
    }
    const start = performance.now();
    const { sightings, rejections } = preprocess(this.#camera, detections, this.#frames.length, this.#options);
    this.#frames.push({ time, worldFromCamera, detections, afterGap, sightings, rejections });
    if (!this.#unitIsSettled) {
      this.#sceneDepth.add(worldFromCamera, sightings);
      this.#unitIsSettled = this.#options.noise.sceneDepth !== undefined || this.#sceneDepth.isSettled;
      if (this.#unitIsSettled || this.#replayed < MOST_REPLAYS * this.#frames.length) this.#dropStaleSession();
    }
    this.#preprocessMs += performance.now() - start;
    if (this.#unitIsSettled) this.#catchUp();
  }

  /** The current beliefs; after {@link finish}, the final ones. */
  objects(): MapObject[] {
    if (this.#finished) return [...this.#finished.result.objects];
    const { worldFromMap, mapper } = this.#catchUp();
    return mapper
      .distinctObjects()
      .map((object) => transformObject(worldFromMap, describeOnline(mapper.smoother, object)));
  }

  /** The current estimate of each keyframe's pose. */
  poses(): se3.TimedPose[] {
    const { worldFromMap, mapper } = this.#catchUp();
    return (this.#finished?.estimate.poses ?? mapper.poses()).map((pose, index) => ({
      time: this.#frames[index].time,
      worldFromCamera: sim3.applyToPose(worldFromMap, pose),
    }));
  }

  [HISTORY](): readonly KeyframeRecord[] {
    return this.#catchUp().history;
  }

  /** `paths` × `perPath` samples of an object's marginal posterior; after {@link finish}, of the delivered one. */
  sampleObject(id: number, sampling: DenseSampling = {}): Vec3[] {
    const samples = this.#finished ? this.#sampleFinal(this.#finished, id, sampling) : this.#sampleOnline(id, sampling);
    if (!samples) throw new InputError(`there is no object ${id}. Take an id from objects().`);
    return samples;
  }

  #sampleOnline(id: number, sampling: DenseSampling): Vec3[] | undefined {
    const { worldFromMap, mapper } = this.#catchUp();
    const tracked = mapper.objects[id];
    const samples = tracked && mapper.slam.sampleDensely(tracked.landmark, this.#viewingRandom, sampling);
    return samples && thinPoints(samples, Number.POSITIVE_INFINITY).map((sample) => sim3.apply(worldFromMap, sample));
  }

  #sampleFinal({ estimate, unshaped, result }: Finished, id: number, sampling: DenseSampling): Vec3[] | undefined {
    const delivered = result.objects.find((object) => object.id === id);
    if (!delivered) return undefined;
    const rank = unshaped.objects.findIndex((object) => object.id === id && sameBelief(object, delivered));
    const fresh = estimate.objects[rank]?.sample?.(this.#viewingRandom, sampling);
    const { worldFromMap } = this.#catchUp();
    if (fresh) return fresh.map((sample) => sim3.apply(worldFromMap, sample));
    const { paths = this.#options.inference.densePaths, perPath = this.#options.inference.densePerPath } = sampling;
    return sampleBelief(delivered, paths * perPath, this.#viewingRandom);
  }

  /** Runs the last pass. No keyframe may follow. */
  finish(): SlamResult {
    return this[FINISH_JOINTLY]();
  }

  /** As {@link finish}, but `adjust` has the last word on the path, after which `points` help to shape the objects. */
  [FINISH_JOINTLY](adjust?: JointAdjustment, points: () => readonly MapPoint[] = () => []): SlamResult {
    if (this.#finished) return this.#finished.result;
    if (!this.#unitIsSettled) this.#dropStaleSession();
    const session = this.#catchUp();
    const { mapper, steps, history } = session;
    const start = performance.now();
    const random = new Random(this.#seed, 2);
    const sightings = this.#frames.map((frame) => frame.sightings);
    const estimate =
      this.#options.refinement.enabled && steps.length > 0
        ? refine(
            { camera: this.#camera, mapper, steps, sightings },
            this.#options,
            random,
            adjust && ((evidence) => adjust({ ...evidence, worldFromMap: session.worldFromMap })),
          )
        : convergeOnline(mapper, steps, this.#options, random);
    // The map's unit is that of the first keyframe. The result's is that of most of the input, should the two differ.
    const usualScale = median(estimate.poses.map((pose) => pose.scale)) || 1;
    const sceneDepth = session.worldFromMap.scale;
    const worldFromMap = { ...session.worldFromMap, scale: sceneDepth / usualScale };
    this.#session = { ...session, worldFromMap };
    const online = mapper.slam.timingsMs;
    const unshaped: SlamResult = {
      poses: estimate.poses.map((pose) => ({
        ...sim3.applyToPose(worldFromMap, pose),
        scale: pose.scale / usualScale,
      })),
      objects: estimate.objects.map(({ object }) => transformObject(worldFromMap, object)),
      fates: finalFates(history, estimate),
      history,
      graph: recordGraph(estimate, steps, worldFromMap, this.#camera, this.#options),
      calibration: { sceneDepth, ...estimate.calibration },
      warnings: this.#parallaxWarning(),
      timingsMs: {
        preprocess: this.#preprocessMs,
        associate: mapper.timingsMs.associate,
        reinitialize: online.reinitialize,
        smooth: online.smooth + mapper.timingsMs.smooth,
        sample: online.sample,
        refine: performance.now() - start,
      },
    };
    const options = this.#options;
    const evidence = { camera: this.#camera, keyframes: this.#frames, points: points(), options, seed: this.#seed };
    const pathCovariances = (): Map<number, MapObject['covariance']> =>
      new Map(
        estimate.objects.map(({ object, pathCovariance: covariance = object.covariance }) => [
          object.id,
          transformObject(worldFromMap, { ...object, covariance, samples: undefined }).covariance,
        ]),
      );
    const shaped = options.shapes.enabled
      ? shapeObjects(unshaped, { ...evidence, pathCovariances: pathCovariances() })
      : unshaped;
    const result = options.refinement.enabled ? flagMoved(shaped, evidence) : shaped;
    this.#finished = { estimate, unshaped, result };
    return result;
  }

  #parallaxWarning(): string[] {
    const blind = this.#options.noise.sceneDepth === undefined && !this.#sceneDepth.isMeasured;
    if (!blind || this.#frames.every(({ sightings }) => sightings.length === 0)) return [];
    return [
      'No object was seen from two places far enough apart, so the directions of objects are known but their distances are guesses. Move the camera sideways past them.',
    ];
  }

  #unit(): number {
    return this.#options.noise.sceneDepth ?? this.#sceneDepth.estimate();
  }

  #dropStaleSession(): void {
    if (!this.#session || (this.#session.steps.length > 0 && this.#session.worldFromMap.scale === this.#unit())) return;
    this.#replayed += this.#session.steps.length;
    this.#session = undefined;
  }

  /** Gives the online pass every keyframe that it has not had. */
  #catchUp(): Session {
    this.#session ??= {
      worldFromMap: { ...(this.#frames[0]?.worldFromCamera ?? se3.identity), scale: this.#unit() },
      mapper: new OnlineMapper(this.#camera, this.#options, this.#seed),
      steps: [],
      history: [],
    };
    const session = this.#session;
    while (session.steps.length < this.#frames.length) this.#advance(session);
    return session;
  }

  #advance({ worldFromMap, mapper, steps, history }: Session): void {
    const index = steps.length;
    const { time, worldFromCamera, afterGap, sightings, rejections } = this.#frames[index];
    const previous = this.#frames[Math.max(0, index - 1)];
    const { rotation, translation } = se3.between(previous.worldFromCamera, worldFromCamera);
    const motion = { rotation, translation: scale(translation, 1 / worldFromMap.scale) };
    const pace = { motion, seconds: time - previous.time };
    const step = { ...pace, afterGap, surprise: surpriseOf(steps, pace) };
    steps.push(step);
    const fates = [...rejections];
    const beliefs = mapper.add(step, sightings).flatMap((fate, rank) => {
      fates[sightings[rank].detection] = fate;
      return fate.objectId === undefined
        ? []
        : snapshotOf(worldFromMap, mapper.smoother, mapper.objects[fate.objectId]);
    });
    const pose = sim3.applyToPose(worldFromMap, mapper.pose(index));
    history.push({ time, worldFromCamera: pose, fates: fates as DetectionFate[], beliefs });
  }
}
