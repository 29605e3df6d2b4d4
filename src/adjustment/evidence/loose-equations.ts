import { choleskyInPlace, solveLower } from '../../linalg/dense.js';
import { type BlockPattern, blockPatternOf } from '../../odometry/estimators/block-pattern.js';
import {
  differentiate,
  LENS,
  POINT,
  RESIDUAL,
  ROW,
  reproject,
  reprojection,
  robustWeight,
} from '../../odometry/estimators/reprojection.js';
import type { Bundle } from '../../odometry/estimators/triangulation.js';
import type { Observation, View } from '../../scene/elements.js';
import type { Lens, Measurement } from '../../scene/lens.js';

/**
 * Unknowns in a block. A view has its turn and shift, then a zoom and a shift of its picture. The lens has those of
 * `LENS_TERMS`, then radial terms of the fourth and sixth power, an aspect ratio, and two tangential terms.
 */
export const SIDE = 9;
/** Among a lens's corrections: zoom, radial, shiftU and shiftV. */
export const LENS_TERMS = [0, 1, 4, 5];
const SQUARE = SIDE * SIDE;
/** A row of an observation holds its derivatives by the view, the lens and the point, and then its residual. */
const [OF_LENS, OF_POINT, MISS, WIDTH] = [SIDE, 2 * SIDE, 2 * SIDE + 3, 2 * SIDE + 4];
const TIES = 3 * SIDE;

/** Writes how a shift of the measurement by (x, y) changes the two whitened rows. */
function setField(rows: Float64Array, at: number, seen: Measurement, x: number, y: number): void {
  rows[at] = seen[4] * x + seen[5] * y;
  rows[at + WIDTH] = seen[6] * y;
}

/** Writes the two weighted rows of an observation. */
function linearize(lens: Lens, { view, point, measurement: seen }: Observation, rows: Float64Array): void {
  const root = Math.sqrt(point.trust * robustWeight(reproject(lens, view, point, seen)));
  differentiate(lens, view, point, seen);
  for (let from = 0, to = 0; from < 2 * ROW; from += ROW, to += WIDTH) {
    for (let k = 0; k < 6; k++) rows[to + k] = reprojection[from + k];
    for (let k = 0; k < 4; k++) rows[to + OF_LENS + k] = reprojection[from + LENS + LENS_TERMS[k]];
    for (let k = 0; k < 3; k++) rows[to + OF_POINT + k] = reprojection[from + POINT + k];
    rows[to + MISS] = reprojection[from + RESIDUAL];
  }
  const u = seen[0];
  const v = seen[1];
  const square = u * u + v * v;
  setField(rows, 6, seen, u, v);
  setField(rows, 7, seen, 1, 0);
  setField(rows, 8, seen, 0, 1);
  setField(rows, OF_LENS + 4, seen, u * square * square, v * square * square);
  setField(rows, OF_LENS + 5, seen, u * square * square * square, v * square * square * square);
  setField(rows, OF_LENS + 6, seen, u, -v);
  setField(rows, OF_LENS + 7, seen, 2 * u * v, square + 2 * v * v);
  setField(rows, OF_LENS + 8, seen, square + 2 * u * u, 2 * u * v);
  for (let k = 0; k < 2 * WIDTH; k++) rows[k] *= root;
}

/** Adds aᵀ b over an observation's two rows, where a is `count` columns from `left` on, and b a block's from `right` on. */
function addProducts(
  sums: Float64Array,
  at: number,
  rows: Float64Array,
  left: number,
  count: number,
  right: number,
): void {
  for (let row = 0; row < count; row++, at += SIDE) {
    const first = rows[left + row];
    const second = rows[left + row + WIDTH];
    for (let k = 0; k < SIDE; k++) sums[at + k] += first * rows[right + k] + second * rows[right + k + WIDTH];
  }
}

/** Subtracts aᵀ b, where a is three rows of `count` numbers, and b is three rows of a block. */
function subtractTies(
  sums: Float64Array,
  at: number,
  a: Float64Array,
  from: number,
  count: number,
  b: Float64Array,
  to: number,
): void {
  for (let row = 0; row < count; row++, at += SIDE) {
    const x = a[from + row];
    const y = a[from + row + count];
    const z = a[from + row + 2 * count];
    for (let k = 0; k < SIDE; k++) sums[at + k] -= x * b[to + k] + y * b[to + k + SIDE] + z * b[to + k + 2 * SIDE];
  }
}

/**
 * The normal equations of a scene at its estimate, with the points eliminated, and with more freedom in the camera than
 * the tracker allows. The views' blocks come in their order, and the lens's last. Groups of points are tallied apart.
 *
 * @example
 * const equations = new LooseEquations(lens, views, [leftBundles, rightBundles]);
 * equations.pulls[0]; // the right-hand side that the left points make
 */
