/** A copy of `array` with room for at least `length` entries, or `array` itself if it has the room. */
export function withRoom(array: Float64Array, length: number): Float64Array {
  if (length <= array.length) return array;
  const larger = new Float64Array(Math.max(length, 2 * array.length));
  larger.set(array);
  return larger;
}

/** As {@link withRoom}, for indices. */
export function withIndexRoom(array: Int32Array, length: number): Int32Array {
  if (length <= array.length) return array;
  const larger = new Int32Array(Math.max(length, 2 * array.length));
  larger.set(array);
  return larger;
}

/** Rounds up to one of eight sizes per power of two, so that freed blocks find new owners. */
function roundUp(length: number): number {
  const step = 1 << Math.max(2, 28 - Math.clz32(length));
  return (length + step - 1) & -step;
}

/**
 * Hands out stretches of one typed array, because making a typed array costs more than factorising a small block.
 * `data` is replaced when it grows, so read it again after `allocate`.
 */
export class Arena {
  #data: Float64Array = new Float64Array(4096);
  #used = 0;
  readonly #free = new Map<number, number[]>();

  /** It grows only when read, so that many allocations in a row cost one copy. */
  get data(): Float64Array {
    if (this.#used > this.#data.length) this.#data = withRoom(this.#data, this.#used + (this.#used >> 2));
    return this.#data;
  }

  /** The offset of `length` numbers with arbitrary content. */
  allocate(length: number): number {
    const rounded = roundUp(length);
    const recycled = this.#free.get(rounded)?.pop();
    if (recycled !== undefined) return recycled;
    this.#used += rounded;
    return this.#used - rounded;
  }

  release(offset: number, length: number): void {
    const rounded = roundUp(length);
    const free = this.#free.get(rounded);
    if (free) free.push(offset);
    else this.#free.set(rounded, [offset]);
  }
}
