import type { Observation, ScenePoint } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { NormalEquations } from '../../smoother/normal-equations.js';
import {
  differentiate,
  movePoint,
  POINT,
  RESIDUAL,
  ROW,
  reproject,
  reprojection,
  robustCost,
  robustWeight,
} from './reprojection.js';

/** A point, and those of its observations that it is to be fitted to. */
export interface Bundle {
  readonly point: ScenePoint;
  readonly observations: readonly Observation[];
}

/** The normal equations of the point that was last linearised. */
export const pointEquations: NormalEquations = new NormalEquations(3);

/** Starts `pointEquations` with the prior on the point's nearness. */
export function startPoint(point: ScenePoint): void {
  pointEquations.clear();
  const information = 1 / point.priorDeviation ** 2;
  pointEquations.matrix[8] = information;
  pointEquations.vector[2] = information * (point.expectedNearness - point.nearness);
}

/** Adds the current `reprojection` to `pointEquations`. It is `addRow` written out, for the hottest loop of all. */
export function addToPoint(weight: number): void {
  const { matrix, vector } = pointEquations;
  for (let at = POINT; at < 2 * ROW; at += ROW) {
    const x = reprojection[at];
    const y = reprojection[at + 1];
    const z = reprojection[at + 2];
    const residual = weight * reprojection[at + RESIDUAL - POINT];
    matrix[0] += weight * x * x;
    matrix[3] += weight * y * x;
    matrix[4] += weight * y * y;
    matrix[6] += weight * z * x;
    matrix[7] += weight * z * y;
    matrix[8] += weight * z * z;
    vector[0] -= x * residual;
    vector[1] -= y * residual;
    vector[2] -= z * residual;
  }
}

/** One Gauss-Newton step with the views fixed. Unless told to reweigh, it keeps the observations' last weights. */
export function stepPoint(lens: Lens, { point, observations }: Bundle, reweigh = false): void {
  startPoint(point);
  for (const observation of observations) {
    const squared = reproject(lens, observation.view, point, observation.measurement);
    differentiate(lens, observation.view, point, observation.measurement);
    if (reweigh) observation.weight = point.trust * robustWeight(squared);
    addToPoint(observation.weight);
  }
  if (!pointEquations.solve()) return;
  movePoint(point, pointEquations.vector);
  point.nearnessDeviation = Math.sqrt(pointEquations.inverseColumn(2)[2]);
}

/** Fits a point whose distance may be far off. */
export function triangulate(lens: Lens, point: ScenePoint, observations = point.observations): void {
  for (const observation of observations) observation.weight = 1;
  for (const reweigh of [false, false, true]) stepPoint(lens, { point, observations }, reweigh);
}

export function pointCost(lens: Lens, { point, observations }: Bundle): number {
  let cost = 0;
  for (const { view, measurement } of observations) cost += robustCost(reproject(lens, view, point, measurement));
  return point.trust * cost + ((point.nearness - point.expectedNearness) / point.priorDeviation) ** 2;
}