export class LooseEquations {
  readonly pattern: BlockPattern;
  /** Row-major squares, in the order of the pattern's blocks. */
  readonly squares: Float64Array;
  readonly pulls: readonly Float64Array[];
  readonly #lens: Lens;
  readonly #rankOf: ReadonlyMap<View, number>;
  readonly #rows = new Float64Array(2 * WIDTH);
  /** For each block that the point at hand touches. */
  readonly #ties: Float64Array;
  readonly #own = new Float64Array(9);
  readonly #ownPull = new Float64Array(3);
  readonly #column = new Float64Array(3);

  /** A bundle has at most one observation in each of `views`, and none elsewhere. */
  constructor(lens: Lens, views: readonly View[], groups: readonly (readonly Bundle[])[]) {
    this.#lens = lens;
    this.#rankOf = new Map(views.map((view, rank) => [view, rank]));
    const size = views.length + 1;
    this.pattern = blockPatternOf(
      groups.flat().map((bundle) => this.#ranksOf(bundle)),
      size,
      1,
    );
    this.squares = new Float64Array(SQUARE * this.pattern.blocks.length);
    this.#ties = new Float64Array(TIES * size);
    this.pulls = groups.map((bundles) => {
      const gradient = new Float64Array(SIDE * size);
      for (const bundle of bundles) {
        const ranks = this.#ranksOf(bundle);
        this.#addObservations(bundle, ranks, gradient);
        this.#eliminatePoint([...ranks, views.length], gradient);
      }
      return gradient.map((slope) => -slope);
    });
  }

  #ranksOf({ observations }: Bundle): number[] {
    return observations.map(({ view }) => this.#rankOf.get(view) as number);
  }

  #squareAt(row: number, column: number): number {
    const { index } = this.pattern;
    return SQUARE * index[index[row] - row + column];
  }

  #addObservations({ point, observations }: Bundle, ranks: readonly number[], gradient: Float64Array): void {
    const { squares } = this;
    const rows = this.#rows;
    const ties = this.#ties.fill(0, 0, TIES * (ranks.length + 1));
    const own = this.#own.fill(0);
    const ownPull = this.#ownPull.fill(0);
    const lens = this.#rankOf.size;
    own[8] = point.priorDeviation ** -2;
    for (let slot = 0; slot < ranks.length; slot++) {
      const rank = ranks[slot];
      linearize(this.#lens, observations[slot], rows);
      addProducts(squares, this.#squareAt(rank, rank), rows, 0, SIDE, 0);
      addProducts(squares, this.#squareAt(lens, rank), rows, OF_LENS, SIDE, 0);
      addProducts(squares, this.#squareAt(lens, lens), rows, OF_LENS, SIDE, OF_LENS);
      addProducts(gradient, SIDE * rank, rows, MISS, 1, 0);
      addProducts(gradient, SIDE * lens, rows, MISS, 1, OF_LENS);
      addProducts(ties, TIES * slot, rows, OF_POINT, 3, 0);
      addProducts(ties, TIES * ranks.length, rows, OF_POINT, 3, OF_LENS);
      for (let at = OF_POINT; at < 2 * WIDTH; at += WIDTH) {
        for (let row = 0; row < 3; row++) {
          ownPull[row] += rows[at + row] * rows[at + MISS - OF_POINT];
          for (let k = 0; k < 3; k++) own[3 * row + k] += rows[at + row] * rows[at + k];
        }
      }
    }
  }

  #eliminatePoint(ranks: readonly number[], gradient: Float64Array): void {
    const [own, ties, column] = [this.#own, this.#ties, this.#column];
    if (!choleskyInPlace(own, 3)) return;
    solveLower(own, 3, this.#ownPull);
    for (let slot = 0; slot < ranks.length; slot++) {
      for (let at = TIES * slot; at < TIES * slot + SIDE; at++) {
        for (let k = 0; k < 3; k++) column[k] = ties[at + SIDE * k];
        solveLower(own, 3, column);
        for (let k = 0; k < 3; k++) ties[at + SIDE * k] = column[k];
      }
      subtractTies(gradient, SIDE * ranks[slot], this.#ownPull, 0, 1, ties, TIES * slot);
    }
    for (let slot = 0; slot < ranks.length; slot++) {
      for (let other = 0; other < ranks.length; other++) {
        if (ranks[other] > ranks[slot]) continue;
        subtractTies(
          this.squares,
          this.#squareAt(ranks[slot], ranks[other]),
          ties,
          TIES * slot,
          SIDE,
          ties,
          TIES * other,
        );
      }
    }
  }
}
