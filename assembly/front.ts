import { List, Numbers, roundUp, TILE } from './memory';
import { addScaled, dot, subtractProducts } from './simd';

/** A pivot that cancels to below this share of its diagonal entry marks a direction that nothing constrains. */
const PIVOT_FLOOR = 1e-13;

const NOTHING = changetype<Numbers>(0);

/** Of the front that is being summed: each column, indexed by row, and the diagonal of its pivots. */
const columns = new List<Numbers>();
const diagonal = new List<f64>();

/** Adds to an entry of the front that is being summed, or to its mirror image in the lower triangle. */
function add(row: i32, column: i32, value: f64): void {
  columns[min(row, column)][max(row, column)] += value;
}

/**
 * The lower triangle of a symmetric system of `size` unknowns, by columns, with the right-hand side as one more row.
 * Elimination turns the first `pivots` columns into those of the Cholesky factor, and the rest into the Schur
 * complement that the parent sums.
 */
@unmanaged
export class Front {
  size: i32 = 0;
  pivots: i32 = 0;
  private panel: Numbers = NOTHING;
  /** Each group of columns is stored from the row of its first diagonal entry down. */
  private complement: Numbers = NOTHING;

  get hasComplement(): bool {
    return this.complement !== NOTHING;
  }

  /** A pivot's column, indexed by row. */
  @inline
  column(pivot: i32): Numbers {
    return this.panel.from(pivot * roundUp(this.size + 1));
  }

  /** Zeroes it, and makes it the front that is being summed. */
  start(): void {
    const height = roundUp(this.size + 1);
    const rest = this.size - this.pivots;
    // The complement's last tile reads past the end of a column.
    if (this.panel === NOTHING) this.panel = Numbers.allocate(this.pivots * height + TILE);
    this.panel.clear(this.pivots * height + TILE);
    const length = this.complementStart(rest);
    if (!this.hasComplement) this.complement = Numbers.allocate(length);
    this.complement.clear(length);
    columns.reserve(this.size);
    for (let k = 0; k < this.pivots; k++) columns[k] = this.column(k);
    for (let k = 0; k < rest; k++) columns[this.pivots + k] = this.complementColumn(k).from(-this.pivots);
  }

  /** Adds JᵀJ and Jᵀb. `places` has the row of each column of [J | b], which has an even number of rows. */
  addSystem(system: Numbers, rows: i32, places: List<i32>): void {
    const width = places.length;
    for (let row = 0; row < rows; row += 2) {
      const upper = system.from(row * width);
      const lower = upper.from(width);
      for (let j = 0; j < width - 1; j++) {
        const a = upper[j];
        const b = lower[j];
        if (a === 0 && b === 0) continue;
        const place = places[j];
        for (let i = j; i < width; i++) add(places[i], place, a * upper[i] + b * lower[i]);
      }
    }
  }

  /** Adds a square block at (`top`, `left`). One on the diagonal is read below it, and followed by its right-hand side. */
  addBlock(block: Numbers, side: i32, top: i32, left: i32): void {
    for (let row = 0; row < side; row++) {
      const end = top === left ? row + 1 : side;
      for (let column = 0; column < end; column++) add(top + row, left + column, block[row * side + column]);
      if (top === left) add(this.size, top + row, block[side * side + row]);
    }
  }

  /** `places` has the row of each of the complement's rows, the right-hand side included. */
  addComplementOf(child: Front, places: List<i32>): void {
    const count = places.length;
    let lowest = this.size;
    for (let j = count - 2; j >= 0; j--) {
      const source = child.complementColumn(j);
      const place = places[j];
      if (place < lowest) {
        // The usual case: the whole column stays below the diagonal.
        lowest = place;
        const target = columns[place];
        for (let i = j; i < count; i++) target[places[i]] += source[i];
      } else for (let i = j; i < count; i++) add(places[i], place, source[i]);
    }
  }

  scaleDiagonal(factor: f64): void {
    for (let k = 0; k < this.size; k++) columns[k][k] *= factor;
  }

  /** An unconstrained direction is held still by a weak spring, instead of failing. */
  eliminate(): void {
    const pivots = this.pivots;
    const end = this.size + 1;
    const height = roundUp(end);
    diagonal.reserve(pivots);
    for (let k = 0; k < pivots; k++) diagonal[k] = abs(columns[k][k]);
    for (let first = 0; first < pivots; first += TILE) {
      const width = min(TILE, pivots - first);
      if (first > 0)
        subtractProducts(columns[first].from(first), height, width, end - first, this.panel.from(first), height, first);
      for (let k = first; k < first + width; k++) {
        const column = columns[k];
        for (let earlier = first; earlier < k; earlier++)
          addScaled(column, -columns[earlier][k], columns[earlier], k, end);
        const floor = PIVOT_FLOOR * diagonal[k];
        const root = sqrt(column[k] > floor ? column[k] : floor > 0 ? 1e3 * floor : PIVOT_FLOOR);
        const inverse = 1 / root;
        column[k] = root;
        for (let row = k + 1; row < end; row++) column[row] *= inverse;
      }
    }
    for (let first = pivots; first < this.size; first += TILE) {
      const width = min(TILE, this.size - first);
      const rows = end - first;
      subtractProducts(columns[first].from(first), roundUp(rows), width, rows, this.panel.from(first), height, pivots);
    }
  }

  /** Applies L⁻ᵀ. `x` holds the pivots' right-hand side, then the values of the rest; the pivots' values replace the first. */
  backSubstitute(x: Numbers): void {
    for (let k = this.pivots - 1; k >= 0; k--) {
      const column = this.column(k);
      x[k] = (x[k] - dot(column, x, k + 1, this.size)) / column[k];
    }
  }

  /** Applies L⁻¹: the pivots of `x` are solved, and the rest takes their share. */
  forwardSubstitute(x: Numbers): void {
    for (let k = 0; k < this.pivots; k++) {
      const column = this.column(k);
      x[k] /= column[k];
      addScaled(x, -x[k], column, k + 1, this.size);
    }
  }

  freeComplement(): void {
    this.complement.free();
    this.complement = NOTHING;
  }

  free(): void {
    this.freeComplement();
    this.panel.free();
    this.panel = NOTHING;
  }

  @inline
  private complementStart(column: i32): i32 {
    const height = roundUp(this.size - this.pivots + 1);
    const first = column & -TILE;
    return first * height - ((first * (first - TILE)) >> 1) + (column - first) * (height - first);
  }

  /** Indexed by the complement's own rows. */
  @inline
  private complementColumn(column: i32): Numbers {
    return this.complement.from(this.complementStart(column) - (column & -TILE));
  }
}
