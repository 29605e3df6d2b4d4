import { type Instance, instantiate, recycle } from './core-instance.js';

/** A byte offset into the core's memory. */
type Address = number;

/** What assembly/index.ts exports. Each function is described where it is defined. */
interface Exports {
  reserveIds(count: number): Address;
  reserveNumbers(count: number): Address;
  addBlock(dimension: number): Address;
  addTerm(count: number, rows: number): Address;
  setTerm(term: Address, weight: number): void;
  addBlockTerm(count: number, rows: number): Address;
  setBlockTerm(term: Address, source: Address, weight: number): void;
  removeTerm(term: Address): void;
  factorize(count: number): number;
  factorizeAll(damping: number): void;
  solve(propagation: number): number;
  keepBeyondLimits(count: number): number;
  clearSolution(first: number, end: number): void;
  project(count: number, rows: number, stride: number): void;
  multiply(count: number, wanted: number): void;
  startDrawing(count: number): number;
  draw(): void;
  startTerms(): void;
  nextTerm(): Address;
  allocate(length: number): Address;
  bundlesCost(lens: Address, points: Address, count: number, seen: Address, kernel: number): number;
  stepBundles(lens: Address, points: Address, count: number, seen: Address): void;
  eliminateBundles(
    lens: Address,
    points: Address,
    count: number,
    seen: Address,
    kernel: number,
    moving: number,
    viewBlocks: number,
    lensBlocks: number,
    index: Address,
    blocks: Address,
    work: Address,
  ): void;
  randomState(): Address;
  proposeCone(view: Address, points: Address, count: number): void;
  scoreCone(view: Address, points: Address, count: number, scores: Address, density: Address, below: number): void;
  scorePrior(prior: Address, points: Address, count: number, dimension: number, scores: Address): void;
  indexOfLargest(values: Address, count: number): number;
  resample(
    points: Address,
    count: number,
    dimension: number,
    scores: Address,
    density: Address,
    bandwidth: number,
    out: Address,
    length: number,
  ): void;
  moments(points: Address, count: number, dimension: number, out: Address): void;
}

/**
 * One instance of our WebAssembly, and views of its memory. Any call into it may grow the memory, which
 * empties every view, so ask for a view again after each.
 *
 * @example
 * const core = new Core();
 * core.numbers(2).set([0.1, 0.1]);
 * const solution = core.call.addBlock(2) / 8;
 * core.doubles[solution]; // 0
 */
export class Core {
  #instance: Instance | undefined;
  #doubles = new Float64Array(0);
  #numbers = new Float64Array(0);
  #ids = new Int32Array(0);
  #numberCount = 0;

  constructor(instance = instantiate()) {
    this.#instance = instance;
  }

  get #live(): Instance {
    if (!this.#instance) throw new Error('The solver was used after its memory had been released.');
    return this.#instance;
  }

  get call(): Exports {
    return this.#live.exports as Exports;
  }

  /** Hands the memory on to the next core. Optional: without it, the garbage collector frees it. */
  release(): void {
    recycle(this.#live.memory);
    this.#instance = undefined;
    this.#doubles = this.#numbers = new Float64Array(0);
    this.#ids = new Int32Array(0);
  }

  /** The whole memory. */
  get doubles(): Float64Array {
    if (this.#doubles.length === 0) this.#doubles = new Float64Array(this.#live.memory.buffer);
    return this.#doubles;
  }

  /** The buffer through which numbers pass in and out, with room for at least `count`. It keeps its content. */
  numbers(count: number): Float64Array {
    if (this.#numbers.length <= count) {
      this.#numberCount = Math.max(this.#numberCount, 2 * count + 1);
      const address = this.call.reserveNumbers(this.#numberCount) >>> 0;
      this.#numbers = new Float64Array(this.#live.memory.buffer, address, this.#numberCount);
    }
    return this.#numbers;
  }

  /** The buffer through which block ids pass. */
  ids(count: number): Int32Array {
    if (this.#ids.length <= count) {
      const address = this.call.reserveIds(2 * count + 1) >>> 0;
      this.#ids = new Int32Array(this.#live.memory.buffer, address, 2 * count + 1);
    }
    return this.#ids;
  }

  /** Writes block ids for the next call, and returns their number. */
  pass(blocks: readonly number[]): number {
    const ids = this.ids(blocks.length);
    for (let index = 0; index < blocks.length; index++) ids[index] = blocks[index];
    return blocks.length;
  }
}
