/**
 * Keeps labels from covering each other: first come, first served.
 *
 * @example
 * const space = new LabelSpace();
 * if (space.claim(x, y, width, height)) drawLabel();
 */
export class LabelSpace {
  readonly #taken: { x: number; y: number; width: number; height: number }[] = [];

  claim(x: number, y: number, width: number, height: number): boolean {
    const free = this.#taken.every(
      (other) =>
        x >= other.x + other.width || other.x >= x + width || y >= other.y + other.height || other.y >= y + height,
    );
    if (free) this.#taken.push({ x, y, width, height });
    return free;
  }
}
