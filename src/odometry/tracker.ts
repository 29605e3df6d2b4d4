import * as se3 from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import { View } from '../scene/elements.js';
import { type Lens, PLAIN } from '../scene/lens.js';
import type { Scene } from '../scene/scene.js';
import { typicalNearness } from '../scene/visibility.js';
import type { Image } from '../support/image.js';
import { Random } from '../support/random.js';
import { median } from '../support/statistics.js';
import { thin } from '../support/thin.js';
import { OUTLIER } from './estimators/reprojection.js';
import { refinePose } from './estimators/resection.js';
import { misfitOf } from './estimators/review.js';
import { withSpeed, withSpeedOut } from './estimators/speed.js';
import { buildPyramid, newPyramids, type Pyramid } from './features/pyramid.js';
import { followTracks, matchTracks, type Track } from './features/tracks.js';
import { FrameIntervals } from './frame-intervals.js';
import { BetweenFrames } from './mapping/between-frames.js';
import type { Picture } from './mapping/keyframe-builder.js';
import { Mapper } from './mapping/mapper.js';
import { establishedAmong, Movers } from './mapping/movers.js';
import type { TrackerOptions } from './options.js';

interface TrackerFrame {
  /** Grey, of the camera's size. */
  readonly image: Image;
  readonly index: number;
  /** Seconds. */
  readonly time: number;
  /** Asks for a pose at this frame. About five a second are best; the tracker adds keyframes of its own as needed. */
  readonly keyframe: boolean;
  /** Lets such a frame be placed between keyframes, as any other is, if it would add little to the last one. */
  readonly mayFollow?: boolean;
  /** Whether a pixel shows something that may move, such as a person. Holds until the next one is given. */
  readonly isIgnored?: (x: number, y: number) => boolean;
  /** Whether a pixel of this keyframe shows a vehicle, which may be parked or moving. */
  readonly isOnVehicle?: (x: number, y: number) => boolean;
}

/** What became of a frame. */
export interface TrackedFrame {
  /** Absent if the frame was unusable, or if tracking waits for a keyframe to start from. */
  readonly view?: View;
  /** Only a keyframe's view has its pose yet. For another, see `Tracker.locate`. */
  readonly isKeyframe: boolean;
}

/** How often each has happened. */
export type TrackerCounts = Readonly<Record<'losses' | 'relocalizations' | 'merges' | 'loops', number>>;

export interface TrackerResult {
  /**
   * In the order of their first frames, and all with one lens. None if the video has no parallax. The first camera
   * of each is at its origin, and sees a median depth of 1, except in the one that has an `earlier` visit.
   */
  readonly scenes: Scene[];
  readonly counts: TrackerCounts;
  /** The median number of features in a keyframe. */
  readonly features: number;
}

/** The last frame that was tracked. */
interface Previous {
  readonly view: View;
  readonly pyramid: Pyramid;
  /** Seconds since the frame before it. */
  readonly interval: number;
  /** Its time, or that of the frame that it repeats. */
  readonly takenAt: number;
  /** Whether no flow led there. */
  readonly isFirst: boolean;
}

/** With fewer tracks than this that agree on a pose, tracking is lost. */
const MIN_TRACKS = 12;
/** Where flow keeps less than this share of the tracks, descriptors are trusted more. */
const SLIPPED = 0.15;
/** A keyframe is added unasked when only this share of the last one's tracks is left. */
const MIN_SURVIVAL = 0.6;
/** … or when the picture has moved by this share of its longer side, since flow drifts most in fast turns. */
const MAX_SWEEP = 1 / 8;
/** A frame adds little to a keyframe from so few seconds before, if the picture has moved by under this share. */
const LITTLE = { seconds: 0.5, sweep: 1 / 14 };
/** How many tracks give a pose that is wanted at once. */
const QUICK = 120;
const UNTRACKED: TrackedFrame = { isKeyframe: false };
/** No hand stops dead: pixels a frame now and just before, and the seconds for which a picture may be repeated. */
const REPEAT = { now: 0.08, before: 0.8, seconds: 0.5 };

/** Pixels that the picture has moved in one frame. */
const paceOf = (tracks: readonly Track[]): number =>
  median(thin(tracks, 30).map(({ flow }) => Math.hypot(...flow))) || 0;

const repeats = ({ takenAt }: Previous, time: number, pace: number, lastPace: number): boolean =>
  pace < REPEAT.now && lastPace > REPEAT.before && time - takenAt < REPEAT.seconds;

