import protobuf from 'protobufjs/light.js';

export interface OnnxValue {
  readonly name: string;
  readonly type?: {
    readonly tensor?: {
      readonly element: number;
      /** An axis that is fixed only at run time has the size 0. */
      readonly shape?: { readonly axes: readonly { readonly size?: number; readonly name?: string }[] };
    };
  };
}

export interface OnnxTensor {
  readonly name: string;
  readonly element: number;
  readonly dims: readonly number[];
  /** Little-endian. Integers are either here or in `integers`. */
  readonly raw?: Uint8Array;
  readonly integers?: readonly (number | protobuf.Long)[];
  /** The numbers are in another file. */
  readonly external?: boolean;
}

export interface OnnxAttribute {
  readonly name: string;
  readonly kind: number;
  readonly integer?: number;
  readonly text?: string;
  readonly integers?: readonly number[];
  readonly tensor?: OnnxTensor;
}

export interface OnnxNode {
  readonly operator: string;
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  readonly attributes: readonly OnnxAttribute[];
}

export interface OnnxGraph {
  readonly nodes: readonly OnnxNode[];
  readonly initializers: readonly OnnxTensor[];
  readonly inputs: readonly OnnxValue[];
  readonly outputs: readonly OnnxValue[];
}

export interface OnnxModel {
  readonly graph?: OnnxGraph;
  readonly operatorSets: readonly { readonly domain: string; readonly version: number }[];
  readonly metadata: readonly { readonly key: string; readonly value: string }[];
}

/** Types of a tensor's elements. */
export const [FLOAT, INT64] = [1, 7];
/** Kinds of attribute. */
const [INTEGER, INTEGERS] = [2, 7];

/** Field numbers of onnx.proto. */
const FIELD = { graph: 7, node: 1, initializer: 5, input: 11, output: 12, innerShape: 13 } as const;

const one = (id: number, type: string): protobuf.IField => ({ id, type });
const many = (id: number, type: string): protobuf.IField => ({ id, type, rule: 'repeated' });

/** The few fields of onnx.proto that we need. The decoder skips the rest, and copies no weights. */
const schema = protobuf.Root.fromJSON({
  nested: {
    Model: { fields: { graph: one(FIELD.graph, 'Graph'), operatorSets: many(8, 'Set'), metadata: many(14, 'Entry') } },
    Set: { fields: { domain: one(1, 'string'), version: one(2, 'int32') } },
    Entry: { fields: { key: one(1, 'string'), value: one(2, 'string') } },
    Graph: {
      fields: {
        nodes: many(FIELD.node, 'Node'),
        initializers: many(FIELD.initializer, 'Tensor'),
        inputs: many(FIELD.input, 'Value'),
        outputs: many(FIELD.output, 'Value'),
      },
    },
    Node: {
      fields: {
        inputs: many(1, 'string'),
        outputs: many(2, 'string'),
        operator: one(4, 'string'),
        attributes: many(5, 'Attribute'),
      },
    },
    Attribute: {
      fields: {
        name: one(1, 'string'),
        integer: one(3, 'int32'),
        text: one(4, 'string'),
        tensor: one(5, 'Tensor'),
        integers: many(8, 'int32'),
        kind: one(20, 'int32'),
      },
    },
    Tensor: {
      fields: {
        dims: many(1, 'int32'),
        element: one(2, 'int32'),
        integers: many(7, 'int64'),
        name: one(8, 'string'),
        raw: one(9, 'bytes'),
        external: one(14, 'bool'),
      },
    },
    Value: { fields: { name: one(1, 'string'), type: one(2, 'Type') } },
    Type: { fields: { tensor: one(1, 'TensorType') } },
    TensorType: { fields: { element: one(1, 'int32'), shape: one(2, 'Shape') } },
    Shape: { fields: { axes: many(1, 'Axis') } },
    Axis: { fields: { size: one(1, 'int32'), name: one(2, 'string') } },
  },
});

