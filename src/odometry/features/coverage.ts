const CELL = 2;
/** The side of the regions among which features are shared out, in pixels. */
const REGION = 40;

/** Which parts of an image already have a feature. */
export class Coverage {
  readonly #columns: number;
  readonly #taken: Uint8Array;
  readonly #counts: Uint16Array;
  readonly #regionColumns: number;

  constructor({ width, height }: { width: number; height: number }) {
    this.#columns = Math.ceil(width / CELL);
    this.#taken = new Uint8Array(this.#columns * Math.ceil(height / CELL));
    this.#regionColumns = Math.ceil(width / REGION);
    this.#counts = new Uint16Array(this.#regionColumns * Math.ceil(height / REGION));
  }

  isFree(x: number, y: number): boolean {
    return this.#taken[Math.floor(y / CELL) * this.#columns + Math.floor(x / CELL)] === 0;
  }

  /** How many features the region around a pixel holds. */
  crowding(x: number, y: number): number {
    return this.#counts[this.#region(x, y)];
  }

  /** Adds a feature, which keeps others `spacing` pixels away. */
  take(x: number, y: number, spacing: number): void {
    this.#counts[this.#region(x, y)]++;
    const columns = this.#columns;
    const left = Math.max(0, Math.floor((x - spacing) / CELL));
    const right = Math.min(columns, Math.ceil((x + spacing) / CELL));
    for (let row = Math.max(0, Math.floor((y - spacing) / CELL)); row * CELL < y + spacing; row++) {
      this.#taken.fill(1, row * columns + left, row * columns + right);
    }
  }

  #region(x: number, y: number): number {
    return Math.floor(y / REGION) * this.#regionColumns + Math.floor(x / REGION);
  }
}
