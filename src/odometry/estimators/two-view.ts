import type { Pose3 } from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { add, cross, dot, norm, normalize, scale, type Vec3 } from '../../geometry/vector.js';
import { NormalEquations } from '../../smoother/normal-equations.js';
import type { Random } from '../../support/random.js';

/** One feature's unit rays in the first camera and in the second. */
export type RayPair = readonly [Vec3, Vec3];

const TRIALS = 120;
const SAMPLE = 7;
const MAX_HYPOTHESES = 3;
/** Motions whose directions agree to this cosine (10°) are the same solution. */
const SAME_DIRECTION = 0.985;

const turn = (rotation: so3.Quaternion, [x, y, z]: Float64Array): so3.Quaternion =>
  so3.normalize(so3.compose(so3.exp([x, y, z]), rotation));

/**
 * The distinct motions `firstFromSecond`, of unit length, that explain the pairs; best first. It is RANSAC in which
 * each sample is solved by descent from a random direction. Unlike the eight-point method this does not degenerate
 * on a plane, and it returns both of a plane's solutions, for more views to choose between. `noise` is in radians.
 */
export function findMotions(pairs: readonly RayPair[], start: so3.Quaternion, noise: number, random: Random): Pose3[] {
  const trials = Array.from({ length: TRIALS }, () => {
    const sample = Array.from({ length: SAMPLE }, () => pairs[random.integer(pairs.length)]);
    const translation = normalize([random.normal(), random.normal(), random.normal()]);
    return score(pairs, descend(sample, { rotation: start, translation }, 1), noise);
  });
  const polished = distinct(trials, 2 * MAX_HYPOTHESES).map(({ motion }) =>
    score(pairs, descend(pairs, motion, noise), noise),
  );
  const best = distinct(polished, MAX_HYPOTHESES);
  return best.filter(({ cost }) => cost < 1.5 * best[0].cost + 0.05 * pairs.length).map(({ motion }) => motion);
}

interface Hypothesis {
  readonly motion: Pose3;
  readonly cost: number;
}

function distinct(hypotheses: Hypothesis[], count: number): Hypothesis[] {
  const kept: Hypothesis[] = [];
  for (const next of hypotheses.sort((a, b) => a.cost - b.cost)) {
    const isNew = kept.every(({ motion }) => dot(motion.translation, next.motion.translation) < SAME_DIRECTION);
    if (isNew && kept.length < count) kept.push(next);
  }
  return kept;
}

/** Gauss-Newton on the Sampson error, with a Cauchy kernel of width `noise`. */
function descend(pairs: readonly RayPair[], start: Pose3, noise: number): Pose3 {
  const equations = new NormalEquations(6);
  const derivatives = new Float64Array(6);
  let { rotation, translation } = start;
  for (let iteration = 0; iteration < 8; iteration++) {
    equations.clear();
    for (const [first, second] of pairs) {
      const turned = so3.apply(rotation, second);
      const normal = cross(first, translation);
      const length = Math.hypot(norm(normal), norm(cross(turned, translation))) + 1e-9;
      derivatives.set(cross(turned, normal));
      derivatives.set(cross(turned, first), 3);
      const error = dot(normal, turned);
      equations.addRow(derivatives, 0, error, 1 / (length * length + (error / noise) ** 2));
    }
    // The length of the shift is not to change.
    equations.addRow(Float64Array.of(0, 0, 0, ...translation), 0, 0, 1e3);
    equations.damp(1e-9);
    if (!equations.solve()) break;
    const step = equations.vector;
    rotation = turn(rotation, step);
    translation = normalize(add(translation, [step[3], step[4], step[5]]));
  }
  return { rotation, translation };
}

/** Picks the sign of the shift that puts points in front, and counts a point behind as an error. */
function score(pairs: readonly RayPair[], { rotation, translation }: Pose3, noise: number): Hypothesis {
  let forward = 0;
  let backward = 0;
  for (const [first, second] of pairs) {
    const turned = so3.apply(rotation, second);
    const normal = normalize(cross(first, translation));
    const across = (dot(normal, turned) / (2 * noise)) ** 2;
    const parallax = dot(cross(turned, first), normal) / (2 * noise);
    forward += Math.min(1, across + Math.min(0, parallax) ** 2);
    backward += Math.min(1, across + Math.max(0, parallax) ** 2);
  }
  const motion = { rotation, translation: scale(translation, forward <= backward ? 1 : -1) };
  return { motion, cost: Math.min(forward, backward) };
}
