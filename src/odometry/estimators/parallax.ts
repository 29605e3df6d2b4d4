import * as so3 from '../../geometry/so3.js';
import { norm, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { NormalEquations } from '../../smoother/normal-equations.js';
import { clamp, median, quantile } from '../../support/statistics.js';
import type { RayPair } from './two-view.js';

const MAX_PAIRS = 120;
const ITERATIONS = 6;
const STEP = 1e-5;
/** How far the logarithm of the focal length and the radial distortion may be off. */
const LIMITS = { calibrated: [0.03, 0.03], guessed: [0.7, 0.3] };

/**
 * The angle, in radians, that a quarter of the features still move by when all that a mere turn explains is taken
 * away. Through a wrong lens a turn leaves motion too, so focal length and distortion are fitted with it.
 */
export function measureParallax(allPairs: readonly RayPair[], turn: so3.Quaternion, calibrated: boolean): number {
  const pairs = allPairs.filter((_, index) => index % Math.ceil(allPairs.length / MAX_PAIRS) === 0);
  const limits = [Math.PI, Math.PI, Math.PI, ...(calibrated ? LIMITS.calibrated : LIMITS.guessed)];
  const equations = new NormalEquations(limits.length);
  let state = limits.map(() => 0);
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const errors = errorsAt(pairs, turn, state);
    const nudged = state.map((_, unknown) => errorsAt(pairs, turn, state.with(unknown, state[unknown] + STEP)));
    const width = median(errors.map(norm)) + 1e-9;
    equations.clear();
    for (const [index, error] of errors.entries()) {
      for (let axis = 0; axis < 3; axis++) {
        const derivatives = Float64Array.from(nudged, (moved) => (moved[index][axis] - error[axis]) / STEP);
        equations.addRow(derivatives, 0, error[axis], 1 / (1 + (norm(error) / width) ** 2));
      }
    }
    // An unknown that has reached its limit stays there, so that the others can settle around it.
    for (const [unknown, limit] of limits.entries()) {
      if (Math.abs(state[unknown]) >= limit) equations.matrix[unknown * (limits.length + 1)] += 1e6;
    }
    equations.damp(1e-6);
    if (!equations.solve()) break;
    const overshoot = Math.max(1, ...limits.map((limit, unknown) => Math.abs(equations.vector[unknown]) / limit));
    state = limits.map((limit, unknown) =>
      clamp(state[unknown] + equations.vector[unknown] / overshoot, -limit, limit),
    );
  }
  return quantile(errorsAt(pairs, turn, state).map(norm), 0.75);
}

/** In units that a change of focal length leaves alone. */
function errorsAt(pairs: readonly RayPair[], turn: so3.Quaternion, [x, y, z, logZoom, radial]: number[]): Vec3[] {
  const rotation = so3.compose(so3.exp([x, y, z]), turn);
  const zoom = Math.exp(logZoom);
  const correct = ([u, v, w]: Vec3): Vec3 => normalize([u, v, w * zoom * (1 + radial * (u * u + v * v))]);
  return pairs.map(([first, second]) => scale(subtract(so3.apply(rotation, correct(second)), correct(first)), zoom));
}
