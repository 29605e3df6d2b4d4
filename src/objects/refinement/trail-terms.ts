import type { Camera } from '../../geometry/camera.js';
import { norm, subtract, type Vec2 } from '../../geometry/vector.js';
import type { Key } from '../../smoother/factor.js';
import { euclidean, R2, R3, unpackPose } from '../../smoother/manifolds.js';
import type { Smoother } from '../../smoother/smoother.js';
import { DEGREE } from '../odometry-noise.js';
import { pixelUnit, rayOf, type Sighting, sizeOf } from '../sightings/sighting.js';
import { type Draft, depthOf, directionOf, isLarge, objectRadiusOf, type Trail } from './draft.js';
import { fitOutline } from './extent.js';
import { CentreFactor, LeashFactor, type LinearFactor, markovPrior, SizeFactor } from './factors.js';
import type { NoiseModel } from './noise/noise-model.js';
import { placeKnots } from './viewpoint-knots.js';

/** Which errors the graph models. */
export interface ErrorModel {
  readonly correlatedErrors: boolean;
  readonly steadyDrift: boolean;
  readonly outlines: boolean;
  /** Apparent sizes are too biased for a fine estimate, but they tell at once when a scale is grossly wrong. */
  readonly sizes?: boolean;
}

/** A trail's variable and factors. */
export interface TrailTerms {
  readonly trail: Trail;
  readonly key: Key;
  /** By sighting. */
  readonly centres: readonly CentreFactor[];
  /** The priors of its knots. */
  readonly offsets: readonly LinearFactor[];
}

const SCALAR = euclidean(1);
/** However small a mask is, its noise is that of one with this deviation (pixels at 640×480). */
const LEAST_SPREAD = 4;
/**
 * A mask that misses part of its object has its centre moved by about twice the missing share of its deviation.
 * Against the usual noise of 0.1, that is this many σ; along the other axis, half as many.
 */
const SHORTFALL_WEIGHT = 15;
/** The factor on the noise of an occluded sighting when no outline tells more, and on that of a large object. */
const DISTRUST = 3;

/** The unit of a sighting's noise, at z = 1. */
function noiseUnit(camera: Camera, sighting: Sighting, shortfall: Vec2 | undefined, factor: number): Vec2 {
  const along = (axis: number, focalLength: number): number => {
    const spread = Math.sqrt(
      (sighting.spread[axis] ** 2 + sizeOf(sighting) ** 2) / 2 + (LEAST_SPREAD * pixelUnit(camera)) ** 2,
    );
    const doubt = shortfall
      ? Math.sqrt(1 + SHORTFALL_WEIGHT ** 2 * (shortfall[axis] ** 2 + shortfall[1 - axis] ** 2 / 4))
      : 1;
    return (factor * doubt * spread) / focalLength;
  };
  return [along(0, camera.fx), along(1, camera.fy)];
}

/** Adds an object and its sightings. `poses` name a SIM3 variable for each keyframe. */
export function addTrail(
  smoother: Smoother,
  poses: readonly Key[],
  draft: Draft,
  trail: Trail,
  model: ErrorModel,
  start = trail.position,
): TrailTerms {
  const key = smoother.addVariable(R3, start);
  const { keyframe } = trail.sightings[trail.sightings.length >> 1];
  const offset = subtract(start, unpackPose(smoother.estimate(poses[keyframe])).translation);
  smoother.addFactor(new LeashFactor(poses[keyframe], key, offset, 2 * Math.max(depthOf(draft, trail), 0.1)));
  const viewpoints = model.correlatedErrors
    ? placeKnots(
        trail.sightings.map((seen) => directionOf(draft, seen)),
        draft.settings.viewpointAngle * DEGREE,
      )
    : undefined;
  const knots = viewpoints?.knots.map(() => smoother.addVariable(R2, [0, 0])) ?? [];
  const offsets = (viewpoints?.knots ?? []).map(({ neighbour }, index) =>
    markovPrior(knots[index], 2, neighbour && { key: knots[neighbour.index], correlation: neighbour.correlation }),
  );
  const outline = model.outlines ? fitOutline(draft, trail) : undefined;
  const large = isLarge(draft, trail);
  const centres = trail.sightings.map((sighting, index) => {
    const blend = viewpoints?.blends[index];
    const view = outline?.views[index];
    const [x, y] = rayOf(draft.camera, sighting.pixel);
    const distrusted = large || (sighting.occluded && !view);
    return new CentreFactor(
      [poses[sighting.keyframe], key, ...(blend?.indices.map((knot) => knots[knot]) ?? [])],
      blend?.weights ?? [],
      view ? [x - view.shift[0], y - view.shift[1]] : [x, y],
      noiseUnit(draft.camera, sighting, view?.shortfall, distrusted ? DISTRUST : 1),
    );
  });
  for (const factor of [...offsets, ...centres]) smoother.addFactor(factor);
  if (model.sizes) addSizes(smoother, poses, draft, trail, key);
  return { trail, key, centres, offsets };
}

function addSizes(smoother: Smoother, poses: readonly Key[], draft: Draft, trail: Trail, key: Key): void {
  const { camera } = draft;
  const logRadius = smoother.addVariable(SCALAR, [Math.log(Math.max(objectRadiusOf(draft, trail), 1e-6))]);
  for (const sighting of trail.sightings) {
    // Away from the axis, a sphere's image grows by the secant to the power 3/2.
    const stretch = norm(rayOf(camera, sighting.pixel)) ** 1.5;
    const keys = [poses[sighting.keyframe], key, logRadius];
    smoother.addFactor(new SizeFactor(keys, (2 * sizeOf(sighting)) / (camera.fx * stretch)));
  }
}

/** Sets the noise of the trails' factors. Those in `leftOut` get no say in the path. */
export function weighTrails(terms: readonly TrailTerms[], noise: NoiseModel, leftOut?: ReadonlySet<Trail>): void {
  for (const { trail, centres, offsets } of terms) {
    const { white, offset } = noise.of(trail);
    for (const factor of centres) factor.gain = (leftOut?.has(trail) ? 0.01 : 1) / white;
    for (const factor of offsets) factor.gains.fill(1 / offset);
  }
}
