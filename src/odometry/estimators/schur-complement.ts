import { solveLower } from '../../linalg/dense.js';
import type { View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { BLOCK, SIDE } from '../../smoother/subproblem.js';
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

/** Numbers that tie one block of unknowns to a point. */
const TIES = 3 * SIDE;

/**
 * The normal equations of bundle adjustment with the points eliminated. Its unknowns come in blocks of six: one for
 * each free view, in order, and then one for the lens's corrections if those are free.
 */
export class SchurComplement {
  /** The row and the column of each block that is not zero, on or below the diagonal. */
  readonly blocks: [number, number][] = [];
  readonly #lens: Lens;
  readonly #bundles: readonly Bundle[];
  readonly #lensRank: number | undefined;
  /** For each observation in turn, the rank of its view, or -1 if that is fixed. */
  readonly #ranks: Int32Array;
  /** By row: where each block starts in `#values`, from the diagonal leftwards. */
  readonly #starts: Int32Array[];
  readonly #values: Float64Array;
  /** For the point at hand: the blocks that it touches, and their ties to it. */
  readonly #touched: Int32Array;
  readonly #ties: Float64Array;

  constructor(lens: Lens, free: readonly View[], bundles: readonly Bundle[], calibrate: boolean) {
    this.#lens = lens;
    this.#bundles = bundles;
    this.#lensRank = calibrate ? free.length : undefined;
    const rankOf = new Map(free.map((view, rank) => [view, rank]));
    const groups = bundles.map(({ observations }) => observations.map(({ view }) => rankOf.get(view) ?? -1));
    this.#ranks = Int32Array.from(groups.flat());
    const size = free.length + Number(calibrate);
    this.#starts = this.#listBlocks(groups, size);
    this.#values = new Float64Array(BLOCK * this.blocks.length);
    this.#touched = new Int32Array(size);
    this.#ties = new Float64Array(TIES * size);
  }

  /** The blocks at the present state, times `weight`. Leaves each observation's robust weight in it. */
  build(weight: number): Float64Array {
    const values = this.#values.fill(0);
    let first = 0;
    for (const bundle of this.#bundles) {
      this.#eliminate(this.#addObservations(bundle, first));
      first += bundle.observations.length;
    }
    if (weight !== 1) for (let at = 0; at < values.length; at++) values[at] *= weight;
    return values;
  }

  #listBlocks(groups: readonly (readonly number[])[], size: number): Int32Array[] {
    const groupsOfRow = Array.from({ length: size }, (): (readonly number[])[] => []);
    for (const group of groups) for (const rank of group) if (rank >= 0) groupsOfRow[rank].push(group);
    const lastRowOf = new Int32Array(size).fill(-1);
    return groupsOfRow.map((rowGroups, row) => {
      const columns: number[] = [];
      for (const group of row === this.#lensRank ? [[...lastRowOf.keys()]] : [[row], ...rowGroups]) {
        for (const column of group) {
          if (column < 0 || column > row || lastRowOf[column] === row) continue;
          lastRowOf[column] = row;
          columns.push(column);
        }
      }
      const starts = new Int32Array(row + 1 - columns.sort((a, b) => a - b)[0]);
      for (const column of columns) starts[row - column] = BLOCK * (this.blocks.push([row, column]) - 1);
      return starts;
    });
  }

  /** Gives the number of blocks that the point touches: the lens's first, then those of its views. */
  #addObservations({ point, observations }: Bundle, first: number): number {
    const lensRank = this.#lensRank;
    const ties = this.#ties;
    let count = 0;
    if (lensRank !== undefined) this.#touched[count++] = lensRank;
    ties.fill(0, 0, TIES * (count + observations.length));
    startPoint(point);
    for (let index = 0; index < observations.length; index++) {
      const observation = observations[index];
      const squared = reproject(this.#lens, observation.view, point, observation.measurement);
      differentiate(this.#lens, observation.view, point, observation.measurement);
      const weight = point.trust * robustWeight(squared);
      observation.weight = weight;
      addToPoint(weight);
      if (lensRank !== undefined) this.#addUnknowns(this.#starts[lensRank][0], 0, LENS, weight);
      const rank = this.#ranks[first + index];
      if (rank < 0) continue;
      this.#touched[count] = rank;
      this.#addUnknowns(this.#starts[rank][0], TIES * count++, POSE, weight);
      if (lensRank !== undefined) this.#addLensByPose(this.#starts[lensRank][lensRank - rank], weight);
    }
    return count;
  }

  /** Adds the current `reprojection` to the lower triangle of a diagonal block, its right-hand side and its ties. */
  #addUnknowns(block: number, tiesAt: number, derivatives: number, weight: number): void {
    const values = this.#values;
    const ties = this.#ties;
    const rows = reprojection;
    for (let row = 0; row < SIDE; row++) {
      const first = weight * rows[derivatives + row];
      const second = weight * rows[ROW + derivatives + row];
      values[block + SIDE * SIDE + row] -= first * rows[RESIDUAL] + second * rows[ROW + RESIDUAL];
      for (let axis = 0; axis < 3; axis++) {
        ties[tiesAt + 3 * row + axis] += first * rows[POINT + axis] + second * rows[ROW + POINT + axis];
      }
      for (let column = 0; column <= row; column++) {
        values[block + SIDE * row + column] +=
          first * rows[derivatives + column] + second * rows[ROW + derivatives + column];
      }
    }
  }

  #addLensByPose(block: number, weight: number): void {
    const values = this.#values;
    const rows = reprojection;
    for (let row = 0; row < SIDE; row++) {
      const first = weight * rows[LENS + row];
      const second = weight * rows[ROW + LENS + row];
      for (let column = 0; column < SIDE; column++) {
        values[block + SIDE * row + column] += first * rows[POSE + column] + second * rows[ROW + POSE + column];
      }
    }
  }

  /** Subtracts W V⁻¹ Wᵀ as (W L⁻ᵀ)(W L⁻ᵀ)ᵀ, where V = L Lᵀ is the point's own block. */
  #eliminate(count: number): void {
    if (!pointEquations.factorize()) return;
    const values = this.#values;
    const touched = this.#touched;
    const ties = this.#ties;
    const gradient = pointEquations.vector;
    const lower = pointEquations.matrix;
    solveLower(lower, 3, gradient);
    for (let slot = 0; slot < count; slot++) {
      const rightSide = this.#starts[touched[slot]][0] + SIDE * SIDE;
      for (let row = 0, at = TIES * slot; row < SIDE; row++, at += 3) {
        const x = ties[at] / lower[0];
        const y = (ties[at + 1] - lower[3] * x) / lower[4];
        const z = (ties[at + 2] - lower[6] * x - lower[7] * y) / lower[8];
        ties[at] = x;
        ties[at + 1] = y;
        ties[at + 2] = z;
        values[rightSide + row] -= x * gradient[0] + y * gradient[1] + z * gradient[2];
      }
    }
    for (let slot = 0; slot < count; slot++) {
      const row = touched[slot];
      const starts = this.#starts[row];
      for (let other = 0; other < count; other++) {
        if (touched[other] <= row) subtractBlock(values, starts[row - touched[other]], ties, TIES * slot, TIES * other);
      }
    }
  }
}

/** Subtracts A Bᵀ from a block, for the 6×3 matrices A and B that start at `left` and `right` in `ties`. */
function subtractBlock(matrix: Float64Array, corner: number, ties: Float64Array, left: number, right: number): void {
  // Three columns at a time keep their nine factors in registers.
  for (let from = right, column = corner; from < right + TIES; from += 9, column += 3) {
    const ax = ties[from];
    const ay = ties[from + 1];
    const az = ties[from + 2];
    const bx = ties[from + 3];
    const by = ties[from + 4];
    const bz = ties[from + 5];
    const cx = ties[from + 6];
    const cy = ties[from + 7];
    const cz = ties[from + 8];
    for (let row = left, at = column; row < left + 18; row += 3, at += 6) {
      const x = ties[row];
      const y = ties[row + 1];
      const z = ties[row + 2];
      matrix[at] -= x * ax + y * ay + z * az;
      matrix[at + 1] -= x * bx + y * by + z * bz;
      matrix[at + 2] -= x * cx + y * cy + z * cz;
    }
  }
}
