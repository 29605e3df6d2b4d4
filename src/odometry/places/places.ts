import type { Pose3 } from '../../geometry/se3.js';
import * as se3 from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import type { Vec3 } from '../../geometry/vector.js';
import { type Appearance, type ScenePoint, unlink, View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { pointsOf, sharedPoints } from '../../scene/visibility.js';
import type { Random } from '../../support/random.js';
import { OUTLIER } from '../estimators/reprojection.js';
import { findPose, type Match, refinePose } from '../estimators/resection.js';
import { findZoom } from '../estimators/zoom.js';
import { type Corner, detectCorners } from '../features/corners.js';
import { Coverage } from '../features/coverage.js';
import { type Aspect, describe, matchDescriptor } from '../features/descriptors.js';
import type { Track } from '../features/tracks.js';
import { KeyframeBuilder, type Picture } from '../mapping/keyframe-builder.js';
import type { TrackerOptions } from '../options.js';

const MAX_QUERY_CORNERS = 700;
const MIN_MATCHES = 10;
/** How much of a true match's correlation the noise of a dim picture takes away. */
const NOISE_ALLOWANCE = 0.08;
/** Of a corner that only a descriptor has matched, in pixels². */
const CORNER_VARIANCE = 2;

/** A keyframe at which a frame may have been taken, and how the frame would then show it. */
export interface Candidate {
  readonly view: View;
  readonly aspect: Aspect;
}

/** A frame, located in the map that holds `view`. */
export interface Recognition {
  readonly view: View;
  readonly worldFromCamera: Pose3;
  readonly magnification: number;
  /** The map's points that were found in the frame. */
  readonly tracks: readonly Track[];
}

/**
 * Finds where one frame was taken, among keyframes that it is not yet linked to.
 *
 * @example
 * const query = new PlaceQuery(lens, picture, options);
 * const found = query.locateAt({ view, aspect: UPRIGHT }, random);
 */
export class PlaceQuery {
  readonly corners: readonly Corner[];
  readonly isNoisy: boolean;
  /** As given, but more lenient for a noisy frame. */
  readonly options: TrackerOptions;
  readonly #lens: Lens;
  readonly #picture: Picture;
  readonly #descriptors = new Map<Aspect, Int32Array>();
  readonly #matches = new Map<Candidate, Match[]>();
  #spread?: readonly Corner[];

  constructor(lens: Lens, picture: Picture, options: TrackerOptions) {
    this.#lens = lens;
    this.#picture = picture;
    const { corners, isNoisy } = detectCorners(picture.pyramid);
    this.corners = corners;
    this.isNoisy = isNoisy;
    this.options = isNoisy ? { ...options, minCorrelation: options.minCorrelation - NOISE_ALLOWANCE } : options;
  }

  /** What later queries need to recognise this frame, once it is a keyframe. */
  appearanceOf(tracks: readonly Track[]): Appearance {
    return { descriptors: describe(this.#picture.pyramid, tracks), points: tracks.map(({ point }) => point) };
  }

  describeAs(aspect: Aspect): Int32Array {
    const descriptors = this.#descriptors.get(aspect) ?? describe(this.#picture.pyramid, this.#spreadCorners(), aspect);
    this.#descriptors.set(aspect, descriptors);
    return descriptors;
  }

  /**
   * Matches descriptors with one keyframe, finds a pose by RANSAC, and confirms it with the points' own patches. With
   * `zoom`, the frame's focal length may be another than was thought: see `findZoom`.
   */
  locateAt(candidate: Candidate, random: Random, zoom?: { readonly was?: Vec3 }): Recognition | undefined {
    const { view, aspect } = candidate;
    const matches = this.#matchWith(candidate);
    if (matches.length < MIN_MATCHES) return undefined;
    const rolled = { ...se3.identity, rotation: so3.exp([0, 0, -aspect.roll]) };
    const probe = new View(-1, 0, se3.compose(view.worldFromCamera, rolled)).frameAs(this.#picture.framing);
    if (findPose(this.#lens, probe, matches, random).length < MIN_MATCHES) return undefined;
    if (zoom) probe.magnification *= findZoom(this.#lens, probe, matches, zoom.was);
    const neighbours = [...sharedPoints(view)].filter(([, count]) => count > view.observations.size / 3);
    const points = [...pointsOf([view, ...neighbours.map(([other]) => other)])].filter(isDependable);
    this.#confirm(probe, points, 4);
    const tracks = this.#confirm(probe, points, 2);
    const { worldFromCamera, magnification } = probe;
    return tracks.length >= this.options.minRecognized ? { view, worldFromCamera, magnification, tracks } : undefined;
  }

  /** Those with the most matching descriptors first. */
  ranked(candidates: readonly Candidate[]): Candidate[] {
    const counts = new Map(candidates.map((candidate) => [candidate, this.#matchWith(candidate).length]));
    return [...counts].sort(([, a], [, b]) => b - a).map(([candidate]) => candidate);
  }

  #matchWith(candidate: Candidate): Match[] {
    const matches = this.#matches.get(candidate) ?? this.#match(candidate);
    this.#matches.set(candidate, matches);
    return matches;
  }

  #match({ view: { appearance }, aspect }: Candidate): Match[] {
    if (!appearance) return [];
    const descriptors = this.describeAs(aspect);
    return appearance.points.flatMap((point, index) => {
      const found = isDependable(point) ? matchDescriptor(appearance.descriptors, index, descriptors) : undefined;
      if (found === undefined) return [];
      const { x, y } = this.#spreadCorners()[found];
      const measurement = this.#lens.measure(
        [x, y],
        [0, 0],
        [CORNER_VARIANCE, 0, CORNER_VARIANCE],
        this.#picture.framing,
      );
      return measurement ? [{ point, measurement }] : [];
    });
  }

  /** One corner for each place, since a twin from the other level would spoil the ratio test. */
  #spreadCorners(): readonly Corner[] {
    if (this.#spread) return this.#spread;
    const coverage = new Coverage(this.#picture.pyramid[0]);
    const corners: Corner[] = [];
    for (const corner of this.corners) {
      if (corners.length >= MAX_QUERY_CORNERS) break;
      if (!coverage.isFree(corner.x, corner.y) || coverage.crowding(corner.x, corner.y) >= 12) continue;
      coverage.take(corner.x, corner.y, 3);
      corners.push(corner);
    }
    this.#spread = corners;
    return corners;
  }

  /** Improves the probe's pose, and leaves no observations behind, nor any misses. */
  #confirm(probe: View, points: readonly ScenePoint[], reach: number): Track[] {
    const builder = new KeyframeBuilder(this.#lens, probe, this.#picture, this.options);
    const misses = points.map((point) => point.misses);
    builder.refind(points, reach);
    for (const [index, point] of points.entries()) point.misses = misses[index];
    const observations = [...probe.observations];
    const errors = observations.length >= MIN_MATCHES ? refinePose(this.#lens, probe, observations) : [];
    for (const observation of observations) unlink(observation);
    return builder.tracks.filter((_, index) => errors[index] < OUTLIER);
  }
}

const isDependable = (point: ScenePoint): boolean =>
  point.triangulated && (point.isAnchor || point.observations.length > 0) && point.misses < Number.POSITIVE_INFINITY;
