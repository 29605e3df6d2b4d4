import type { Camera } from '../geometry/camera.js';
import type { Vec2 } from '../geometry/vector.js';
import { NormalEquations } from '../smoother/normal-equations.js';

/** The power of the radius that goes with each of OpenCV's distortion terms. */
const RADIUS_POWERS = [2, 4, 1, 1, 6, 2, 4, 6];
/** Up to this `radial`, two terms of its series are right to a fraction of a pixel. */
const MILD = 0.1;
const SAMPLES = 40;

/** The division model's distorted radius over the undistorted one, whose square is `squared`. NaN beyond its reach. */
export const bulgeAt = (radial: number, squared: number): number => 2 / (1 + Math.sqrt(1 - 4 * radial * squared));

/** OpenCV's rational model (k1, k2, k3 over k4) that fits the division model out to the distorted radius `reach`. */
function fitRational(radial: number, reach: number): number[] {
  const equations = new NormalEquations(4);
  for (let sample = 1; sample <= SAMPLES; sample++) {
    const distorted = (reach * sample) / SAMPLES;
    const bulge = 1 + radial * distorted ** 2;
    // Further out the rays turn sideways, and no pinhole model follows them.
    if (bulge < 0.25) break;
    const squared = (distorted / bulge) ** 2;
    const row = Float64Array.of(squared, squared ** 2, squared ** 3, -bulge * squared);
    equations.addRow(row, 0, 1 - bulge, 1);
  }
  equations.damp(1e-10);
  equations.solve();
  const [k1, k2, k3, k4] = equations.vector;
  return [k1, k2, 0, 0, k3, k4, 0, 0];
}

/** The pinhole camera that projects as `given` does after the corrections of a `Lens`. */
export function foldOptics(given: Camera, zoom: number, radial: number, [shiftU, shiftV]: Vec2): Camera {
  const [cx, cy] = [given.cx + given.fx * shiftU, given.cy + given.fy * shiftV];
  const [fx, fy] = [given.fx * zoom, given.fy * zoom];
  const own = radial * zoom ** 2;
  if (Math.abs(own) > MILD && given.distortion.every((term) => term === 0)) {
    const reach = Math.hypot(Math.max(cx, given.width - cx) / fx, Math.max(cy, given.height - cy) / fy);
    return { ...given, fx, fy, cx, cy, distortion: fitRational(own, reach) };
  }
  const terms = RADIUS_POWERS.slice(0, Math.max(4, given.distortion.length));
  const distortion = terms.map((power, term) => (given.distortion[term] ?? 0) * zoom ** power);
  distortion[1] += own * (2 * own + 3 * distortion[0]);
  distortion[0] += own;
  return { ...given, fx, fy, cx, cy, distortion };
}