/**
 * Monocular visual SLAM on sparse features.
 *
 * @example
 * const tracker = new Tracker(new Lens(camera, 'calibrated'), options, seed);
 * for await (const { image, index, time } of frames) tracker.addFrame({ image, index, time, keyframe: index % 6 === 0 });
 * const { scenes } = tracker.finish();
 */
export class Tracker {
  readonly #lens: Lens;
  readonly #mapper: Mapper;
  readonly #movers: Movers;
  readonly #options: TrackerOptions;
  readonly #pyramids: readonly Pyramid[];
  readonly #intervals = new FrameIntervals();
  readonly #between = new BetweenFrames();
  readonly #featureCounts: number[] = [];
  #tracks: Track[] = [];
  #previous?: Previous;
  /** The last one. */
  #keyframe?: View;
  #isIgnored?: TrackerFrame['isIgnored'];
  /** Pixels that the picture has moved since the last keyframe. */
  #travel = 0;
  #skipped = 0;
  #losses = 0;

  /** Where the `known` scene of an earlier visit is recognised, tracking goes on in its frame. It is never changed. */
  constructor(lens: Lens, options: TrackerOptions, seed = 0, known?: Scene) {
    this.#lens = lens;
    this.#options = options;
    this.#movers = new Movers(lens);
    this.#pyramids = newPyramids(lens.given, 2);
    this.#mapper = new Mapper(lens, new Random(seed), options, known);
  }

