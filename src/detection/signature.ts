import { InputError } from '../support/errors.js';
import { decodeModel, type OnnxValue } from './onnx-file.js';

export interface TensorSignature {
  readonly name: string;
  /** Such as `float32`. */
  readonly type: string;
  /** A size that is fixed only at run time is undefined. Empty where the model declares no shape. */
  readonly shape: readonly (number | undefined)[];
}

/** What an ONNX file says about itself. */
export interface Signature {
  readonly inputs: readonly TensorSignature[];
  readonly outputs: readonly TensorSignature[];
  readonly metadata: ReadonlyMap<string, string>;
}

const ELEMENT_TYPES = 'other float32 uint8 int8 uint16 int16 int32 int64 string bool float16 float64'.split(' ');

/** Reads the file's own description, which ONNX Runtime for Node gives only in part, and only after loading it all. */
export function readSignature(bytes: Uint8Array, file: string): Signature {
  const model = decodeModel(bytes);
  if (!model?.graph?.outputs.length) {
    throw new InputError(`not an ONNX model, or cut short. ${likelyCure(bytes)}`, { file });
  }
  // Old exporters list the weights among the inputs.
  const weights = new Set(model.graph.initializers.map(({ name }) => name));
  return {
    inputs: model.graph.inputs.filter(({ name }) => !weights.has(name)).map(tensorSignature),
    outputs: model.graph.outputs.map(tensorSignature),
    metadata: new Map(model.metadata.map(({ key, value }) => [key, value])),
  };
}

function likelyCure(bytes: Uint8Array): string {
  const start = new TextDecoder().decode(bytes.subarray(0, 40));
  if (start.startsWith('version https://git-lfs')) return 'It is a Git LFS pointer: run `git lfs pull`.';
  if (start.startsWith('PK')) return 'For a PyTorch file, export it first: `yolo export model=FILE.pt format=onnx`.';
  return 'Download or export it again.';
}

function tensorSignature({ name, type }: OnnxValue): TensorSignature {
  const shape = (type?.tensor?.shape?.axes ?? []).map(({ size = 0 }) => (size > 0 ? size : undefined));
  return { name, type: ELEMENT_TYPES[type?.tensor?.element ?? 0] ?? 'other', shape };
}

export function describeTensors(tensors: readonly TensorSignature[]): string {
  return tensors.map(({ name, type, shape }) => `${name} ${type} [${shape.map((size) => size ?? '?')}]`).join(', ');
}
