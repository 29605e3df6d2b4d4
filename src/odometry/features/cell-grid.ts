import type { Detection } from '../../scene/detection.js';
import { type Box, forEachSpan } from '../../scene/mask.js';

type Size = Readonly<Record<'width' | 'height', number>>;

/** In pixels of the tracked image. */
export const CELL = 8;

/**
 * A coarse set of places in the tracked image.
 *
 * @example
 * const people = new CellGrid(size).withDetections(detections, fullSize).grown(1);
 * if (people.has(x, y)) skip();
 */
export class CellGrid {
  readonly size: Size;
  readonly columns: number;
  /** Row-major: 1 for a cell in the set. */
  readonly cells: Uint8Array;

  constructor({ width, height }: Size) {
    this.size = { width, height };
    this.columns = Math.ceil(width / CELL);
    this.cells = new Uint8Array(this.columns * Math.ceil(height / CELL));
  }

  cellAt(x: number, y: number): number {
    return Math.floor(y / CELL) * this.columns + Math.floor(x / CELL);
  }

  has(x: number, y: number): boolean {
    return this.cells[this.cellAt(x, y)] === 1;
  }

  /** A grid of the same size, with the cells that pass the test. */
  where(test: (cell: number) => boolean | number): CellGrid {
    const grid = new CellGrid(this.size);
    for (let cell = 0; cell < grid.cells.length; cell++) grid.cells[cell] = test(cell) ? 1 : 0;
    return grid;
  }

  /** The cells that a detection in the `full`-size image touches, by its mask or else its box. */
  covering({ box, mask }: Pick<Detection, 'box' | 'mask'>, full: Size): CellGrid {
    const grid = new CellGrid(this.size);
    const cellsPerPixel = this.size.width / full.width / CELL;
    const cover = (left: number, top: number, right: number, bottom: number): void => {
      const [from, to] = [
        Math.max(0, Math.floor(left * cellsPerPixel)),
        Math.min(this.columns, Math.ceil(right * cellsPerPixel)),
      ];
      for (let row = Math.max(0, Math.floor(top * cellsPerPixel)); row < bottom * cellsPerPixel && from < to; row++) {
        grid.cells.fill(1, row * this.columns + from, row * this.columns + to);
      }
    };
    if (mask) forEachSpan(mask, (x, top, bottom) => cover(x, top, x + 1, bottom));
    else cover(...box);
    return grid;
  }

  union(other: CellGrid): CellGrid {
    return this.where((cell) => this.cells[cell] || other.cells[cell]);
  }

  get count(): number {
    return this.cells.reduce((total, cell) => total + cell, 0);
  }

  /** With a margin of so many cells. */
  grown(margin: number): CellGrid {
    const grid = new CellGrid(this.size);
    for (const [cell, isIn] of this.cells.entries())
      if (isIn) for (const near of this.#around(cell, margin)) grid.cells[near] = 1;
    return grid;
  }

  /** With all cells that can be reached from it through cells that pass the test. */
  spreadInto(test: (cell: number) => boolean): CellGrid {
    const reached = this.#flood(
      [...this.cells.keys()].filter((cell) => this.cells[cell]),
      test,
      1,
    );
    return this.where((cell) => reached.has(cell));
  }

  /** Without the groups of fewer cells than `least`. A gap of one cell doesn't split a group. */
  withoutSpecks(least: number): CellGrid {
    const kept = new Set(this.#groups().flatMap((group) => (group.length >= least ? group : [])));
    return this.where((cell) => kept.has(cell));
  }

  /** Rectangles that make up the set exactly, in pixels of an image of that size. */
  boxes({ width, height }: Size): Box[] {
    const [across, down] = [(CELL * width) / this.size.width, (CELL * height) / this.size.height];
    const boxes: [number, number, number, number][] = [];
    for (let start = 0; start < this.cells.length; start++) {
      if (!this.cells[start]) continue;
      const [left, row] = [start % this.columns, Math.floor(start / this.columns)];
      let right = left + 1;
      for (; right < this.columns && this.cells[start + 1]; start++) right++;
      const above = boxes.find((box) => box[0] === left && box[2] === right && box[3] === row);
      if (above) above[3]++;
      else boxes.push([left, row, right, row + 1]);
    }
    return boxes.map(([left, top, right, bottom]) => [
      Math.round(left * across),
      Math.round(top * down),
      Math.min(width, Math.round(right * across)),
      Math.min(height, Math.round(bottom * down)),
    ]);
  }

  *#around(cell: number, reach: number): Generator<number> {
    const { columns } = this;
    const column = cell % columns;
    for (let centre = cell - reach * columns; centre <= cell + reach * columns; centre += columns) {
      if (centre < 0 || centre >= this.cells.length) continue;
      for (let step = Math.max(-reach, -column); step <= Math.min(reach, columns - 1 - column); step++)
        yield centre + step;
    }
  }

  #flood(seeds: readonly number[], test: (cell: number) => boolean, reach: number): Set<number> {
    const reached = new Set(seeds);
    // Iterating a Set also visits what is added on the way.
    for (const cell of reached) for (const near of this.#around(cell, reach)) if (test(near)) reached.add(near);
    return reached;
  }

  #groups(): number[][] {
    const left = new Set([...this.cells.keys()].filter((cell) => this.cells[cell]));
    const groups: number[][] = [];
    for (const first of left) {
      groups.push([...this.#flood([first], (cell) => left.has(cell), 2)]);
      for (const cell of groups[groups.length - 1]) left.delete(cell);
    }
    return groups;
  }
}
