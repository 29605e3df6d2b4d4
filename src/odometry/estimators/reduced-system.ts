import { solveLower } from '../../linalg/dense.js';
import { backSubstitute, eliminate, frontLength, rowStart } from '../../linalg/front.js';
import { CORRECTION_COUNT, type Lens } from '../../scene/lens.js';
import { NormalEquations } from '../../smoother/normal-equations.js';
import type { View } from '../scene.js';
import {
  differentiate,
  LENS,
  POINT,
  POSE,
  RESIDUAL,
  ROW,
  reproject,
  reprojection,
  robustWeight,
} from './reprojection.js';
import { addToPoint, type Bundle, pointEquations, startPoint } from './triangulation.js';

/**
 * The normal equations of bundle adjustment with the points eliminated (the Schur complement). The unknowns are six
 * for each free view, in order, and then the lens's corrections if those are free.
 */
export class ReducedSystem {
  readonly #equations: NormalEquations;
  readonly #lens: Lens;
  readonly #columnOf: Map<View, number>;
  /** Where the lens's unknowns start; the size of the system if it has none. */
  readonly #lensColumn: number;
  /** For the point at hand: the unknowns that it touches, and three numbers that tie each to the point. */
  readonly #columns: Int32Array;
  readonly #ties: Float64Array;

  constructor(lens: Lens, free: readonly View[], calibrate: boolean) {
    this.#lens = lens;
    this.#columnOf = new Map(free.map((view, index) => [view, 6 * index]));
    this.#lensColumn = 6 * free.length;
    this.#equations = new NormalEquations(this.#lensColumn + (calibrate ? CORRECTION_COUNT : 0));
    this.#columns = new Int32Array(this.#equations.size);
    this.#ties = new Float64Array(3 * this.#equations.size);
  }

  /** The damped Gauss-Newton step from the present state. Leaves each observation's robust weight in it. */
  solve(points: readonly Bundle[], damping: number): Float64Array {
    this.#build(points);
    this.#equations.damp(damping);
    const { size, matrix, vector } = this.#equations;
    const front = new Float64Array(frontLength(size));
    for (let row = 0; row < size; row++) front.set(matrix.subarray(row * size, row * size + row + 1), rowStart(row));
    front.set(vector, rowStart(size));
    const diagonal = vector.map((_, row) => matrix[row * size + row]);
    eliminate(front, size, size, diagonal);
    const step = front.slice(rowStart(size), rowStart(size) + size);
    backSubstitute(front, size, step);
    return step;
  }

