import type { ScenePoint, View } from '../../scene/elements.js';
import type { Lens, Measurement } from '../../scene/lens.js';
import { NormalEquations } from '../../smoother/normal-equations.js';
import type { Random } from '../../support/random.js';
import {
  differentiate,
  LENS,
  OUTLIER,
  POINT,
  RESIDUAL,
  ROW,
  reproject,
  reprojection,
  robustWeight,
} from './reprojection.js';

export interface Match {
  readonly point: ScenePoint;
  readonly measurement: Measurement;
}

const poseEquations = new NormalEquations(6);
/** The lens's zoom is the unknown that follows the pose's. */
const zoomEquations = new NormalEquations(7);

/**
 * Moves the view to fit points that stay fixed, and gives each match's squared whitened error. The kernel starts
 * wide and narrows, so a rough start will do. `withZoom` changes the lens's zoom too.
 */
export function refinePose(
  lens: Lens,
  view: View,
  matches: readonly Match[],
  iterations = 7,
  withZoom = false,
): number[] {
  const equations = withZoom ? zoomEquations : poseEquations;
  for (let remaining = iterations - 1; remaining >= 0; remaining--) {
    const widening = 6 ** Math.max(0, remaining - 2);
    equations.clear();
    for (const match of matches) {
      const weight = robustWeight(linearize(lens, view, match) / widening) * match.point.trust;
      equations.addRow(reprojection, 0, reprojection[RESIDUAL], weight);
      equations.addRow(reprojection, ROW, reprojection[ROW + RESIDUAL], weight);
    }
    equations.damp(1e-7);
    if (!equations.solve()) break;
    view.move(equations.vector);
    if (withZoom) lens.corrections[0] += equations.vector[LENS];
  }
  return matches.map((match) => linearize(lens, view, match));
}

/** As `reproject`, but forgives error along the epipolar line as far as the point's distance is uncertain. */
export function linearize(lens: Lens, view: View, { point, measurement }: Match): number {
  const squared = reproject(lens, view, point, measurement);
  differentiate(lens, view, point, measurement);
  const first = reprojection[POINT + 2] * point.nearnessDeviation;
  const second = reprojection[ROW + POINT + 2] * point.nearnessDeviation;
  const spread = first * first + second * second;
  if (spread < 1e-6) return squared;
  const shrink = (1 - 1 / Math.sqrt(1 + spread)) / spread;
  for (let column = 0; column < ROW; column += column === POINT - 1 ? RESIDUAL - column : 1) {
    const along = shrink * (first * reprojection[column] + second * reprojection[ROW + column]);
    reprojection[column] -= along * first;
    reprojection[ROW + column] -= along * second;
  }
  return reprojection[RESIDUAL] ** 2 + reprojection[ROW + RESIDUAL] ** 2;
}

export const agreeing = (lens: Lens, view: View, matches: readonly Match[], limit = OUTLIER): Match[] =>
  matches.filter(({ point, measurement }) => reproject(lens, view, point, measurement) < limit);

const SAMPLE = 3;
const MAX_TRIALS = 300;

/**
 * RANSAC over matches of which most may be wrong. Each minimal sample is solved by descent from the view's present
 * pose, which need only face the same way. Leaves the view at the best pose and gives the matches that agree.
 */
export function findPose(lens: Lens, view: View, matches: readonly Match[], random: Random): Match[] {
  const start = view.worldFromCamera;
  let best = { pose: start, inliers: [] as Match[] };
  for (let trial = 0; trial < MAX_TRIALS; trial++) {
    if ((1 - (best.inliers.length / matches.length) ** SAMPLE) ** trial < 1e-4) break;
    view.worldFromCamera = start;
    const sample = Array.from({ length: SAMPLE }, () => matches[random.integer(matches.length)]);
    refinePose(lens, view, sample, 5);
    const inliers = agreeing(lens, view, matches);
    if (inliers.length > best.inliers.length) best = { pose: view.worldFromCamera, inliers };
  }
  view.worldFromCamera = best.pose;
  refinePose(lens, view, best.inliers, 4);
  return agreeing(lens, view, matches);
}
