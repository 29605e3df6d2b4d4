import type { Image } from '../../support/image.js';
import { median, quantile } from '../../support/statistics.js';
import { CELL, CellGrid } from './cell-grid.js';

/** Gradients are taken between blocks of this many pixels a side, which averages noise away. */
const BLOCK = 2;
/** A block's share of its cell. */
const SHARE = (BLOCK / CELL) ** 2;
/** The mean squared gradient, in (grey levels per block)², above which a cell has texture. */
const TEXTURED = 6;
/** The share of the cells whose energy is taken for noise, and the factor on it above which noise alone changes none. */
const BLANK = 0.25;
const ABOVE_NOISE = 4;
/** A picture counts only if this share of the textured cells has changed since the last that did. */
const LEAST_CHANGE = 0.2;
const LEAST_PICTURES = 8;
/** The share of a cell's gradient energy that must be the same in all pictures. */
const STEADY = 0.6;
/** A cell beside a fixed one is fixed too if its grey varies by less than this share of a typical cell's. */
const CALM = 0.12;
/** … or if its gradients are always at least this share of the fixed cells' in strength, as a running clock's are. */
const BUSY = 0.3;
/** A fixed thing has at least this many cells. Fewer are chance, or dust, and do no harm. */
const LEAST_CELLS = 6;

/**
 * Finds what stays in place in the picture while the rest changes: text, logos, a bonnet, a lens's rim, bars. Pictures
 * in which nothing has changed don't count, so a camera that stands still for a while is not mistaken for one.
 *
 * @example
 * const finder = new FixedRegionFinder(size);
 * for (const image of samples) finder.add(image);
 * const fixed = finder.regions();
 */
export class FixedRegionFinder {
  /** How many pictures have counted. */
  pictures = 0;
  /** The largest share of the cells with texture well above the noise that has changed in one. NaN while there are none. */
  mostChange = Number.NaN;
  readonly #grid: CellGrid;
  readonly #columns: number;
  readonly #rows: number;
  /** By block: the sums over the pictures of its two gradients, its grey and its squared grey; and the last gradients. */
  readonly #sums: Float32Array;
  readonly #flat: Float32Array;
  #last?: Float32Array;
  #spare?: Float32Array;
  /** By block. */
  readonly #cells: Int32Array;
  /** By cell: the sum and the least of its gradient energy. */
  readonly #energies: Float64Array;
  readonly #least: Float64Array;

  constructor(size: Pick<Image, 'width' | 'height'>) {
    this.#grid = new CellGrid(size);
    this.#columns = Math.floor(size.width / BLOCK);
    this.#rows = Math.floor(size.height / BLOCK);
    this.#sums = new Float32Array(4 * this.#columns * this.#rows);
    this.#flat = new Float32Array(this.#sums.length);
    this.#cells = new Int32Array(this.#columns * this.#rows).map((_, block) =>
      this.#grid.cellAt(BLOCK * (block % this.#columns), BLOCK * Math.floor(block / this.#columns)),
    );
    this.#energies = new Float64Array(this.#grid.cells.length);
    this.#least = this.#energies.map(() => Number.POSITIVE_INFINITY);
  }

  /** A grey picture of the size given. */
  add(image: Image): void {
    const blocks = this.#blocksOf(image);
    const energies = this.#energiesOf(blocks, this.#flat);
    const last = this.#last;
    const textured = [...energies.keys()].filter((cell) => energies[cell] > TEXTURED);
    if (last) {
      const changes = this.#energiesOf(blocks, last);
      const shareChanged = (cells: readonly number[]): number =>
        cells.filter((cell) => changes[cell] > energies[cell]).length / cells.length;
      const noise = quantile(energies, BLANK);
      const clear = textured.filter((cell) => energies[cell] > ABOVE_NOISE * noise);
      if (clear.length > 0) this.mostChange = Math.max(this.mostChange || 0, shareChanged(clear));
      if (!(shareChanged(textured) > LEAST_CHANGE)) return;
    }
    this.#last = blocks;
    this.#spare = last;
    this.pictures++;
    addTo(this.#sums, blocks);
    for (const [cell, energy] of energies.entries()) {
      this.#energies[cell] += energy;
      this.#least[cell] = Math.min(this.#least[cell], energy);
    }
  }

  regions(): CellGrid {
    const { pictures } = this;
    const sums = this.#sums;
    if (pictures < LEAST_PICTURES) return this.#grid;
    const steady = this.#energiesOf(sums, this.#flat).map((energy) => energy / pictures ** 2);
    const seeds = this.#grid
      .where((cell) => steady[cell] > TEXTURED && steady[cell] * pictures > STEADY * this.#energies[cell])
      .withoutSpecks(LEAST_CELLS);
    if (seeds.count === 0) return seeds;
    const spreads = this.#spreads();
    const calm = CALM * median(spreads.filter((spread) => spread > 1));
    const busy = BUSY * median(steady.filter((_, cell) => seeds.cells[cell]));
    return seeds.spreadInto((cell) => spreads[cell] < calm || this.#least[cell] > Math.max(busy, 10 * TEXTURED));
  }

  #blocksOf({ width, data }: Image): Float32Array {
    const columns = this.#columns;
    this.#spare ??= new Float32Array(this.#sums.length);
    const blocks = this.#spare;
    for (let row = 0, at = 0; row < this.#rows; row++) {
      for (let column = 0, pixel = BLOCK * row * width; column < columns; column++, at += 4, pixel += BLOCK) {
        const grey = (data[pixel] + data[pixel + 1] + data[pixel + width] + data[pixel + width + 1]) / 4;
        blocks[at] = column > 0 ? grey - blocks[at - 2] : 0;
        blocks[at + 1] = row > 0 ? grey - blocks[at + 2 - 4 * columns] : 0;
        blocks[at + 2] = grey;
        blocks[at + 3] = grey * grey;
      }
    }
    return blocks;
  }

  /** The mean over each cell of the squared difference between two sets of gradients. */
  #energiesOf(blocks: Float32Array, others: Float32Array): Float64Array {
    const [means, cells] = [new Float64Array(this.#grid.cells.length), this.#cells];
    for (let block = 0, at = 0; block < cells.length; block++, at += 4) {
      means[cells[block]] += SHARE * ((blocks[at] - others[at]) ** 2 + (blocks[at + 1] - others[at + 1]) ** 2);
    }
    return means;
  }

  /** The mean over each cell of its blocks' deviations of grey. */
  #spreads(): Float64Array {
    const [means, sums, { pictures }] = [new Float64Array(this.#grid.cells.length), this.#sums, this];
    for (const [block, cell] of this.#cells.entries()) {
      const variance = sums[4 * block + 3] / pictures - (sums[4 * block + 2] / pictures) ** 2;
      means[cell] += SHARE * Math.sqrt(Math.max(0, variance));
    }
    return means;
  }
}

function addTo(sums: Float32Array, values: Float32Array): void {
  for (let at = 0; at < values.length; at++) sums[at] += values[at];
}
