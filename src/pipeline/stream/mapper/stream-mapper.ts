import { project } from '../../../geometry/camera.js';
import * as sim3 from '../../../geometry/sim3.js';
import { distance } from '../../../geometry/vector.js';
import { Traffic } from '../../../objects/sightings/traffic.js';
import { retireRepeat } from '../../../odometry/mapping/repeats.js';
import { type Landmarks, packLandmarks } from '../../../odometry/pursuit.js';
import { Tracker } from '../../../odometry/tracker.js';
import { View } from '../../../scene/elements.js';
import type { Lens } from '../../../scene/lens.js';
import { mapPointsOf, paintPoints } from '../../../scene/point-cloud.js';
import { releaseFollowers } from '../../../scene/released-followers.js';
import type { Scene } from '../../../scene/scene.js';
import { inverseDepth, sceneDepthOf } from '../../../scene/visibility.js';
import { median, sum } from '../../../support/statistics.js';
import { lensOf } from '../../survey/tracking-video.js';
import { steadyDetections } from '../../survey/zoomed.js';
import { type EarlierVisit, readEarlierVisit } from '../../visit/earlier-visit.js';
import type { StreamPose } from '../interface.js';
import { Journal, type Placement } from '../journal.js';
import {
  type Answers,
  DETECTIONS_WITHIN,
  type MapperFrame,
  type MapperLink,
  type News,
  type Sighting,
} from '../mapper-link.js';
import type { StreamPlan } from '../plan.js';
import { IgnoredRegions } from './ignored-regions.js';
import { Segments } from './segments.js';
import { type Standing, StreamObjects } from './stream-objects.js';

export type PlacedLandmarks = Landmarks & Placement;

/** Seconds of the stream between checkpoints. A large map's are rarer, so that they take some 3% of the time. */
const CHECKPOINTS = { least: 8, perKeyframe: 0.03, soon: 0.5 };
/** The scene's depth is that of its last so many keyframes. */
const KEYFRAMES_FOR_DEPTH = 3;

interface Recent {
  /** The tracker's, or else one with the pose that the caller gave. */
  readonly view: View;
  readonly isGiven: boolean;
}

/**
 * The stages of `run` that work while frames come: the tracker, and GAPSLAM on the keyframes that have detections. What
 * only the run folder needs goes to the journal, so that memory grows with the place and not with time.
 *
 * @example
 * const mapper = await StreamMapper.open(plan, journalFolder, console.log);
 * const pose = mapper.addFrame({ index, time, isKeyframe, image });
 * await mapper.ask('finish');
 */
export class StreamMapper implements MapperLink {
  readonly strain = 1;
  readonly #plan: StreamPlan;
  readonly #journal: Journal;
  readonly #tell: (news: News) => void;
  readonly #lens: Lens;
  readonly #tracker: Tracker;
  readonly #segments: Segments;
  readonly #objects: StreamObjects;
  readonly #ignored: IgnoredRegions;
  readonly #traffic = new Traffic();
  /** By frame, in the order of time. */
  readonly #recent = new Map<number, Recent>();
  /** Those whose frames have no place in a scene yet. */
  #waiting: Sighting[] = [];
  #last = { index: -1, time: 0 };
  #checkpointAt?: number;
  #loops = 0;
  /** The scenes that the tracker has been in, each with its segment and first keyframe as they last were. */
  readonly #scenes = new Map<Scene, { segment: number; first: View }>();
  /** Of the given poses: the first one's position, and the farthest from it. */
  #reach?: { origin: View['centre']; distance: number };

  private constructor(plan: StreamPlan, folder: string, tell: (news: News) => void, earlier?: EarlierVisit) {
    const { start, trackedSize, config, options } = plan;
    this.#plan = plan;
    this.#journal = new Journal(folder);
    this.#tell = tell;
    this.#lens = lensOf(start, trackedSize, config.tracker);
    this.#tracker = new Tracker(this.#lens, config.tracker, options.seed, earlier?.scene);
    this.#segments = new Segments(earlier !== undefined);
    this.#objects = new StreamObjects(plan, earlier?.map.objects ?? []);
    this.#ignored = new IgnoredRegions(plan);
  }

  static async open(plan: StreamPlan, folder: string, tell: (news: News) => void): Promise<StreamMapper> {
    const { map } = plan.options;
    return new StreamMapper(plan, folder, tell, map === undefined ? undefined : await readEarlierVisit(map));
  }

