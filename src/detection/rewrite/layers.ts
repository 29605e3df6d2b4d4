import { integersOfAttribute, type OnnxNode } from '../onnx-file.js';
import type { Attributes, GraphEditor } from './graph-editor.js';

/** A convolution of stride 1 that keeps the size, with a bias, followed by SiLU: Ultralytics' `Conv` module. */
export interface Layer {
  readonly input: string;
  readonly weights: string;
  readonly bias: string;
  readonly channels: number;
  /** The side of its kernel. */
  readonly side: number;
}

const sameSize = (side: number): Attributes => ({
  kernel_shape: [side, side],
  pads: new Array<number>(4).fill(side >> 1),
});

const DEFAULTS: Attributes = {
  strides: [1, 1],
  dilations: [1, 1],
  pads: [0, 0, 0, 0],
  output_padding: [0, 0],
  group: 1,
};

/** Whether each attribute is as given, or else has the default of a convolution. The kernel's shape may go unsaid. */
export function isConvolutionWith({ attributes }: OnnxNode, given: Attributes): boolean {
  const actual = { ...DEFAULTS };
  for (const attribute of attributes) {
    if (attribute.name !== 'auto_pad' || attribute.text !== 'NOTSET')
      actual[attribute.name] = integersOfAttribute(attribute);
  }
  return Object.entries(actual).every(([name, value]) => `${value}` === `${given[name] ?? DEFAULTS[name]}`);
}

export function layerThatGives(graph: GraphEditor, value: string): Layer | undefined {
  const [linear, gate] = graph.producer(value, 'Mul')?.inputs ?? [];
  const convolution = graph.producer(linear, 'Conv');
  if (!convolution || graph.producer(gate, 'Sigmoid')?.inputs[0] !== linear) return undefined;
  const [input, weights, bias] = convolution.inputs;
  const [channels, , side, across] = graph.tensor(weights)?.dims ?? [];
  const fits =
    side === across && side % 2 === 1 && graph.tensor(bias) && isConvolutionWith(convolution, sameSize(side));
  return fits ? { input, weights, bias, channels, side } : undefined;
}

/** Returns its output, which is `value` if that is given. */
export function addLayer(
  graph: GraphEditor,
  { input, weights, bias, side }: Omit<Layer, 'channels'>,
  attributes: Attributes = {},
  value?: string,
): string {
  const linear = graph.add('Conv', [input, weights, bias], { ...sameSize(side), ...attributes });
  const factors = [linear, graph.add('Sigmoid', [linear])];
  return value ? graph.define(value, 'Mul', factors) : graph.add('Mul', factors);
}

/**
 * Replaces each layer whose channels are then split in two by two layers. The runtime keeps channels in blocks between
 * convolutions, and has to take the whole tensor out of that layout for a `Split`.
 */
export function splitLayersNotTensors(graph: GraphEditor): void {
  for (const { operator, inputs, outputs, attributes } of graph.original.nodes) {
    const layer = operator === 'Split' && outputs.length === 2 ? layerThatGives(graph, inputs[0]) : undefined;
    if (!layer) continue;
    const given = new Map(attributes.map((attribute) => [attribute.name, integersOfAttribute(attribute)]));
    const half = layer.channels / 2;
    const sizes = inputs[1] ? graph.integersAt(inputs[1]) : (given.get('split') ?? [half, half]);
    if (given.get('axis')?.[0] !== 1 || sizes?.[0] !== half || !Number.isInteger(half)) continue;
    outputs.forEach((output, part) => {
      const bounds = [graph.integers([part * half]), graph.integers([(part + 1) * half])];
      const [weights, bias] = [layer.weights, layer.bias].map((whole) => graph.add('Slice', [whole, ...bounds]));
      addLayer(graph, { ...layer, weights, bias }, {}, output);
    });
  }
}
