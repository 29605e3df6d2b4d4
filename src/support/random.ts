/**
 * A seeded generator (xoshiro128**), the source of all randomness.
 *
 * @example
 * const random = new Random(7);
 * const noisy = 1 + 0.1 * random.normal();
 */
export class Random {
  readonly #state = new Int32Array(4);
  readonly #normals = new Float64Array(2);
  #normalsLeft = 0;

  /** Generators with one seed and different streams are independent. */
  constructor(seed: number, stream = 0) {
    let counter = mix(mix(seed | 0) ^ Math.floor(seed / 2 ** 32)) ^ mix(~stream);
    for (let word = 0; word < 4; word++) {
      counter = (counter + 0x9e3779b9) | 0;
      this.#state[word] = mix(counter);
    }
  }

  /** Uniform in the open interval (0, 1). */
  uniform(): number {
    const state = this.#state;
    const product = Math.imul(state[1], 5);
    const result = Math.imul((product << 7) | (product >>> 25), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = (state[3] << 11) | (state[3] >>> 21);
    return ((result >>> 0) + 0.5) / 4294967296;
  }

  /** Lets other code go on with the sequence: during `work`, the four words of the state are in `place`. */
  lendState(place: Int32Array, work: () => void): void {
    place.set(this.#state);
    work();
    this.#state.set(place);
  }

  between(low: number, high: number): number {
    return low + (high - low) * this.uniform();
  }

  /** One of 0, 1, …, count − 1. */
  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  /** Fills a stretch of an array with standard normals, by Marsaglia's polar method. In a hot loop this avoids a boxed number per draw. */
  fillNormal(array: Float64Array, start: number, end: number): void {
    for (let at = start; at < end; ) {
      const x = 2 * this.uniform() - 1;
      const y = 2 * this.uniform() - 1;
      const radius2 = x * x + y * y;
      if (radius2 >= 1) continue;
      const factor = Math.sqrt((-2 * Math.log(radius2)) / radius2);
      array[at++] = x * factor;
      if (at < end) array[at++] = y * factor;
    }
  }

  /** Standard normal. */
  normal(): number {
    if (this.#normalsLeft === 0) {
      this.fillNormal(this.#normals, 0, 2);
      this.#normalsLeft = 2;
    }
    return this.#normals[2 - this.#normalsLeft--];
  }
}

function mix(word: number): number {
  let x = Math.imul(word ^ (word >>> 16), 0x21f0aaad);
  x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
  return x ^ (x >>> 15);
}
