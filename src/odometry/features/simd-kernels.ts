import type { Warp } from '../../geometry/warp.js';
import { compile } from '../../linalg/core-instance.js';
import type { Patch } from '../../scene/patch.js';
import type { Image } from '../../support/image.js';
import { VISION_BINARY } from './generated/vision-binary.js';
import type { Alignment, Kernels, Plane, Stiffness } from './kernels.js';

/** What assembly/vision/index.ts exports. Planes and workspace go by their byte offsets. */
interface Exports
  extends Record<
    'firstFree' | 'smooth' | 'halve' | 'differenceVariance' | 'weakestGradients' | 'alignWindow' | 'search' | 'align',
    (...numbers: number[]) => number
  > {
  readonly results: WebAssembly.Global;
  readonly patch: WebAssembly.Global;
}

const PAGE = 2 ** 16;
/** Bytes on either side of an array, since the kernels read and write whole vectors. */
const MARGIN = 64;

let compiled: WebAssembly.Module | undefined;

/**
 * The kernels in WebAssembly, with room for so many pyramids of one size. Throws where WebAssembly is refused.
 *
 * @example
 * const kernels = new SimdKernels({ width: 640, height: 480 }, 2);
 * const pyramid = buildPyramid(image, newPyramid(image, kernels));
 */
export class SimdKernels implements Kernels {
  readonly #call: Exports;
  readonly #bytes: Uint8Array;
  readonly #results: Float64Array;
  readonly #patch: number;
  readonly #image: number;
  readonly #response: Float32Array;
  /** Nine rows of workspace, and the bytes in each. */
  readonly #lines: number;
  readonly #pitch: number;
  #free: number;

  constructor({ width, height }: Pick<Plane, 'width' | 'height'>, pyramids: number) {
    compiled ??= compile(VISION_BINARY);
    this.#pitch = 4 * width + MARGIN;
    const bytes = width * height * (2 + (16 / 3) * pyramids) + 9 * this.#pitch;
    const memory = new WebAssembly.Memory({ initial: 2 + Math.ceil(bytes / PAGE) });
    this.#call = new WebAssembly.Instance(compiled, { env: { memory } }).exports as object as Exports;
    this.#bytes = new Uint8Array(memory.buffer);
    this.#results = new Float64Array(memory.buffer, this.#call.results.value, 11);
    this.#patch = this.#call.patch.value;
    this.#free = this.#call.firstFree();
    this.#image = this.#reserve(width * height);
    this.#lines = this.#reserve(9 * this.#pitch);
    this.#response = this.newPlane(width >> 1, height >> 1).data;
  }

  newPlane(width: number, height: number): Plane {
    return {
      width,
      height,
      data: new Float32Array(this.#bytes.buffer, this.#reserve(4 * width * height), width * height),
      kernels: this,
    };
  }

  smooth({ width, height, data }: Image, target: Plane): void {
    this.#bytes.set(data.subarray(0, width * height), this.#image);
    this.#call.smooth(this.#image, width, height, target.data.byteOffset, this.#lines);
  }

  halve({ data, width, height }: Plane, target: Plane): void {
    this.#call.halve(data.byteOffset, width, height, target.data.byteOffset, this.#lines);
  }

  differenceVariance({ data, width, height }: Plane, moved: Plane, dx: number, dy: number): number {
    return this.#call.differenceVariance(data.byteOffset, moved.data.byteOffset, width, height, dx, dy);
  }

  weakestGradients({ data, width, height }: Plane): Float32Array {
    this.#call.weakestGradients(data.byteOffset, width, height, this.#response.byteOffset, this.#lines, this.#pitch);
    return this.#response.subarray(0, (width >> 1) * (height >> 1));
  }

  alignWindow(
    { data, width, height }: Plane,
    current: Plane,
    x: number,
    y: number,
    motion: Float64Array,
    tolerance: number,
  ): number {
    const results = this.#results;
    results[0] = motion[0];
    results[1] = motion[1];
    const correlation = this.#call.alignWindow(
      data.byteOffset,
      current.data.byteOffset,
      width,
      height,
      x,
      y,
      tolerance,
    );
    motion[0] = results[0];
    motion[1] = results[1];
    return correlation;
  }

  search(
    { pixels }: Patch,
    { data, width, height }: Plane,
    x: number,
    y: number,
    warp: Warp,
    reach: number,
  ): ReturnType<Kernels['search']> {
    this.#bytes.set(pixels, this.#patch);
    const correlation = this.#call.search(
      data.byteOffset,
      width,
      height,
      x,
      y,
      warp[0],
      warp[1],
      warp[2],
      warp[3],
      reach,
    );
    return { right: this.#results[0], down: this.#results[1], correlation };
  }

  align(
    { pixels }: Patch,
    { data, width, height }: Plane,
    x: number,
    y: number,
    warp: Warp,
    iterations: number,
    { least, perVariance }: Stiffness,
  ): Alignment {
    this.#bytes.set(pixels, this.#patch);
    this.#call.align(
      data.byteOffset,
      width,
      height,
      x,
      y,
      warp[0],
      warp[1],
      warp[2],
      warp[3],
      iterations,
      least,
      perVariance,
    );
    const out = this.#results;
    return [out[0], out[1], out[2], out[3], out[4], out[5], out[6], out[7], out[8], out[9], out[10]];
  }

  #reserve(bytes: number): number {
    const start = 16 * Math.ceil((this.#free + MARGIN) / 16);
    this.#free = start + bytes;
    return start;
  }
}