  #build(points: readonly Bundle[]): void {
    const { size, matrix, vector } = this.#equations;
    this.#equations.clear();
    for (const point of points) this.#eliminate(this.#addObservations(point));
    for (let column = this.#lensColumn; column < size; column++) {
      const information = this.#lens.deviations[column - this.#lensColumn] ** -2;
      matrix[column * size + column] += information;
      vector[column] -= information * this.#lens.corrections[column - this.#lensColumn];
    }
  }

  /** Gives the number of unknowns that the point touches: the lens's first, then those of its views. */
  #addObservations({ point, observations }: Bundle): number {
    const lensCount = this.#equations.size - this.#lensColumn;
    for (let index = 0; index < lensCount; index++) this.#columns[index] = this.#lensColumn + index;
    this.#ties.fill(0, 0, 3 * lensCount);
    let count = lensCount;
    startPoint(point);
    for (const observation of observations) {
      const squared = reproject(this.#lens, observation.view, point, observation.measurement);
      differentiate(this.#lens, observation.view, point, observation.measurement);
      const weight = point.trust * robustWeight(squared);
      observation.weight = weight;
      addToPoint(weight);
      for (let index = 0; index < lensCount; index++) {
        this.#addUnknown(index, LENS + index, weight);
        this.#addProducts(this.#lensColumn + index, LENS + index, this.#lensColumn, LENS, index + 1, weight);
      }
      const column = this.#columnOf.get(observation.view);
      if (column === undefined) continue;
      for (let index = 0; index < 6; index++, count++) {
        this.#columns[count] = column + index;
        this.#ties[3 * count] = this.#ties[3 * count + 1] = this.#ties[3 * count + 2] = 0;
        this.#addUnknown(count, POSE + index, weight);
        this.#addProducts(column + index, POSE + index, column, POSE, index + 1, weight);
      }
      for (let index = 0; index < lensCount; index++) {
        this.#addProducts(this.#lensColumn + index, LENS + index, column, POSE, 6, weight);
      }
    }
    return count;
  }

  #addUnknown(slot: number, derivative: number, weight: number): void {
    const first = weight * reprojection[derivative];
    const second = weight * reprojection[ROW + derivative];
    this.#equations.vector[this.#columns[slot]] -=
      first * reprojection[RESIDUAL] + second * reprojection[ROW + RESIDUAL];
    for (let axis = 0; axis < 3; axis++) {
      this.#ties[3 * slot + axis] += first * reprojection[POINT + axis] + second * reprojection[ROW + POINT + axis];
    }
  }

  #addProducts(row: number, derivative: number, column: number, others: number, count: number, weight: number): void {
    const { size, matrix } = this.#equations;
    const first = weight * reprojection[derivative];
    const second = weight * reprojection[ROW + derivative];
    for (let index = 0, at = row * size + column; index < count; index++) {
      matrix[at + index] += first * reprojection[others + index] + second * reprojection[ROW + others + index];
    }
  }

  /** Subtracts W V⁻¹ Wᵀ as (W L⁻ᵀ)(W L⁻ᵀ)ᵀ, where V = L Lᵀ is the point's own block. */
  #eliminate(count: number): void {
    if (!pointEquations.factorize()) return;
    const { size, matrix, vector } = this.#equations;
    const columns = this.#columns;
    const ties = this.#ties;
    const gradient = pointEquations.vector;
    const lower = pointEquations.matrix;
    solveLower(lower, 3, gradient);
    for (let slot = 0; slot < count; slot++) {
      const x = ties[3 * slot] / lower[0];
      const y = (ties[3 * slot + 1] - lower[3] * x) / lower[4];
      const z = (ties[3 * slot + 2] - lower[6] * x - lower[7] * y) / lower[8];
      ties[3 * slot] = x;
      ties[3 * slot + 1] = y;
      ties[3 * slot + 2] = z;
      vector[columns[slot]] -= x * gradient[0] + y * gradient[1] + z * gradient[2];
    }
    const lensCount = size - this.#lensColumn;
    for (let slot = 0; slot < lensCount; slot++) {
      for (let other = 0; other < count; other++) {
        matrix[columns[slot] * size + columns[other]] -=
          ties[3 * slot] * ties[3 * other] +
          ties[3 * slot + 1] * ties[3 * other + 1] +
          ties[3 * slot + 2] * ties[3 * other + 2];
      }
    }
    for (let slot = lensCount; slot < count; slot += 6) {
      for (let other = lensCount; other < count; other += 6) {
        if (columns[other] > columns[slot]) continue;
        subtractBlock(matrix, columns[slot] * size + columns[other], size, ties, 3 * slot, 3 * other);
      }
    }
  }
}

/** Subtracts A Bᵀ from a 6×6 block, for the 6×3 matrices A and B that start at `left` and `right` in `ties`. */
function subtractBlock(
  matrix: Float64Array,
  corner: number,
  stride: number,
  ties: Float64Array,
  left: number,
  right: number,
): void {
  // Three columns at a time keep their nine factors in registers.
  for (let from = right, column = corner; from < right + 18; from += 9, column += 3) {
    const ax = ties[from];
    const ay = ties[from + 1];
    const az = ties[from + 2];
    const bx = ties[from + 3];
    const by = ties[from + 4];
    const bz = ties[from + 5];
    const cx = ties[from + 6];
    const cy = ties[from + 7];
    const cz = ties[from + 8];
    for (let row = left, at = column; row < left + 18; row += 3, at += stride) {
      const x = ties[row];
      const y = ties[row + 1];
      const z = ties[row + 2];
      matrix[at] -= x * ax + y * ay + z * az;
      matrix[at + 1] -= x * bx + y * by + z * bz;
      matrix[at + 2] -= x * cx + y * cy + z * cz;
    }
  }
}
