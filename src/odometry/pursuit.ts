import type { Pose3 } from '../geometry/se3.js';
import { POINT_STATE, ScenePoint, View } from '../scene/elements.js';
import type { Framing, Lens } from '../scene/lens.js';
import type { Image } from '../support/image.js';
import { thin } from '../support/thin.js';
import { OUTLIER } from './estimators/reprojection.js';
import { refinePose } from './estimators/resection.js';
import { misfitOf } from './estimators/review.js';
import { buildPyramid, newPyramids, type Pyramid } from './features/pyramid.js';
import { followTracks, matchTracks, type Track } from './features/tracks.js';

/** What a tracker knows at one keyframe, as plain data for another thread. */
export interface Landmarks extends Framing {
  readonly frame: number;
  readonly worldFromCamera: Pose3;

  readonly corrections: Float64Array;
  /** For each: x, y, level, flow, trust, and its point's state. */
  readonly rows: Float64Array;
}

interface Frame {
  readonly index: number;
  readonly time: number;
  readonly image: Image;
}

const ROW = 6 + POINT_STATE;
const LANDMARKS = 140;
const MIN_TRACKS = 12;
/** Frames in a row that may be unusable, as in a flash. */
const MOST_SKIPPED = 3;
/** How many frames newer landmarks are carried forward while one comes in. It bounds the work for each. */
const CATCH_UP = 4;

export function packLandmarks(lens: Lens, view: View, tracks: readonly Track[]): Landmarks {
  const chosen = thin(
    tracks.filter(({ point }) => point.observations.length > 1),
    LANDMARKS,
  );
  const rows = new Float64Array(ROW * chosen.length);
  for (const [index, { x, y, level, flow, point }] of chosen.entries()) {
    rows.set([x, y, level, ...flow, point.trust], ROW * index);
    point.save(rows, ROW * (index + 1) - POINT_STATE);
  }
  const { frame, worldFromCamera, magnification, shift } = view;
  return { frame, worldFromCamera, magnification, shift, corrections: lens.corrections.slice(), rows };
}

function unpackTracks({ rows }: Landmarks): Track[] {
  return Array.from({ length: rows.length / ROW }, (_, index) => {
    const [x, y, level, flowX, flowY, trust] = rows.subarray(ROW * index);
    const point = Object.assign(new ScenePoint(), { trust });
    point.load(rows, ROW * (index + 1) - POINT_STATE);
    return { point, x, y, level, flow: [flowX, flowY] };
  });
}

/** One set of landmarks on its way from frame to frame. */
class Trail<Known extends Landmarks> {
  readonly known: Known;
  readonly pyramids: Pyramid[];
  /** The last frame that it was given. */
  index: number;
  readonly #view: View;
  #tracks: Track[];
  #time: number;
  #interval = 1;
  #skipped = 0;

  constructor(known: Known, { index, time, image }: Frame, pyramids: Pyramid[]) {
    this.known = known;
    this.pyramids = pyramids;
    this.index = index;
    this.#time = time;
    this.#view = new View(index, time, known.worldFromCamera);
    this.#tracks = unpackTracks(known);
    buildPyramid(image, pyramids[0]);
  }

  get isLost(): boolean {
    return this.#skipped > MOST_SKIPPED;
  }