  addFrame(frame: MapperFrame): StreamPose | undefined {
    const view = this.#track(frame);
    const { scene } = this.#tracker;
    const pose = view && scene && !frame.given && this.#tracker.locate();
    if (!pose) return undefined;
    const { segment, worldFromScene } = this.#segments.place(scene);
    return { ...sim3.applyToPose(worldFromScene, pose), segment };
  }

  /** As `addFrame`, for a thread that finds the poses itself. Only a keyframe gives landmarks. */
  addFrameForLandmarks(frame: MapperFrame): PlacedLandmarks | undefined {
    const view = this.#track(frame);
    const { scene, landmarks } = this.#tracker;
    if (!view?.observations.size || !scene || frame.given) return undefined;
    return { ...packLandmarks(this.#lens, view, landmarks), ...this.#segments.place(scene) };
  }

  addSighting(sighting: Sighting): void {
    this.#ignored.addDetections(sighting.detections);
    this.#waiting.push(sighting);
    this.#mapWaiting();
  }

  async ask<Question extends keyof Answers>(question: Question): Promise<Answers[Question]> {
    const answers: { [Key in keyof Answers]: () => Answers[Key] | Promise<Answers[Key]> } = {
      idle: () => this.#journal.settle().then(() => undefined),
      checkpoint: () => this.#settle(),
      finish: () => this.#finish(),
      path: () => this.#path(),
      points: () => this.#points(),
    };
    return answers[question]();
  }

  close(): Promise<void> {
    return this.#journal.settle();
  }

  #track({ index, time, isKeyframe, image, given }: MapperFrame): View | undefined {
    this.#checkpointAt ??= time + CHECKPOINTS.least;
    // Before the frame, since the journal gets a frame only once that has its pose.
    if (time >= this.#checkpointAt) this.#checkpoint();
    const tracker = this.#tracker;
    if (image) this.#ignored.addImage(image, time);
    const isIgnored = this.#ignored.has;
    const { view } = image
      ? tracker.addFrame({ image, index, time, keyframe: isKeyframe, isIgnored })
      : { view: undefined };
    this.#last = { index, time };
    if (given) this.#remember({ view: new View(index, time, given), isGiven: true });
    else if (view && !this.#reach) this.#remember({ view, isGiven: false });
    if (tracker.scene && view?.observations.size) this.#followKeyframe(tracker.scene, view);
    return view;
  }

  /** Notes what a keyframe has done to the scenes. */
  #followKeyframe(scene: Scene, view: View): void {
    retireRepeat(scene);
    const { time } = view;
    const standing = this.#standingOf(scene);
    const { segment } = standing;
    this.#segments.remember(standing.poseOf(view), standing.depth);
    const parts = [...this.#scenes].filter(([other, { first }]) => other === scene || scene.views.includes(first));
    const joined = parts.map(([, part]) => part.segment).find((other) => other !== segment);
    for (const [other] of parts) this.#scenes.delete(other);
    this.#scenes.set(scene, { segment, first: scene.views[0] });
    const isCorrected = joined !== undefined || this.#tracker.counts.loops > this.#loops;
    this.#loops = this.#tracker.counts.loops;
    // The poses since a checkpoint can be recovered only if it has their frame of reference.
    if (isCorrected || parts.length === 0)
      this.#checkpointAt = Math.min(this.#checkpointAt ?? time, time + CHECKPOINTS.soon);
    if (this.#reach) return;
    if (isCorrected) {
      scene.allViews();
      this.#objects.correct(standing, joined);
      this.#tell({ correction: { time, cause: joined === undefined ? 'loop' : 'merge', segment, joined } });
      this.#tell({ objects: this.#objects.objectsOf(segment), segment, time });
    }
    this.#mapWaiting();
  }

  #remember(recent: Recent): void {
    const { frame, time, centre } = recent.view;
    this.#recent.set(frame, recent);
    for (const [index, { view }] of this.#recent) {
      if (view.time >= time - DETECTIONS_WITHIN) break;
      this.#recent.delete(index);
    }
    if (!recent.isGiven) return;
    this.#reach ??= { origin: centre, distance: 0 };
    this.#reach.distance = Math.max(this.#reach.distance, distance(this.#reach.origin, centre));
  }

  #standingOf(scene: Scene): Standing {
    const { segment, worldFromScene } = this.#segments.place(scene);
    scene.size = { width: this.#plan.shape.width, height: this.#plan.shape.height };
    const { camera } = scene;
    return {
      segment,
      camera,
      depth: worldFromScene.scale * sceneDepthOf(scene.views.slice(-KEYFRAMES_FOR_DEPTH)),
      poseOf: (view) => sim3.applyToPose(worldFromScene, view.worldFromCamera),
      pointsIn: (view) =>
        [...view.observations].flatMap(({ point }) => {
          const pixel = point.triangulated && project(camera, view.directionTo(point));
          return pixel ? { pixel, depth: worldFromScene.scale / inverseDepth({ view, point }) } : [];
        }),
    };
  }

  /** Given poses are in a unit that only the objects tell, or until then the size of the path. */
  #givenStanding({ centre }: View): Standing {
    const located = this.#objects.objectsOf(0).filter(({ gaussian }) => gaussian);
    const nearest = located.map(({ position }) => distance(position, centre)).sort((a, b) => a - b);
    const depth = median(nearest.slice(0, 10)) || (this.#reach?.distance ?? 0);
    return { segment: 0, camera: this.#plan.start.camera, depth, poseOf: (view) => view.worldFromCamera };
  }

  #mapWaiting(): void {
    this.#waiting = this.#waiting.filter((sighting) => {
      const { view, isGiven } = this.#recent.get(sighting.index) ?? {};
      if (!view) return false;
      const holds = ({ views, followers }: Scene): boolean =>
        views.includes(view) || followers.some((follower) => follower.view === view);
      const scene = isGiven ? undefined : this.#tracker.snapshot().scenes.find(holds);
      if (scene || isGiven) this.#map(sighting, view, scene);
      return !(scene || isGiven);
    });
  }

  #map({ index, detections, picture }: Sighting, view: View, scene?: Scene): void {
    const standing = scene ? this.#standingOf(scene) : this.#givenStanding(view);
    const { segment, camera } = standing;
    const { time } = view;
    const moving = scene ? this.#traffic.movingIn(scene, view, detections) : [];
    const usable = detections.map((one) =>
      this.#ignored.isFixed(one) || moving.includes(one)
        ? undefined
        : scene
          ? steadyDetections(scene, view, [one])[0]
          : one,
    );
    if (scene && picture) paintPoints(scene, view, picture);
    const { isStop, fates } = this.#objects.add(standing, view, usable);
    if (isStop) {
      const { width, height } = this.#plan.shape;
      this.#journal.addStop({ time, frame: index, width, height, detections }, picture);
      this.#tell({ objects: this.#objects.objectsOf(segment), segment, time });
    }
    this.#tell({ mapped: { index, time, worldFromCamera: standing.poseOf(view), camera, detections, fates } });
  }

