import { Core } from '../linalg/core.js';
import type { Random } from '../support/random.js';

/** Room for the numbers that describe one measurement or prior. */
const PARAMETERS = 24;

let core: Core | undefined;

/**
 * Points with a score each, in the memory of the WebAssembly that works on them: see assembly/particles.ts.
 * All clouds share that memory, so only the newest is valid.
 *
 * @example
 * const cloud = new Cloud(500, 3);
 * measurement.propose(poses, at, random, cloud, 0, 500);
 * measurement.score(poses, at, cloud, true);
 */
export class Cloud {
  readonly count: number;
  readonly dimension: number;
  /** One after another. */
  readonly points: Float64Array;
  /** By point, zero at first: the sum of its log likelihoods, and that of its densities under the proposals. */
  readonly logPotential: Float64Array;
  readonly density: Float64Array;
  /** For a kernel's arguments and results. */
  readonly parameters: Float64Array;
  readonly kernels: Core['call'];
  readonly #samples: Float64Array;

  /** `sampleLength` is how many numbers {@link resample} is to give. */
  constructor(count: number, dimension: number, sampleLength = 0) {
    core ??= new Core();
    const scores = PARAMETERS + count * dimension;
    const numbers = core.numbers(scores + 2 * count + sampleLength).fill(0, scores, scores + 2 * count);
    this.count = count;
    this.dimension = dimension;
    this.parameters = numbers.subarray(0, PARAMETERS);
    this.points = numbers.subarray(PARAMETERS, scores);
    this.logPotential = numbers.subarray(scores, scores + count);
    this.density = numbers.subarray(scores + count, scores + 2 * count);
    this.#samples = numbers.subarray(scores + 2 * count, scores + 2 * count + sampleLength);
    this.kernels = core.call;
  }

  static of(points: Float64Array, dimension: number): Cloud {
    const cloud = new Cloud(points.length / dimension, dimension);
    cloud.points.set(points);
    return cloud;
  }

  /** The kernels that `work` calls go on with this generator's sequence. */
  drawing(random: Random, work: () => void): void {
    random.lendState(new Int32Array(this.points.buffer, this.kernels.randomState(), 4), work);
  }

  /** Fills `out` with equally weighted samples, blurred by noise of σ `bandwidth`. The scores are spent. */
  resample(bandwidth: number, random: Random, out: Float64Array): void {
    const { points, count, dimension, logPotential, density, kernels } = this;
    const samples = this.#samples;
    this.drawing(random, () =>
      kernels.resample(
        points.byteOffset,
        count,
        dimension,
        logPotential.byteOffset,
        density.byteOffset,
        bandwidth,
        samples.byteOffset,
        samples.length,
      ),
    );
    out.set(samples);
  }
}
