import type { Box, Mask } from '../../scene/mask.js';
import type { Image } from '../../support/image.js';
import type { Inputs, Tensor, Tensors } from '../session-worker.js';
import type { Signature } from '../signature.js';

/** Something that a network found. Its mask costs time, so it is made only if asked for. */
export interface Candidate {
  readonly classId: number;
  readonly score: number;
  /** In image pixels; it may reach past the image. */
  readonly box: Box;
  /** The mask within `box`, which lies inside the image. */
  readonly mask?: (box: Box) => Mask | Promise<Mask>;
}

/** Runs one of the model's files, numbered from 0. */
export type RunNetwork = (network: number, inputs: Inputs) => Promise<Tensors>;

/** The pre- and post-processing of one model. */
export interface Decoder {
  readonly layout: string;
  /** How many class names the outputs can go with, where their shapes tell. */
  readonly classCounts?: readonly number[];
  /** The built-in list of names that such a model most likely uses. */
  readonly usualLabels?: 'coco' | 'coco91' | 'lvis';
  /**
   * Undefined if nothing can be saved. It finds the same boxes, up to rounding, unless `leastPadding` is set.
   * `bytes` is the model's first file, and `others` are the rest.
   */
  streamline?(bytes: Uint8Array, leastPadding: boolean, others?: readonly Uint8Array[]): Streamlined | undefined;
  find(image: Image, minScore: number, run: RunNetwork): Promise<Candidate[]>;
}

/** A model's first file, rewritten to need less work on a CPU, and the decoder that goes with that. */
export interface Streamlined {
  readonly bytes: Uint8Array;
  /** The other files, if they are rewritten too. */
  readonly others?: readonly Uint8Array[];
  readonly decoder: Decoder;
}

/** One family of exports. */
export interface Family {
  /** Shown to the user whose model fits no family. */
  readonly description: string;
  recognize(signature: Signature): Decoder | undefined;
}

/** Outputs that break what their layout promises, which shows only when the model runs. */
export class LayoutMismatch extends Error {}

export function numbersOf({ data }: Tensor): Exclude<Tensor['data'], BigInt64Array> {
  return data instanceof BigInt64Array ? Float64Array.from(data, Number) : data;
}

/** The values of item `index` in a stack of two-dimensional arrays. */
export function planeOf(stack: Tensor, index: number): ArrayLike<number> {
  const [rows, columns] = stack.dims.slice(-2);
  return numbersOf(stack).subarray(index * rows * columns, (index + 1) * rows * columns);
}

export function boxFromCentre(x: number, y: number, width: number, height: number): Box {
  return [x - width / 2, y - height / 2, x + width / 2, y + height / 2];
}

/** Whether the first input is one colour image, channels first, with or without a batch axis. */
export function takesImage({ inputs: [input] }: Signature, ranks: readonly number[] = [4]): boolean {
  if (input?.type !== 'float32' || !ranks.includes(input.shape.length)) return false;
  return (input.shape.at(-3) ?? 3) === 3 && (input.shape.at(-4) ?? 1) === 1;
}
