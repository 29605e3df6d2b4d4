import { solveLower } from '../../linalg/dense.js';
import type { View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { NormalEquations } from '../../smoother/normal-equations.js';
import { KERNEL, LENS, RESIDUAL, ROW, reprojection, robustWeight } from './reprojection.js';
import { linearize } from './resection.js';

/** What a view's points say of its framing. A gain is the share of their cost that freeing it would remove. */
export interface FramingEvidence {
  /** The change of the magnification's logarithm that fits best. */
  readonly zoom: number;
  readonly zoomGain: number;
  /** With the magnification free as well. */
  readonly shiftGain: number;
}

/** The pose's columns of a reprojection, then the zoom's and the shift's. */
const COLUMNS = [0, 1, 2, 3, 4, 5, LENS, LENS + 4, LENS + 5];
const equations = new NormalEquations(COLUMNS.length);
const row = new Float64Array(COLUMNS.length);

export function weighFraming(lens: Lens, view: View): FramingEvidence {
  equations.clear();
  let cost = 1e-9;
  for (const observation of view.observations) {
    if (observation.point.observations.length < 3) continue;
    const squared = linearize(lens, view, observation);
    const { trust } = observation.point;
    cost += trust * KERNEL * Math.log1p(squared / KERNEL);
    for (let at = 0; at < 2 * ROW; at += ROW) {
      for (let unknown = 0; unknown < row.length; unknown++) row[unknown] = reprojection[at + COLUMNS[unknown]];
      equations.addRow(row, 0, reprojection[at + RESIDUAL], trust * robustWeight(squared));
    }
  }
  equations.damp(1e-9);
  if (!equations.factorize()) return { zoom: 0, zoomGain: 0, shiftGain: 0 };
  // After the forward substitution, each entry's square is what its unknown gains beyond those before it.
  const { matrix, vector, size } = equations;
  solveLower(matrix, size, vector);
  return {
    zoom: vector[6] / matrix[6 * size + 6] / (1 + lens.corrections[0]),
    zoomGain: vector[6] ** 2 / cost,
    shiftGain: (vector[7] ** 2 + vector[8] ** 2) / cost,
  };
}