/** Numbers in a file's structure, weights apart. The largest detectors have a few hundred thousand. */
const MAX_NUMBERS = 2_000_000;

/** Two bytes can declare an object of a hundred, so a small file could fill the memory. */
function limitedReader(bytes: Uint8Array): protobuf.Reader {
  const reader = protobuf.Reader.create(bytes);
  let left = MAX_NUMBERS;
  const limited =
    <Value>(read: () => Value) =>
    (): Value => {
      if (--left < 0) throw new RangeError('too many fields');
      return read.call(reader);
    };
  return Object.assign(reader, { uint32: limited(reader.uint32), int64: limited(reader.int64) });
}

/** Undefined for bytes that are no ONNX file, or past the limit. */
export function decodeModel(bytes: Uint8Array): OnnxModel | undefined {
  try {
    return schema.lookupType('Model').decode(limitedReader(bytes)) as unknown as OnnxModel;
  } catch {
    return undefined;
  }
}

/** The values of a tensor of 64-bit integers. */
export function integersOf({ raw, integers = [] }: OnnxTensor): number[] {
  if (!raw?.length) return integers.map((value) => protobuf.util.LongBits.from(value).toNumber());
  const view = new DataView(raw.buffer, raw.byteOffset, raw.length);
  return Array.from({ length: raw.length >> 3 }, (_, index) => Number(view.getBigInt64(8 * index, true)));
}

/** Empty for an attribute of another kind. */
export const integersOfAttribute = ({ kind, integer = 0, integers = [] }: OnnxAttribute): readonly number[] =>
  kind === INTEGER ? [integer] : integers;

export const integerAttribute = (name: string, value: number | readonly number[]): OnnxAttribute =>
  typeof value === 'number' ? { name, kind: INTEGER, integer: value } : { name, kind: INTEGERS, integers: value };

interface Field {
  readonly id: number;
  /** With its tag. */
  readonly bytes: Uint8Array;
}

function fieldsOf(message: Uint8Array): Field[] {
  const reader = protobuf.Reader.create(message);
  const fields: Field[] = [];
  while (reader.pos < reader.len) {
    const start = reader.pos;
    const tag = reader.uint32();
    fields.push({ id: tag >>> 3, bytes: message.subarray(start, reader.skipType(tag & 7).pos) });
  }
  return fields;
}

/**
 * The file with another graph, and without the shapes that it declares for inner values. The nodes and initializers
 * that `edited` shares with the file's `original` are kept byte for byte, as is everything outside the graph.
 */
export function editGraph(bytes: Uint8Array, original: OnnxGraph, edited: OnnxGraph): Uint8Array {
  const outer = fieldsOf(bytes);
  const reader = protobuf.Reader.create(outer.find(({ id }) => id === FIELD.graph)?.bytes ?? bytes);
  const tag = reader.uint32();
  const inner = fieldsOf(reader.bytes());
  const encode = (part: Partial<OnnxGraph>): Uint8Array => schema.lookupType('Graph').encode(part).finish();
  const written = (key: 'nodes' | 'initializers', id: number): Uint8Array[] => {
    const fields = inner.filter((field) => field.id === id);
    const stored = new Map(original[key].map((item, index) => [item, fields[index].bytes]));
    return edited[key].map((item) => stored.get(item) ?? encode({ [key]: [item] }));
  };
  const replaced: number[] = [FIELD.node, FIELD.initializer, FIELD.input, FIELD.output, FIELD.innerShape];
  const parts = [
    ...written('nodes', FIELD.node),
    ...written('initializers', FIELD.initializer),
    encode({ inputs: edited.inputs, outputs: edited.outputs }),
    ...inner.flatMap((field) => (replaced.includes(field.id) ? [] : [field.bytes])),
  ];
  const length = parts.reduce((total, part) => total + part.length, 0);
  return Buffer.concat([
    ...outer.flatMap((field) => (field.id === FIELD.graph ? [] : [field.bytes])),
    protobuf.Writer.create().uint32(tag).uint32(length).finish(),
    ...parts,
  ]);
}
