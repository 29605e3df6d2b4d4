/**
 * Dense Cholesky on a front: the lower triangle of a symmetric system of `size` unknowns, packed row by row,
 * followed by one more row that holds the right-hand side.
 */

export const rowStart = (row: number): number => Math.imul(row, row + 1) >> 1;

export const frontLength = (size: number): number => rowStart(size + 1);

/** A pivot that cancels to below this share of its diagonal entry marks a direction that nothing constrains. */
const PIVOT_FLOOR = 1e-13;

/**
 * Eliminates the first `pivots` unknowns in place. Their columns become those of the Cholesky factor, and the rest
 * becomes the Schur complement. `scale[i]` is the size of the entries that were summed into pivot i; an unconstrained
 * direction is held still by a weak spring of that order, instead of failing.
 */
export function eliminate(data: Float64Array, size: number, pivots: number, scale: Float64Array): void {
  for (let first = 0; first < pivots; ) {
    const left = pivots - first;
    const width = left === 7 || left === 4 ? 4 : left >= 6 ? 6 : left >= 3 ? 3 : 1;
    const end = left === 7 ? pivots : first + width;
    factorizePanel(data, size, first, end, scale);
    if (width === 6) subtractSix(data, size, first, end);
    else if (width === 4) subtractFour(data, size, first, end);
    else if (width === 1) subtractOne(data, size, first, end);
    if (width === 3 || left === 7) subtractThree(data, size, end - 3, end);
    first = end;
  }
}

function factorizePanel(data: Float64Array, size: number, first: number, end: number, scale: Float64Array): void {
  for (let column = first; column < end; column++) {
    const pivotRow = rowStart(column);
    let pivot = data[pivotRow + column];
    for (let k = first; k < column; k++) pivot -= data[pivotRow + k] * data[pivotRow + k];
    if (!(pivot > PIVOT_FLOOR * scale[column])) {
      pivot = scale[column] > 0 ? 1e3 * PIVOT_FLOOR * scale[column] : PIVOT_FLOOR;
    }
    const root = Math.sqrt(pivot);
    data[pivotRow + column] = root;
    const inverse = 1 / root;
    for (let i = column + 1, row = pivotRow + i; i <= size; row += ++i) {
      let value = data[row + column];
      for (let k = first; k < column; k++) value -= data[row + k] * data[pivotRow + k];
      data[row + column] = value * inverse;
    }
  }
}

// Each kernel below subtracts the outer product of a fixed number of columns, from `first` on, from the rows and
// columns from `end` on. The fixed width keeps one row's coefficients in registers, and `| 0` spares overflow checks.

function subtractSix(data: Float64Array, size: number, first: number, end: number): void {
  const top = rowStart(end) + first;
  for (let i = end, row = top; i <= size; row += ++i) {
    const a = data[row];
    const b = data[row + 1];
    const c = data[row + 2];
    const d = data[row + 3];
    const e = data[row + 4];
    const f = data[row + 5];
    for (let j = end, at = top, write = row - first; j <= i; at = (at + ++j) | 0) {
      const near = a * data[at] + b * data[(at + 1) | 0] + c * data[(at + 2) | 0];
      data[(write + j) | 0] -= near + (d * data[(at + 3) | 0] + e * data[(at + 4) | 0] + f * data[(at + 5) | 0]);
    }
  }
}

function subtractFour(data: Float64Array, size: number, first: number, end: number): void {
  const top = rowStart(end) + first;
  for (let i = end, row = top; i <= size; row += ++i) {
    const a = data[row];
    const b = data[row + 1];
    const c = data[row + 2];
    const d = data[row + 3];
    for (let j = end, at = top, write = row - first; j <= i; at = (at + ++j) | 0) {
      data[(write + j) | 0] -=
        a * data[at] + b * data[(at + 1) | 0] + (c * data[(at + 2) | 0] + d * data[(at + 3) | 0]);
    }
  }
}

function subtractThree(data: Float64Array, size: number, first: number, end: number): void {
  const top = rowStart(end) + first;
  for (let i = end, row = top; i <= size; row += ++i) {
    const a = data[row];
    const b = data[row + 1];
    const c = data[row + 2];
    for (let j = end, at = top, write = row - first; j <= i; at = (at + ++j) | 0) {
      data[(write + j) | 0] -= a * data[at] + b * data[(at + 1) | 0] + c * data[(at + 2) | 0];
    }
  }
}

function subtractOne(data: Float64Array, size: number, first: number, end: number): void {
  const top = rowStart(end) + first;
  for (let i = end, row = top; i <= size; row += ++i) {
    const a = data[row];
    for (let j = end, at = top, write = row - first; j <= i; at = (at + ++j) | 0) data[(write + j) | 0] -= a * data[at];
  }
}

/** Back-substitutes through a wholly eliminated front: `x` goes from the right-hand side to the solution. */
export function backSubstitute(data: Float64Array, size: number, x: Float64Array): void {
  for (let column = size - 1; column >= 0; column--) {
    let value = x[column];
    for (let i = column + 1; i < size; i++) value -= data[rowStart(i) + column] * x[i];
    x[column] = value / data[rowStart(column) + column];
  }
}
