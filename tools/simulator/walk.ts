import { wrapAngle } from '../../src/geometry/se2.js';
import type { Pose3 } from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { subtract, type Vec2, type Vec3 } from '../../src/geometry/vector.js';
import type { Random } from '../../src/support/random.js';
import { clamp } from '../../src/support/statistics.js';
import { type FloorPlan, ROOM_SIZE } from './floor-plan.js';

const mix = (a: Vec2, b: Vec2, fraction: number): Vec2 => [
  a[0] + fraction * (b[0] - a[0]),
  a[1] + fraction * (b[1] - a[1]),
];

/** A slowly varying signal of unit variance, which forgets its past in about `memory` steps. */
function wander(memory: number, random: Random): () => number {
  const keep = Math.exp(-1 / memory);
  let value = random.normal();
  return () => {
    value = keep * value + Math.sqrt(1 - keep * keep) * random.normal();
    return value;
  };
}

/** `count` unevenly spaced places on a smooth line through the tour's rooms. */
export function routeThrough({ tour }: FloorPlan, count: number, random: Random): Vec2[] {
  const ends = [mix(tour[0], tour[1], -0.4), mix(tour[tour.length - 1], tour[tour.length - 2], -0.1)];
  const middle = tour
    .slice(1, -1)
    .map(([x, y]): Vec2 => [x + random.between(-0.3, 0.3), y + random.between(-0.3, 0.3)]);
  let line = [ends[0], ...middle, ends[1]];
  // Chaikin's corner cutting.
  for (let pass = 0; pass < 4; pass++) {
    const cut = line.slice(1).flatMap((point, index) => [mix(line[index], point, 0.25), mix(line[index], point, 0.75)]);
    line = [ends[0], ...cut, ends[1]];
  }
  const along = runningTotal(line.slice(1).map(([x, y], index) => Math.hypot(x - line[index][0], y - line[index][1])));
  const pace = wander(6, random);
  const stops = runningTotal(Array.from({ length: count - 1 }, () => Math.exp(0.3 * pace())));
  let segment = 0;
  return stops.map((stop) => {
    const reached = (stop / stops[count - 1]) * along[along.length - 1];
    while (segment + 2 < line.length && along[segment + 1] < reached) segment++;
    return mix(line[segment], line[segment + 1], (reached - along[segment]) / (along[segment + 1] - along[segment]));
  });
}

function runningTotal(steps: readonly number[]): number[] {
  const totals = [0];
  for (const step of steps) totals.push(totals[totals.length - 1] + step);
  return totals;
}

/** Camera axes of someone who faces the world's x. */
const LEVEL_FROM_CAMERA: so3.Quaternion = [-0.5, 0.5, -0.5, 0.5];
const MAX_TURN_PER_KEYFRAME = 0.14;

/** The poses of a hand-held camera on the route, whose bearer turns it towards the things that lie ahead. */
export function film(plan: FloorPlan, route: readonly Vec2[], things: readonly Vec3[], random: Random): Pose3[] {
  const [height, yawShake, pitchShake, roll] = [12, 4, 4, 8].map((memory) => wander(memory, random));
  let gaze: Gaze | undefined;
  return route.map((place, index) => {
    const [behind, ahead] = [route[Math.max(0, index - 1)], route[Math.min(route.length - 1, index + 4)]];
    const heading = Math.atan2(ahead[1] - behind[1], ahead[0] - behind[0]);
    const translation: Vec3 = [...place, 1.35 + 0.04 * height()];
    const inSight = things.filter(
      (thing) => Math.hypot(thing[0] - place[0], thing[1] - place[1]) < 1.5 * ROOM_SIZE && plan.isClear(place, thing),
    );
    gaze = nextGaze(
      gaze ?? { yaw: heading, pitch: 0.3 },
      heading,
      inSight.map((thing) => subtract(thing, translation)),
    );
    const turns: Vec3[] = [
      [0, 0, gaze.yaw + 0.03 * yawShake()],
      [0, gaze.pitch + 0.02 * pitchShake(), 0],
      [0.03 * roll(), 0, 0],
    ];
    return { rotation: [...turns.map(so3.exp), LEVEL_FROM_CAMERA].reduce(so3.compose), translation };
  });
}

/** Radians. Pitch is positive downwards. */
interface Gaze {
  readonly yaw: number;
  readonly pitch: number;
}

/** The way ahead draws the eye a little; so does each thing that is near, in front, and close to the middle of the view. */
function nextGaze(gaze: Gaze, heading: number, offsets: readonly Vec3[]): Gaze {
  let weights = 0.05;
  let turn = weights * wrapAngle(heading - gaze.yaw);
  let tilt = weights * (0.3 - gaze.pitch);
  for (const [x, y, z] of offsets) {
    const [yaw, range] = [Math.atan2(y, x), Math.hypot(x, y)];
    const [aside, offCentre] = [wrapAngle(yaw - heading), wrapAngle(yaw - gaze.yaw)];
    const weight = Math.exp(-((aside / 0.95) ** 4) - (offCentre / 1.1) ** 2 - ((range - 2.5) / 2.2) ** 2);
    weights += weight;
    turn += weight * offCentre;
    tilt += weight * (Math.atan2(-z, range) - gaze.pitch);
  }
  return {
    yaw: gaze.yaw + clamp((0.5 * turn) / weights, -MAX_TURN_PER_KEYFRAME, MAX_TURN_PER_KEYFRAME),
    pitch: gaze.pitch + (0.3 * tilt) / weights,
  };
}
