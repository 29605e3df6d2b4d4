import type { Pose3 } from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { distance } from '../../geometry/vector.js';
import { type Appearance, type ScenePoint, unlink, View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { pointsOf, sharedPoints, typicalNearness } from '../../scene/visibility.js';
import type { Random } from '../../support/random.js';
import { OUTLIER } from '../estimators/reprojection.js';
import { findPose, type Match, refinePose } from '../estimators/resection.js';
import { type Corner, detectCorners } from '../features/corners.js';
import { Coverage } from '../features/coverage.js';
import { describe, describeView, matchDescriptor } from '../features/descriptors.js';
import type { Track } from '../features/tracks.js';
import { KeyframeBuilder, type Picture } from '../mapping/keyframe-builder.js';

import type { TrackerOptions } from '../options.js';

const MAX_QUERY_CORNERS = 1200;
const MIN_MATCHES = 10;
/** How much of a true match's correlation the noise of a dim picture takes away. */
const NOISE_ALLOWANCE = 0.08;
/** Of a corner that only a descriptor has matched, in pixels². */
const CORNER_VARIANCE = 2;

/** A frame, located in the map that holds `view`. */
export interface Recognition {
  readonly view: View;
  readonly worldFromCamera: Pose3;
  /** The map's points that were found in the frame. */
  readonly tracks: readonly Track[];
}

/**
 * Finds where one frame was taken, among keyframes that it is not yet linked to.
 *
 * @example
 * const query = new PlaceQuery(lens, picture, options);
 * const found = query.locateAt(query.mostAlike(map.views)[0], random);
 */
export class PlaceQuery {
  readonly corners: readonly Corner[];
  /** As given, but more lenient for a noisy frame. */
  readonly options: TrackerOptions;
  readonly #lens: Lens;
  readonly #picture: Picture;
  readonly #thumbnail: Float32Array;
  #described?: { corners: readonly Corner[]; descriptors: Int32Array };

  constructor(lens: Lens, picture: Picture, options: TrackerOptions) {
    this.#lens = lens;
    this.#picture = picture;
    this.#thumbnail = describeView(picture.pyramid);
    const { corners, isNoisy } = detectCorners(picture.pyramid);
    this.corners = corners;
    this.options = isNoisy ? { ...options, minCorrelation: options.minCorrelation - NOISE_ALLOWANCE } : options;
  }

  /** What later queries need to recognise this frame, once it is a keyframe. */
  appearanceOf(tracks: readonly Track[]): Appearance {
    const descriptors = describe(this.#picture.pyramid, tracks);
    return { thumbnail: this.#thumbnail, descriptors, points: tracks.map(({ point }) => point) };
  }

  /** The views, by how much their thumbnails resemble this frame's. */
  mostAlike(views: readonly View[]): View[] {
    const likeness = ({ appearance }: View): number =>
      appearance?.thumbnail.reduce((total, value, cell) => total + value * this.#thumbnail[cell], 0) ?? -1;
    return rank(views, (view) => -likeness(view));
  }

  /** Matches descriptors with one keyframe, finds a pose by RANSAC, and confirms it with the points' own patches. */
  locateAt(view: View, random: Random): Recognition | undefined {
    const matches = this.#matchWith(view);
    if (matches.length < MIN_MATCHES) return undefined;
    const probe = new View(-1, 0, view.worldFromCamera);
    probe.magnification = this.#picture.magnification;
    const inliers = findPose(this.#lens, probe, matches, random).length;
    if (inliers < MIN_MATCHES) return undefined;
    const neighbours = [...sharedPoints(view)].filter(([, count]) => count > view.observations.size / 3);
    const points = [...pointsOf([view, ...neighbours.map(([other]) => other)])].filter(isDependable);
    this.#confirm(probe, points, 4);
    const tracks = this.#confirm(probe, points, 2);
    return tracks.length >= this.options.minRecognized
      ? { view, worldFromCamera: probe.worldFromCamera, tracks }
      : undefined;
  }

  #matchWith({ appearance }: View): Match[] {
    if (!appearance) return [];
    this.#described ??= this.#describeCorners();
    const { corners, descriptors } = this.#described;
    return appearance.points.flatMap((point, index) => {
      const found = isDependable(point) ? matchDescriptor(appearance.descriptors, index, descriptors) : undefined;
      if (found === undefined) return [];
      const { x, y } = corners[found];
      const measurement = this.#lens.measure(
        [x, y],
        [0, 0],
        [CORNER_VARIANCE, 0, CORNER_VARIANCE],
        this.#picture.magnification,
      );
      return measurement ? [{ point, measurement }] : [];
    });
  }

  /** One corner for each place, since a twin from the other level would spoil the ratio test. */
  #describeCorners(): { corners: Corner[]; descriptors: Int32Array } {
    const coverage = new Coverage(this.#picture.pyramid[0]);
    const corners: Corner[] = [];
    for (const corner of this.corners) {
      if (corners.length >= MAX_QUERY_CORNERS) break;
      if (!coverage.isFree(corner.x, corner.y) || coverage.crowding(corner.x, corner.y) >= 12) continue;
      coverage.take(corner.x, corner.y, 3);
      corners.push(corner);
    }
    return { corners, descriptors: describe(this.#picture.pyramid, corners) };
  }

  /** Improves the probe's pose, and leaves no observations behind. */
  #confirm(probe: View, points: readonly ScenePoint[], reach: number): Track[] {
    const builder = new KeyframeBuilder(this.#lens, probe, this.#picture, this.options);
    builder.refind(points, reach);
    const observations = [...probe.observations];
    const errors = observations.length >= MIN_MATCHES ? refinePose(this.#lens, probe, observations) : [];
    for (const observation of observations) unlink(observation);
    return builder.tracks.filter((_, index) => errors[index] < OUTLIER);
  }
}

const isDependable = (point: ScenePoint): boolean =>
  point.triangulated && point.observations.length > 0 && point.misses < Number.POSITIVE_INFINITY;

/** The views, by how nearly they stand and face as `view` does. */
export function nearestViews(views: readonly View[], view: View): View[] {
  const nearness = typicalNearness(view);
  return rank(
    views,
    ({ centre, worldFromCamera }) =>
      distance(centre, view.centre) * nearness +
      so3.angleBetween(worldFromCamera.rotation, view.worldFromCamera.rotation),
  );
}

function rank(views: readonly View[], costOf: (view: View) => number): View[] {
  const costed = views.map((view) => ({ view, cost: costOf(view) }));
  return costed.sort((a, b) => a.cost - b.cost).map(({ view }) => view);
}
