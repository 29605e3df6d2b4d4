import { type Vector2, Vector3 } from 'three';
import * as so3 from '../../../geometry/so3.js';
import { sum } from '../../../support/statistics.js';
import type { Session } from '../session.js';
import type { ViewFrame } from './view-frame.js';

export const UP = new Vector3(0, 0, 1);
/** A hair off the vertical, so that the map's y stays at the top of the screen. */
export const FROM_ABOVE = new Vector3(0, -1e-3, 1).normalize();

const ELEVATION = 0.66;
/** Radians to one side of the first camera, so that its cones of particles are seen neither end-on nor edge-on. */
const SHOULDER = 0.7;
/** A scene this many times as long as it is wide is best seen from its side. */
const ELONGATED = 1.6;
/** Pixels kept clear around the subject: for its labels and, above and below, for the controls. */
const MARGIN = { x: 36, y: 72 };

/** From the scene towards the eye: over the first camera's shoulder, or across a long scene from that side. */
export function obliqueDirection({ subject, viewFromMap }: ViewFrame, { firstPose, data }: Session): Vector3 {
  const [xx, xy, yy] = [0, 1, 2].map((power) => sum(subject.map(({ x, y }) => x ** (2 - power) * y ** power)));
  const half = Math.hypot(xx - yy, 2 * xy);
  const gaze = so3.apply(so3.compose(viewFromMap.rotation, firstPose?.rotation ?? so3.identity), [0, 0, 1]);
  let azimuth = Math.atan2(-gaze[1], -gaze[0]) + SHOULDER;
  // A growing map would swing round each time that it passed the mark.
  if (!data.live && xx + yy + half > ELONGATED ** 2 * (xx + yy - half)) {
    const across = Math.atan2(2 * xy, xx - yy) / 2 + Math.PI / 2 + SHOULDER / 2;
    azimuth = Math.cos(across - azimuth) > 0 ? across : across + Math.PI;
  }
  return new Vector3(Math.cos(azimuth), Math.sin(azimuth), Math.tan(ELEVATION)).normalize();
}

/** The nearest eye, looking against `direction`, that sees all the points; and the point that it should orbit. */
export function frameSubject(
  points: readonly Vector3[],
  direction: Vector3,
  fov: number,
  { x: width, y: height }: Vector2,
): { eye: Vector3; target: Vector3 } {
  const right = new Vector3().crossVectors(UP, direction).normalize();
  const slope = Math.tan((fov * Math.PI) / 360);
  const axes = [
    { axis: right, slope: (slope * Math.max(0.7 * width, width - 2 * MARGIN.x)) / height },
    {
      axis: new Vector3().crossVectors(direction, right),
      slope: (slope * Math.max(0.66 * height, height - 2 * MARGIN.y)) / height,
    },
  ];
  const target = new Vector3();
  let range = 0.5;
  // Each pair of opposite frustum planes is slid up against the points; they cross at the eye.
  for (const { axis, slope } of axes) {
    const reach = (sign: number): number =>
      points.reduce((most, point) => Math.max(most, sign * point.dot(axis) + slope * point.dot(direction)), -1e9);
    target.addScaledVector(axis, (reach(1) - reach(-1)) / 2);
    range = Math.max(range, (reach(1) + reach(-1)) / (2 * slope));
  }
  return { eye: target.clone().addScaledVector(direction, range), target };
}
