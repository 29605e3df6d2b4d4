// A car that drives along our own line fits the poses as well as a parked one, at another distance and size: an oncoming
// one as a small car in mid-air, a slower one as a giant under the road. So a vehicle's outline cannot tell. Its points can.
import { isVehicle } from '../../detection/classes.js';
import { type Camera, project, unproject } from '../../geometry/camera.js';
import * as se3 from '../../geometry/se3.js';
import { dot, normalize, type Vec2, type Vec3 } from '../../geometry/vector.js';
import type { Detection } from '../../scene/detection.js';
import type { View } from '../../scene/elements.js';
import { type Box, forEachSpan, maskAreaInBox } from '../../scene/mask.js';
import type { Scene } from '../../scene/scene.js';
import { inverseDepth } from '../../scene/visibility.js';
import { Random } from '../../support/random.js';
import { quantile } from '../../support/statistics.js';
import { findGround } from './ground.js';

/** How many keyframes on either side tell the ground and the camera's course. */
const REACH = 4;
/** The cosine of the widest angle between the camera's axis and its course at which it looks along a road. */
const AHEAD = 0.8;
/** A parked vehicle carries at least so many points, and this share of those that its area would have on average. */
const CARRIED = { points: 2, share: 0.25 };
/** On an area that would have fewer points than this, their lack says nothing. */
const TELLING = 8;
/** The depth of a parked vehicle's nearest points, over that of the ground under its lowest pixel. */
const GROUNDED = { least: 0.8, most: 1.4 };
/** Along a road, and where over this share of the vehicles move, those that cannot be judged are left out too. */
const TRAFFIC = 0.15;

type Motion = 'parked' | 'moving' | 'unknown';

/** A point of the scene, as a view sees it. */
interface Mark {
  readonly pixel: Vec2;
  readonly nearness: number;
}

interface Surroundings {
  readonly camera: Camera;
  readonly marks: readonly Mark[];
  /** See `findGround`. */
  readonly ground?: Vec3;
}

/**
 * Tells which vehicles are not parked. The tracker keeps only points that fit a scene at rest, so a parked vehicle is one
 * that carries such points, at the distance at which it touches the ground.
 *
 * @example
 * const traffic = new Traffic();
 * for (const view of views) leaveOut(traffic.movingIn(scene, view, detectionsOf(view)));
 */
export class Traffic {
  #seen = 0;
  #moving = 0;

  /** Views come in order, with detections in the pixels of their full-size frames. A scene with no points gives none. */
  movingIn(scene: Scene, view: View, detections: readonly Detection[]): Detection[] {
    const vehicles = detections.filter(({ label }) => isVehicle(label));
    const keyframes = vehicles.length > 0 ? scene.views.filter(({ observations }) => observations.size > 0) : [];
    if (keyframes.length === 0) return [];
    const surroundings = survey(scene, keyframes, view);
    const motions = vehicles.map((vehicle) => judge(vehicle, surroundings));
    this.#seen += motions.length;
    this.#moving += motions.filter((motion) => motion === 'moving').length;
    const mayMove = surroundings.ground !== undefined || this.#moving > TRAFFIC * this.#seen;
    return vehicles.filter((_, rank) => motions[rank] === 'moving' || (mayMove && motions[rank] === 'unknown'));
  }
}

function survey(scene: Scene, keyframes: readonly View[], view: View): Surroundings {
  const camera = scene.cameraAt(view.magnification, view.shift);
  const gapTo = ({ time }: View): number => Math.abs(time - view.time);
  const nearest = keyframes.reduce((best, other, index) => (gapTo(other) < gapTo(keyframes[best]) ? index : best), 0);
  const marks = [...keyframes[nearest].observations].flatMap(({ point }) => {
    const pixel = point.triangulated && project(camera, view.directionTo(point));
    return pixel ? { pixel, nearness: inverseDepth({ view, point }) } : [];
  });
  const nearby = keyframes.slice(Math.max(0, nearest - REACH), nearest + REACH + 1);
  const course = se3.between(nearby[0].worldFromCamera, nearby[nearby.length - 1].worldFromCamera).translation;
  // Seen from elsewhere, a vehicle in mid-air is more likely a toy on a shelf.
  const looksAlong = Math.abs(normalize(course)[2]) > AHEAD;
  return { camera, marks, ground: looksAlong ? findGround(view, nearby, new Random(0)) : undefined };
}

function judge(vehicle: Detection, { camera, marks, ground }: Surroundings): Motion {
  const own = marks.filter(({ pixel }) => covers(vehicle, pixel));
  const expected = (marks.length * areaOf(vehicle, vehicle.box)) / (camera.width * camera.height);
  if (own.length < Math.max(CARRIED.points, CARRIED.share * expected)) return expected < TELLING ? 'unknown' : 'moving';
  if (!ground) return 'parked';
  const foot = footOf(vehicle);
  const ray = foot[1] < camera.height - 2 && unproject(camera, foot);
  if (!ray) return 'unknown';
  const nearness = quantile(
    own.map((mark) => mark.nearness),
    0.75,
  );
  const ratio = dot(ground, ray) / nearness;
  return ratio > GROUNDED.least && ratio < GROUNDED.most ? 'parked' : 'moving';
}

const areaOf = ({ mask }: Detection, box: Box): number =>
  mask ? maskAreaInBox(mask, box) : (box[2] - box[0]) * (box[3] - box[1]);

/** With a margin, since a corner on the outline may be the background's. */
function covers(vehicle: Detection, [x, y]: Vec2): boolean {
  const [left, top, right, bottom] = vehicle.box;
  const around: Box = [Math.round(x) - 2, Math.round(y) - 2, Math.round(x) + 3, Math.round(y) + 3];
  if (around[0] < left || around[1] < top || around[2] > right || around[3] > bottom) return false;
  return areaOf(vehicle, around) >= 25;
}

function footOf({ box, mask }: Detection): Vec2 {
  let foot: Vec2 = [(box[0] + box[2]) / 2, mask ? 0 : box[3] - 0.5];
  if (mask) {
    forEachSpan(mask, (x, _, bottom) => {
      if (bottom - 0.5 > foot[1]) foot = [x, bottom - 0.5];
    });
  }
  return foot;
}
