import { CORE_BINARY } from './core-binary.js';

/** A byte offset into the core's memory. */
type Address = number;

/** What assembly/index.ts exports. Each function is described where it is defined. */
interface Exports {
  readonly memory: WebAssembly.Memory;
  reserveIds(count: number): Address;
  reserveNumbers(count: number): Address;
  addBlock(dimension: number): Address;
  addTerm(count: number, rows: number): Address;
  setTerm(term: Address, weight: number): void;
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

/** In pages of 64 KiB. Growing is slow, while a page that is never touched costs nothing. */
const FIRST_SIZE = 64;

let compiled: WebAssembly.Module | undefined;
/** The memory that was released last. Its pages are in place already, which makes a problem up to twice as fast. */
let spare: WeakRef<WebAssembly.Memory> | undefined;

function takeMemory(): WebAssembly.Memory {
  const memory = spare?.deref();
  spare = undefined;
  try {
    return memory ?? new WebAssembly.Memory({ initial: FIRST_SIZE });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new Error(
      'The solver got no WebAssembly memory. Where virtual memory is limited (ulimit -v), lift the limit, or set ' +
        'NODE_OPTIONS=--disable-wasm-trap-handler.',
      { cause: error },
    );
  }
}

function compile(): WebAssembly.Module {
  const text = atob(CORE_BINARY);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = text.charCodeAt(index);
  return new WebAssembly.Module(bytes);
}

function instantiate(): Exports {
  compiled ??= compile();
  return new WebAssembly.Instance(compiled, { env: { memory: takeMemory() } }).exports as unknown as Exports;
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
  #exports: Exports | undefined = instantiate();
  #doubles = new Float64Array(0);
  #numbers = new Float64Array(0);
  #ids = new Int32Array(0);
  #numberCount = 0;

  get call(): Exports {
    if (!this.#exports) throw new Error('The solver was used after its memory had been released.');
    return this.#exports;
  }

  /** Hands the memory on to the next core. Optional: without it, the garbage collector frees it. */
  release(): void {
    spare = new WeakRef(this.call.memory);
    this.#exports = undefined;
    this.#doubles = this.#numbers = new Float64Array(0);
    this.#ids = new Int32Array(0);
  }

  /** The whole memory. */
  get doubles(): Float64Array {
    if (this.#doubles.length === 0) this.#doubles = new Float64Array(this.call.memory.buffer);
    return this.#doubles;
  }

  /** The buffer through which numbers pass in and out, with room for at least `count`. It keeps its content. */
  numbers(count: number): Float64Array {
    if (this.#numbers.length < count) {
      this.#numberCount = Math.max(this.#numberCount, 2 * count);
      const address = this.call.reserveNumbers(this.#numberCount) >>> 0;
      this.#numbers = new Float64Array(this.call.memory.buffer, address, this.#numberCount);
    }
    return this.#numbers;
  }

  /** The buffer through which block ids pass. */
  ids(count: number): Int32Array {
    if (this.#ids.length < count) {
      const address = this.call.reserveIds(2 * count) >>> 0;
      this.#ids = new Int32Array(this.call.memory.buffer, address, 2 * count);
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