  #finish(): Promise<undefined> {
    this.#tracker.finish();
    this.#mapWaiting();
    return this.#settle();
  }

  async #settle(): Promise<undefined> {
    this.#checkpoint();
    await this.#journal.settle();
  }

  #checkpoint(): void {
    const { index, time } = this.#last;
    const { scenes, counts, features } = this.#tracker.snapshot();
    const stops = this.#objects.views;
    const isNeeded = (view: View): boolean => stops.has(view) || this.#recent.has(view.frame);
    for (const scene of scenes) this.#journal.addFollowers(releaseFollowers(scene, isNeeded));
    this.#journal.saveCheckpoint(
      {
        frame: index,
        counts,
        features,
        fixedRegions: this.#ignored.fixedRegions,
        told: this.#objects.told,
      },
      new Map(scenes.map((scene) => [scene, this.#segments.place(scene)])),
    );
    const keyframes = sum(scenes.map(({ views }) => views.length));
    this.#checkpointAt = time + Math.max(CHECKPOINTS.least, CHECKPOINTS.perKeyframe * keyframes);
  }

  #path(): Answers['path'] {
    const { scene } = this.#tracker;
    const standing = scene && !this.#reach && this.#standingOf(scene);
    return standing ? scene.views.map((view) => ({ time: view.time, worldFromCamera: standing.poseOf(view) })) : [];
  }

  #points(): Answers['points'] {
    const { scene } = this.#tracker;
    if (!scene || this.#reach) return [];
    const { worldFromScene } = this.#segments.place(scene);
    return mapPointsOf(scene, []).map(({ position, colour }) => ({
      position: sim3.apply(worldFromScene, position),
      colour,
    }));
  }
}
