import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import protobuf from 'protobufjs/minimal.js';
import { afterAll } from 'vitest';

export const scratch = mkdtempSync(join(tmpdir(), 'gapslam-detection-'));
afterAll(() => rmSync(scratch, { recursive: true }));

export function scratchFile(name: string, content: string | Uint8Array) {
  writeFileSync(join(scratch, name), content);
  return join(scratch, name);
}

type Field = [id: number, value: number | string | Uint8Array];
export const [FLOAT, INT64, BOOL, HALF] = [1, 7, 9, 10];

function message(...fields: Field[]): Uint8Array {
  const writer = protobuf.Writer.create();
  for (const [id, value] of fields) {
    if (typeof value === 'number') writer.uint32(id << 3).int64(value);
    else writer.uint32((id << 3) | 2).bytes(Buffer.from(value));
  }
  return writer.finish();
}

const each = (id: number, values: Field[1][]) => values.map((value): Field => [id, value]);

/** A graph's input or output; a string in the shape is a free size. */
export function value(name: string, shape: (number | string)[], type = FLOAT) {
  const axes = shape.map((size) => message([typeof size === 'number' ? 1 : 2, size]));
  return message([1, name], [2, message([1, message([1, type], [2, message(...each(1, axes))])])]);
}

export function node(operation: string, inputs: string[], output: string | string[], attributes = {}) {
  const encoded = Object.entries<number | number[] | string | Uint8Array>(attributes).map(([name, content]) => {
    if (typeof content === 'string') return message([1, name], [4, content], [20, 3]);
    if (Array.isArray(content)) return message([1, name], ...each(8, content), [20, 7]);
    return typeof content === 'number'
      ? message([1, name], [3, content], [20, 2])
      : message([1, name], [5, content], [20, 4]);
  });
  return message(...each(1, inputs), ...each(2, [output].flat()), [4, operation], ...each(5, encoded));
}

export function constant(name: string, dims: number[], values: number[], type = FLOAT) {
  const data = type === INT64 ? BigInt64Array.from(values, BigInt) : Float32Array.from(values);
  return node('Constant', [], name, { value: message(...each(1, dims), [2, type], [9, new Uint8Array(data.buffer)]) });
}

export function writeModel(
  name: string,
  graph: { inputs: Uint8Array[]; outputs: Uint8Array[]; nodes?: Uint8Array[]; metadata?: Record<string, string> },
) {
  const { inputs, outputs, nodes = [], metadata = {} } = graph;
  const body = message(...each(1, nodes), [2, 'test'], ...each(11, inputs), ...each(12, outputs));
  const entries = Object.entries(metadata).map(([key, text]) => message([1, key], [2, text]));
  return scratchFile(name, message([1, 8], [8, message([2, 12])], [7, body], ...each(14, entries)));
}

export const quarterSize = (input: string, output: string) =>
  node('AveragePool', [input], output, { kernel_shape: [4, 4], strides: [4, 4] });

/** Mask coefficients for the models below, whose prototypes are the input's own red, green and blue. */
export const RED = [1, -1, -1];

/** An end-to-end YOLO. Each row is x1, y1, x2, y2, score, class. */
export function endToEndYolo(name: string, rows: number[][], metadata: Record<string, string>, size = [64, 64]) {
  return writeModel(name, {
    inputs: [value('images', [1, 3, ...size])],
    outputs: [value('output0', [1, rows.length, 9]), value('output1', [1, 3, size[0] / 4, size[1] / 4])],
    nodes: [
      constant(
        'output0',
        [1, rows.length, 9],
        rows.flatMap((row) => [...row, ...RED]),
      ),
      quarterSize('images', 'output1'),
    ],
    metadata,
  });
}

/** A red disc on blue, with smooth edges. The centre is in pixel-centre coordinates. */
export function discImage(width: number, height: number, [x, y]: number[], radius: number) {
  const data = new Uint8Array(3 * width * height);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const inside = radius + 0.5 - Math.hypot((pixel % width) - x, Math.floor(pixel / width) - y);
    data[3 * pixel] = Math.round(255 * Math.min(1, Math.max(0, inside)));
    data[3 * pixel + 2] = 255 - data[3 * pixel];
  }
  return { width, height, channels: 3 as const, data };
}