  advance({ index, time, image }: Frame): void {
    this.index = index;
    const followed = followTracks(this.#tracks, this.pyramids[0], buildPyramid(image, this.pyramids[1]));
    // After a cut, some windows still find a likeness somewhere.
    if (followed.length < Math.max(MIN_TRACKS, this.#tracks.length / 4)) {
      this.#skipped++;
      return;
    }
    this.#skipped = 0;
    this.#tracks = followed;
    this.#interval = time - this.#time;
    this.#time = time;
    this.pyramids.reverse();
  }

  /** The pose of the last frame, if enough landmarks agree on one. The others are dropped. */
  locate(lens: Lens): Pose3 | undefined {
    if (this.#skipped > 0) return undefined;
    const before = this.#view.worldFromCamera;
    lens.corrections.set(this.known.corrections);
    const matches = matchTracks(lens, this.#tracks, this.#interval, this.known);
    const errors = refinePose(lens, this.#view, matches);
    const limit = OUTLIER * misfitOf(errors);
    const agreeing = matches.filter((_, index) => errors[index] < limit);
    if (agreeing.length < Math.max(MIN_TRACKS, matches.length / 2)) {
      this.#view.worldFromCamera = before;
      return undefined;
    }
    this.#tracks = agreeing.map(({ track }) => track);
    return this.#view.worldFromCamera;
  }
}

/**
 * Gives each frame a pose at once, from the landmarks of a tracker that works some frames behind. It follows the last
 * set by optical flow alone, while it carries a newer one through the frames since, and then changes over.
 *
 * @example
 * const pursuit = new Pursuit(lens, 100);
 * worker.on('message', (landmarks) => pursuit.offer(landmarks));
 * const { worldFromCamera } = pursuit.addFrame({ index, time, image }) ?? {};
 */
export class Pursuit<Known extends Landmarks> {
  readonly #lens: Lens;
  readonly #memory: number;
  readonly #sparePyramids: Pyramid[][];
  readonly #sparePixels: Uint8Array[] = [];
  /** Those that landmarks may yet start from, or pass through. */
  readonly #frames: Frame[] = [];
  #leading?: Trail<Known>;
  #chasing?: Trail<Known>;
  #offered?: Known;
  #passed = -1;

  /** It changes `lens`. It remembers at most `memory` frames, and can't use landmarks from before those. */
  constructor(lens: Lens, memory: number) {
    this.#lens = lens;
    this.#memory = memory;
    this.#sparePyramids = [newPyramids(lens.given, 2), newPyramids(lens.given, 2)];
  }

  offer(landmarks: Known): void {
    this.#offered = landmarks;
  }

  /** No landmarks of this frame or an earlier one are still to come. */
  pass(frame: number): void {
    this.#passed = frame;
  }

  /** The image is grey, of the lens's size, and not kept. `known` are the landmarks that gave the pose. */
  addFrame(frame: Frame): { worldFromCamera: Pose3; known: Known } | undefined {
    this.#remember(frame);
    if (!this.#chase()) this.#leading?.advance(frame);
    if (this.#leading?.isLost) this.#leading = this.#retire(this.#leading);
    const worldFromCamera = this.#leading?.locate(this.#lens);
    return worldFromCamera && this.#leading && { worldFromCamera, known: this.#leading.known };
  }

  #remember({ index, time, image }: Frame): void {
    const frames = this.#frames;
    const needed = Math.min(this.#passed + 1, this.#chasing?.index ?? index, this.#offered?.frame ?? index);
    while (frames.length >= this.#memory || frames[0]?.index < needed)
      this.#sparePixels.push((frames.shift() as Frame).image.data);
    const data = this.#sparePixels.pop() ?? new Uint8Array(image.data.length);
    data.set(image.data);
    frames.push({ index, time, image: { ...image, data } });
  }

  /** Whether newer landmarks have reached the last frame, and taken the lead. */
  #chase(): boolean {
    const offered = this.#offered;
    if (offered && !this.#chasing) {
      const start = this.#frames.find(({ index }) => index === offered.frame);
      this.#chasing = start && new Trail(offered, start, this.#sparePyramids.pop() as Pyramid[]);
      this.#offered = undefined;
    }
    const trail = this.#chasing;
    if (!trail) return false;
    const ahead = this.#frames.filter(({ index }) => index > trail.index);
    for (const frame of ahead.slice(0, CATCH_UP)) trail.advance(frame);
    if (trail.isLost) this.#chasing = this.#retire(trail);
    if (trail.isLost || ahead.length > CATCH_UP) return false;
    this.#retire(this.#leading);
    [this.#leading, this.#chasing] = [trail, undefined];
    return true;
  }

  #retire(trail: Trail<Known> | undefined): undefined {
    if (trail) this.#sparePyramids.push(trail.pyramids);
  }
}
