// The normal equations of one solid.
import { choleskyInPlace, solveLower } from '../../../linalg/dense.js';

/** A solid varies in its centre, the logarithms of its lengths, its turn about up, and two tilts. */
export const [UPRIGHT, TILTED] = [7, 9];
const DAMPED_ALIKE = [[0, 1, 2], [3], [4], [5], [6], [7, 8]];

/** The covariance of some linear functions of a solid's variables. Each row may leave out its trailing zeros. */
export function covarianceOf(information: Float64Array, rows: readonly (readonly number[])[]): number[][] | undefined {
  const lower = information.slice();
  if (!choleskyInPlace(lower, TILTED)) return undefined;
  const whitened = rows.map((row) => {
    const padded = new Float64Array(TILTED);
    padded.set(row);
    solveLower(lower, TILTED, padded);
    return padded;
  });
  return whitened.map((a) => whitened.map((b) => a.reduce((total, entry, index) => total + entry * b[index], 0)));
}

/** The row that picks one variable. */
export const variable = (index: number): number[] => [...new Array<number>(index).fill(0), 1];

// One evaluation's numbers. A survey makes thousands of short fits, one at a time, so they share these and allocate nothing.
/** The solid's centre, its half-lengths, and its three axes one after another. */
export const [centre, half, axes] = [3, 3, 9].map((size) => new Float64Array(size));
/** The axes of the turn and the two tilts, in the solid's frame. */
export const spins = new Float64Array(9);
export const [local, corner] = [3, 3].map((size) => new Float64Array(size));
/** A residual's derivatives, and those of the logarithm of a distance. */
export const [row, recession] = [TILTED, TILTED].map((size) => new Float64Array(size));
/** The lower triangle of the information, `TILTED` wide, and then the gradient: as last evaluated, and at the best point. */
export const GRADIENT = TILTED * TILTED;
export const [sums, bestSums] = [0, 1].map(() => new Float64Array(GRADIENT + TILTED));
export const [system, step] = [GRADIENT, TILTED].map((size) => new Float64Array(size));
/** The cost; the tangents' share of it, and their weight. */
export const totals = { cost: 0, misfit: 0, weight: 0 };

/** Writes a direction of the world to `local`, in the solid's frame. */
export function turnIn(x: number, y: number, z: number): void {
  for (let axis = 0; axis < 3; axis++)
    local[axis] = x * axes[3 * axis] + y * axes[3 * axis + 1] + z * axes[3 * axis + 2];
}

/** Writes to `row` the derivatives by the turns, from those by a turn about each of the solid's own axes. */
export function setTurns(columns: number, x: number, y: number, z: number): void {
  for (let k = 0; k < columns - 6; k++) row[6 + k] = spins[3 * k] * x + spins[3 * k + 1] * y + spins[3 * k + 2] * z;
}

/** Adds a whitened residual, whose derivatives are in `row`, through a Cauchy kernel. */
export function addResidual(columns: number, residual: number, weight: number, width: number): void {
  const growth = 1 + (residual * residual) / (width * width);
  totals.cost += 0.5 * weight * width * width * Math.log(growth);
  const kept = weight / growth;
  for (let i = 0; i < columns; i++) {
    const entry = row[i] * kept;
    sums[GRADIENT + i] += entry * residual;
    for (let j = 0; j <= i; j++) sums[i * TILTED + j] += entry * row[j];
  }
}

/** Writes to `system` the whole matrix of some sums, `columns` wide. */
export function setSystem(from: Float64Array, columns: number, damping: number): void {
  for (let i = 0; i < columns; i++) {
    for (let j = 0; j <= i; j++) system[i * columns + j] = system[j * columns + i] = from[i * TILTED + j];
  }
  // Damped alike in every direction, so that the result does not depend on the world's frame.
  for (const group of DAMPED_ALIKE) {
    if (group[0] >= columns) break;
    let usual = 0;
    for (const i of group) usual += system[i * (columns + 1)] / group.length;
    // A round solid has no turn to find.
    for (const i of group) system[i * (columns + 1)] += damping * usual + (i >= 6 ? 1 : 0);
  }
}
