import type { Camera } from '../geometry/camera.js';
import type { Vec2 } from '../geometry/vector.js';
import { NormalEquations } from '../smoother/normal-equations.js';

/** The power of the radius that goes with each of OpenCV's distortion terms. */
const RADIUS_POWERS = [2, 4, 1, 1, 6, 2, 4, 6];
/** Up to this `radial`, a polynomial follows the division model to a fraction of a pixel. */
const MILD = 0.1;
const SAMPLES = 40;

/** The radial factor of a `Lens` with these corrections, at a squared radius in the distorted picture. */
export const bulgeOf = (corrections: Float64Array, squared: number): number =>
  1 + squared * (corrections[1] + squared * (corrections[6] + squared * corrections[7]));

/** Its derivative by the squared radius. */
export const slopeOf = (corrections: Float64Array, squared: number): number =>
  corrections[1] + squared * (2 * corrections[6] + 3 * squared * corrections[7]);

/** The same factor, given the squared radius before distortion. NaN where the model does not reach. */
export function bulgeAt(corrections: Float64Array, squared: number): number {
  if (corrections[6] === 0 && corrections[7] === 0) return 2 / (1 + Math.sqrt(1 - 4 * corrections[1] * squared));
  let bulge = 1;
  for (let iteration = 0; iteration < 8; iteration++) {
    const distorted = squared * bulge * bulge;
    const step =
      (bulge - bulgeOf(corrections, distorted)) / (1 - 2 * squared * bulge * slopeOf(corrections, distorted));
    bulge -= step;
    if (Math.abs(step) < 1e-9) return bulge;
  }
  return Number.NaN;
}

/** The radius of the picture's furthest corner on the plane z = 1. */
export const reachOf = ({ width, height, fx, fy, cx, cy }: Camera): number =>
  Math.hypot(Math.max(cx, width - cx) / fx, Math.max(cy, height - cy) / fy);

/** OpenCV's radial factor at this squared radius, as a numerator and a denominator. */
function radialFactor([k1 = 0, k2 = 0, , , k3 = 0, k4 = 0, k5 = 0, k6 = 0]: readonly number[], squared: number): Vec2 {
  return [1 + squared * (k1 + squared * (k2 + squared * k3)), 1 + squared * (k4 + squared * (k5 + squared * k6))];
}

/** Changes those of OpenCV's `terms` so that the distortion is that of the division model followed by its own. */
function refit(
  distortion: readonly number[],
  terms: readonly number[],
  bulgeFor: (squared: number) => number,
  reach: number,
): number[] {
  const equations = new NormalEquations(terms.length);
  for (let sample = 1; sample <= SAMPLES; sample++) {
    const between = ((reach * sample) / SAMPLES) ** 2;
    const bulge = bulgeFor(between);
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
export function foldOptics(given: Camera, corrections: Float64Array): Camera {
  const zoom = 1 + corrections[0];
  const [cx, cy] = [given.cx + given.fx * corrections[4], given.cy + given.fy * corrections[5]];
  const moved = { ...given, fx: given.fx * zoom, fy: given.fy * zoom, cx, cy };
  const isStrong = Math.abs(corrections[1] * zoom ** 2) > MILD || corrections[6] !== 0;
  const terms = isStrong ? [0, 1, 4, 5] : given.distortion.length > 4 ? [0, 1, 4] : [0, 1];
  const length = terms.includes(5) ? RADIUS_POWERS.length : Math.max(4, given.distortion.length);
  const scaled = RADIUS_POWERS.slice(0, length).map((power, term) => (given.distortion[term] ?? 0) * zoom ** power);
  const bulgeFor = (squared: number): number => bulgeOf(corrections, squared * zoom ** 2);
  return { ...moved, distortion: refit(scaled, terms, bulgeFor, reachOf(moved)) };
}
