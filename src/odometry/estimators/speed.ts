// A rolling shutter turns an error of a feature's speed into one of its place.
import type { Vec2 } from '../../geometry/vector.js';
import type { Lens, Measurement } from '../../scene/lens.js';

/** Seconds. Times the change of speed within a frame, it is how far a jolt may have displaced a feature. */
const JOLT = 0.003;

export function withSpeed([u, v, , , rootUU, rootUV, rootVV]: Measurement, [speedU, speedV]: Vec2): Measurement {
  return [u, v, Math.fround(speedU), Math.fround(speedV), rootUU, rootUV, rootVV];
}

/**
 * A measurement has the speed over the frame before it. With the speed `out`, over the next `interval` seconds, it gets
 * the mean speed between its own exposure and the picture's, and less weight along a jolt.
 */
export function withSpeedOut(lens: Lens, measurement: Measurement, out: Vec2, interval: number): Measurement {
  const [u, v, speedU, speedV, rootUU, rootUV, rootVV] = measurement;
  const [changeU, changeV] = [out[0] - speedU, out[1] - speedV];
  const share = 0.5 - lens.delayOf(u, v) / (2 * interval);
  // Sherman and Morrison's formula adds the jolt to the covariance, in terms of the information.
  const [uu, uv, vv] = [rootUU * rootUU, rootUU * rootUV, rootUV * rootUV + rootVV * rootVV];
  const [alongU, alongV] = [uu * changeU + uv * changeV, uv * changeU + vv * changeV];
  const loss = 1 / (1 / JOLT ** 2 + changeU * alongU + changeV * alongV);
  const first = Math.sqrt(uu - loss * alongU * alongU);
  const second = (uv - loss * alongU * alongV) / first;
  const third = Math.sqrt(vv - loss * alongV * alongV - second * second);
  return [
    u,
    v,
    Math.fround(speedU + share * changeU),
    Math.fround(speedV + share * changeV),
    Math.fround(first),
    Math.fround(second),
    Math.fround(third),
  ];
}
