import type { Camera } from '../geometry/camera.js';
import type { Vec2 } from '../geometry/vector.js';
import { NormalEquations } from '../smoother/normal-equations.js';

/** The power of the radius that goes with each of OpenCV's distortion terms. */
const RADIUS_POWERS = [2, 4, 1, 1, 6, 2, 4, 6];
/** Up to this `radial`, a polynomial follows the division model to a fraction of a pixel. */
const MILD = 0.1;
const SAMPLES = 40;

/** The division model's distorted radius over the undistorted one, whose square is `squared`. NaN beyond its reach. */
export const bulgeAt = (radial: number, squared: number): number => 2 / (1 + Math.sqrt(1 - 4 * radial * squared));

/** OpenCV's radial factor at this squared radius, as a numerator and a denominator. */
function radialFactor([k1 = 0, k2 = 0, , , k3 = 0, k4 = 0, k5 = 0, k6 = 0]: readonly number[], squared: number): Vec2 {
  return [1 + squared * (k1 + squared * (k2 + squared * k3)), 1 + squared * (k4 + squared * (k5 + squared * k6))];
}

/** Changes those of OpenCV's `terms` so that the distortion is that of the division model followed by its own. */
function refit(distortion: readonly number[], terms: readonly number[], radial: number, reach: number): number[] {
  const equations = new NormalEquations(terms.length);
  for (let sample = 1; sample <= SAMPLES; sample++) {
    const between = ((reach * sample) / SAMPLES) ** 2;
    const bulge = 1 + radial * between;
    // Further out the rays turn sideways, and no pinhole model follows them.
    if (bulge < 0.25) break;
    const squared = between / bulge ** 2;
    const [[above, below], [ownAbove, ownBelow]] = [between, squared].map((at) => radialFactor(distortion, at));
    const wanted = (bulge * above) / below;
    const row = Float64Array.from(terms, (term) => (term > 4 ? -wanted : 1) * squared ** (RADIUS_POWERS[term] / 2));
    equations.addRow(row, 0, ownAbove - wanted * ownBelow, 1e6);
  }
  equations.damp(1e-10);
  equations.solve();
  return distortion.map((value, term) => value + (equations.vector[terms.indexOf(term)] ?? 0));
}

/** The pinhole camera that projects as `given` does after the corrections of a `Lens`. */
export function foldOptics(given: Camera, zoom: number, radial: number, [shiftU, shiftV]: Vec2): Camera {
  const [cx, cy] = [given.cx + given.fx * shiftU, given.cy + given.fy * shiftV];
  const [fx, fy] = [given.fx * zoom, given.fy * zoom];
  const own = radial * zoom ** 2;
  const reach = Math.hypot(Math.max(cx, given.width - cx) / fx, Math.max(cy, given.height - cy) / fy);
  const terms = Math.abs(own) > MILD ? [0, 1, 4, 5] : given.distortion.length > 4 ? [0, 1, 4] : [0, 1];
  const length = terms.includes(5) ? RADIUS_POWERS.length : Math.max(4, given.distortion.length);
  const scaled = RADIUS_POWERS.slice(0, length).map((power, term) => (given.distortion[term] ?? 0) * zoom ** power);
  return { ...given, fx, fy, cx, cy, distortion: refit(scaled, terms, own, reach) };
}
