// Nothing here is garbage-collected or bounds-checked. A problem has a memory of its own, which goes as a whole.

/** The rows and columns of a matrix are worked on in groups of this many, and stored in whole groups. */
export const TILE = 4;

export function roundUp(count: i32): i32 {
  return (count + TILE - 1) & -TILE;
}

/** A pointer to doubles. */
@unmanaged
export class Numbers {
  /** With arbitrary content. */
  static allocate(length: i32): Numbers {
    // The allocator's own limit is 1 GiB, but the size in bytes could wrap around before it saw that.
    if (u32(length) >= 1 << 27) unreachable();
    return changetype<Numbers>(heap.alloc(usize(length) << 3));
  }

  free(): void {
    heap.free(changetype<usize>(this));
  }

  @inline
  from(index: i32): Numbers {
    return changetype<Numbers>(changetype<usize>(this) + (index << 3));
  }

  @inline
  @operator('[]')
  get(index: i32): f64 {
    return load<f64>(changetype<usize>(this.from(index)));
  }

  @inline
  @operator('[]=')
  set(index: i32, value: f64): void {
    store<f64>(changetype<usize>(this.from(index)), value);
  }

  /** The numbers at `index` and `index + 1`. */
  @inline
  pair(index: i32): v128 {
    return v128.load(changetype<usize>(this.from(index)));
  }

  @inline
  setPair(index: i32, value: v128): void {
    v128.store(changetype<usize>(this.from(index)), value);
  }

  clear(length: i32): void {
    let index = 0;
    if (ASC_FEATURE_SIMD) for (; index + 1 < length; index += 2) this.setPair(index, f64x2.splat(0));
    for (; index < length; index++) this[index] = 0;
  }
}

/** An array that grows. */
@unmanaged
export class List<T> {
  length: i32 = 0;
  private capacity: i32 = 0;
  private data: usize = 0;

  @inline
  @operator('[]')
  get(index: i32): T {
    return load<T>(this.data + index * sizeof<T>());
  }

  @inline
  @operator('[]=')
  set(index: i32, value: T): void {
    store<T>(this.data + index * sizeof<T>(), value);
  }

  @inline
  push(value: T): void {
    if (this.length === this.capacity) this.reserve(this.length + 1);
    this[this.length++] = value;
  }

  @inline
  pop(): T {
    return this[--this.length];
  }

  pushAll(other: List<T>): void {
    for (let index = 0; index < other.length; index++) this.push(other[index]);
  }

  /** Reverses the items from `first` on. */
  reverse(first: i32): void {
    for (let low = first, high = this.length - 1; low < high; low++, high--) {
      const item = this[low];
      this[low] = this[high];
      this[high] = item;
    }
  }

  /** Makes room for so many items, keeps those that are there, and returns where they start. */
  reserve(capacity: i32): usize {
    if (capacity > this.capacity) {
      this.capacity = max(max(capacity, 6), 2 * this.capacity);
      const bytes = this.capacity * sizeof<T>();
      this.data = this.data ? heap.realloc(this.data, bytes) : heap.alloc(bytes);
    }
    return this.data;
  }
}

/** Workspace for at least `length` doubles, valid until the list's next use. */
export function numbersIn(list: List<f64>, length: i32): Numbers {
  return changetype<Numbers>(list.reserve(length));
}
