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
  robustWeight,
} from './reprojection.js';

/** A point, and those of its observations that it is to be fitted to. */
export interface Bundle {
  readonly point: ScenePoint;
  readonly observations: readonly Observation[];
}

const equations = new NormalEquations(3);

/** Fits a point whose distance may be far off, with the views fixed. Only the last step discounts outliers. */
export function triangulate(
  lens: Lens,
  point: ScenePoint,
  observations: Bundle['observations'] = point.observations,
): void {
  for (const isRobust of [false, false, true]) {
    equations.clear();
    const information = 1 / point.priorDeviation ** 2;
    equations.matrix[8] = information;
    equations.vector[2] = information * (point.expectedNearness - point.nearness);
    for (const { view, measurement } of observations) {
      const squared = reproject(lens, view, point, measurement);
      differentiate(lens, view, point, measurement);
      const weight = isRobust ? (point.trust || 1) * robustWeight(squared) : 1;
      equations.addRow(reprojection, POINT, reprojection[RESIDUAL], weight);
      equations.addRow(reprojection, ROW + POINT, reprojection[ROW + RESIDUAL], weight);
    }
    if (!equations.solve()) continue;
    movePoint(point, equations.vector);
    point.nearnessDeviation = Math.sqrt(equations.inverseColumn(2)[2]);
  }
}
