import type { Camera } from '../../../geometry/camera.js';
import type { Detection } from '../../../scene/detection.js';
import { forEachSpan } from '../../../scene/mask.js';
import { clamp } from '../../../support/statistics.js';
import { pixelUnit } from '../../sightings/sighting.js';

const COSINES = Float64Array.from({ length: 8 }, (_, eighth) => Math.cos((eighth * Math.PI) / 4));

/** Which detection covers each part of one image, at about half the resolution of 640×480. */
export class MaskGrid {
  readonly #step: number;
  readonly #columns: number;
  readonly #rows: number;
  /** Column by column; −1 for none. */
  readonly #cells: Int16Array;

  constructor(camera: Camera) {
    this.#step = Math.max(1, Math.round(2 * pixelUnit(camera)));
    this.#columns = Math.ceil(camera.width / this.#step);
    this.#rows = Math.ceil(camera.height / this.#step);
    this.#cells = new Int16Array(this.#columns * this.#rows);
  }

  clear(): void {
    this.#cells.fill(-1);
  }

  /** Gives a detection's cells to `owner`, and counts by former owner those that it takes over. */
  paint({ mask, box }: Detection, owner: number): { cells: number; taken: Map<number, number> } {
    const [step, rows, grid] = [this.#step, this.#rows, this.#cells];
    const taken = new Map<number, number>();
    let cells = 0;
    const paintSpan = (x: number, top: number, bottom: number): void => {
      if (x % step !== 0 || x / step >= this.#columns) return;
      const start = (x / step) * rows;
      const end = start + Math.min(rows, Math.ceil(bottom / step));
      for (let at = start + Math.max(0, Math.ceil(top / step)); at < end; ) {
        const former = grid[at];
        const first = at;
        while (at < end && grid[at] === former) grid[at++] = owner;
        cells += at - first;
        if (former >= 0) taken.set(former, (taken.get(former) ?? 0) + at - first);
      }
    };
    if (mask) forEachSpan(mask, paintSpan);
    else {
      const [left, right] = [box[0], box[2]].map((x) => clamp(Math.ceil(x / step), 0, this.#columns));
      const [middle, half] = [(box[1] + box[3]) / 2, (box[3] - box[1]) / 2];
      for (let column = left; column < right; column++) {
        const off = (2 * column * step - box[0] - box[2]) / (box[2] - box[0]);
        // Between the box and the ellipse in it.
        const reach = half * Math.max(0, 1 - off ** 4) ** 0.25;
        paintSpan(column * step, middle - reach, middle + reach);
      }
    }
    return { cells, taken };
  }

  at(x: number, y: number): number {
    const column = Math.round(x / this.#step);
    const row = Math.round(y / this.#step);
    const inside = column >= 0 && row >= 0 && column < this.#columns && row < this.#rows;
    return inside ? this.#cells[column * this.#rows + row] : -1;
  }

  /** Whether `owner` covers the four cells at this distance from a pixel. */
  surrounds(x: number, y: number, radius: number, owner: number): boolean {
    return (
      this.at(x - radius, y) === owner &&
      this.at(x + radius, y) === owner &&
      this.at(x, y - radius) === owner &&
      this.at(x, y + radius) === owner
    );
  }

  /** The first owner other than `except` on a ring about a pixel, or −1. */
  around(x: number, y: number, radius: number, except = -1): number {
    for (let eighth = 0; eighth < 8; eighth++) {
      const owner = this.at(x + radius * COSINES[eighth], y + radius * COSINES[(eighth + 6) % 8]);
      if (owner >= 0 && owner !== except) return owner;
    }
    return -1;
  }
}