  get counts(): TrackerCounts {
    return { losses: this.#losses, ...this.#mapper.counts };
  }

  /** The scene that the camera is in, once that has depth. It is another one after a loss. */
  get scene(): Scene | undefined {
    return this.#mapper.hasDepth ? this.#mapper.scene : undefined;
  }

  /** The points being followed, each with its pixel in the last frame that was tracked. */
  get landmarks(): readonly Track[] {
    return this.#tracks;
  }

  /** The pose in `scene` of the last frame that was tracked. Asking changes no later result. */
  locate(): se3.Pose3 | undefined {
    if (!this.#previous || !this.#mapper.hasDepth) return undefined;
    const { view, interval } = this.#previous;
    if (view.observations.size > 0) return view.worldFromCamera;
    const probe = new View(view.frame, view.time, view.worldFromCamera);
    refinePose(this.#lens, probe, matchTracks(this.#lens, thin(this.#tracks, QUICK), interval, view));
    return probe.worldFromCamera;
  }

  addFrame({ image, index, time, keyframe, mayFollow, isIgnored, isOnVehicle }: TrackerFrame): TrackedFrame {
    this.#isIgnored = isIgnored ?? this.#isIgnored;
    const previous = this.#previous;
    if (!previous && !keyframe) return UNTRACKED;
    const pyramid = buildPyramid(
      image,
      this.#pyramids.find((spare) => spare !== previous?.pyramid),
    );
    const view = new View(index, time, previous?.view.worldFromCamera ?? se3.identity);
    view.frameAs(this.#keyframe ?? PLAIN);
    const flowed = previous ? followTracks(this.#tracks, previous.pyramid, pyramid) : [];
    const pace = paceOf(flowed);
    const isRepeat =
      previous !== undefined && flowed.length >= MIN_TRACKS && repeats(previous, time, pace, paceOf(this.#tracks));
    // A repeated picture was taken at the speed of its first showing.
    const followed = isRepeat ? this.#tracks : flowed;
    const interval = !previous ? 1 : isRepeat ? previous.interval : this.#intervals.steady(time - previous.takenAt);
    this.#travel += pace;
    const sweep = this.#travel / Math.max(image.width, image.height);
    const isKey =
      (keyframe && !(mayFollow && this.#addsLittle(sweep, time))) ||
      sweep > MAX_SWEEP ||
      this.#skipped > 0 ||
      followed.length < Math.max(MIN_TRACKS, MIN_SURVIVAL * (this.#featureCounts.at(-1) ?? 0));
    const tracks = isKey ? this.#locate(view, followed, interval) : followed;
    const picture: Picture = { pyramid, interval, framing: view, isIgnored: this.#isIgnored };
    const hasSlipped = previous !== undefined && tracks.length < Math.max(MIN_TRACKS, SLIPPED * this.#tracks.length);
    const recovered = hasSlipped ? this.#mapper.recover(view, picture) : undefined;
    if (hasSlipped && !recovered && tracks.length < MIN_TRACKS) {
      if (++this.#skipped > this.#options.maxSkipped) this.#lose();
      return UNTRACKED;
    }
    this.#skipped = 0;
    if (isKey) this.#travel = 0;
    if (previous && !recovered) {
      if (previous.view.observations.size > 0) this.#centreSpeeds(previous, tracks, interval);
      else this.#between.centreSpeeds(previous.view, tracks, interval);
    }
    this.#tracks = recovered ?? (isKey ? this.#mapper.addKeyframe(view, picture, tracks) : tracks);
    if (isKey) this.#movers.review(view, recovered ? [] : followed, tracks, this.#tracks, isOnVehicle);
    if (isKey) this.#keyframe = view;
    if (isKey) this.#featureCounts.push(this.#tracks.length);
    else this.#between.add(view, tracks, interval);
    if (isKey) this.#between.removeDrift(tracks, this.#tracks);
    if (isKey && this.#mapper.hasDepth) this.#between.placeIn(this.#mapper.scene);
    this.#previous = {
      view,
      pyramid,
      interval,
      takenAt: isRepeat ? previous.takenAt : time,
      isFirst: !previous || recovered !== undefined,
    };
    if (this.#tracks.length >= MIN_TRACKS) return { view, isKeyframe: isKey };
    this.#lose();
    return UNTRACKED;
  }

  /** The scenes as they stand, each in the frame that it happens to have. They are no copies, and go on changing. */
  snapshot(): TrackerResult {
    const scenes = this.#mapper.scenes.filter(({ views }) => views.length > 1);
    return {
      scenes: scenes.sort((a, b) => a.views[0].frame - b.views[0].frame),
      counts: this.counts,
      features: median(this.#featureCounts) || 0,
    };
  }

  finish(): TrackerResult {
    this.#leaveScene();
    this.#mapper.finish();
    const result = this.snapshot();
    for (const scene of result.scenes.filter(({ earlier }) => !earlier)) {
      const [first] = scene.views;
      scene.transform(sim3.inverse({ ...first.worldFromCamera, scale: 1 / (typicalNearness(first) || 1) }));
    }
    return result;
  }

  #addsLittle(sweep: number, time: number): boolean {
    return sweep < LITTLE.sweep && time - (this.#keyframe?.time ?? 0) < LITTLE.seconds && this.#mapper.isSettled;
  }

  /** Fits the view's pose, and gives the tracks that agree with it. */
  #locate(view: View, tracks: readonly Track[], interval: number): Track[] {
    const lens = this.#lens;
    const matches = matchTracks(lens, tracks, interval, view);
    if (matches.length < MIN_TRACKS) return [];
    refinePose(lens, view, thin(establishedAmong(matches), QUICK));
    const errors = refinePose(lens, view, matches, 2);
    const within = (limit: number): Track[] =>
      matches.filter((_, index) => errors[index] < limit).map(({ track }) => track);
    // After a cut, some windows still find a likeness somewhere, but they don't agree on a motion.
    const mostAreGone = 2 * tracks.length < this.#tracks.length;
    if (mostAreGone && within(OUTLIER).length < Math.max(tracks.length / 2, 2 * MIN_TRACKS)) return [];
    // Before there is depth, parallax itself is an error, and nothing can be rejected.
    return within(this.#mapper.hasDepth ? OUTLIER * misfitOf(errors) : Number.POSITIVE_INFINITY);
  }

  /** Gives the last keyframe's measurements the flow out of it too. */
  #centreSpeeds({ view, isFirst }: Previous, tracks: readonly Track[], interval: number): void {
    const seconds = interval * view.magnification;
    for (const { point, flow } of tracks) {
      const observation = point.observations.at(-1);
      if (observation?.view !== view) continue;
      const [u, v] = observation.measurement;
      const next = this.#lens.speedOf(u, v, [flow[0] / seconds, flow[1] / seconds]);
      observation.measurement = isFirst
        ? withSpeed(observation.measurement, next)
        : withSpeedOut(this.#lens, observation.measurement, next, interval);
    }
  }

  #lose(): void {
    if (this.#mapper.hasDepth) this.#losses++;
    this.#leaveScene();
    this.#previous = undefined;
    this.#tracks = [];
    this.#skipped = 0;
  }

  #leaveScene(): void {
    this.#movers.clear();
    const left = this.#mapper.abandon();
    if (left) this.#between.placeIn(left);
    this.#between.clear();
  }
}
