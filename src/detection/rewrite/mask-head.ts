import { INT64 } from '../onnx-file.js';
import type { GraphEditor } from './graph-editor.js';
import { addLayer, isConvolutionWith, type Layer, layerThatGives } from './layers.js';

/** Two more inputs: the row and column of the first cell that the mask head is to work on, and those past the last. */
export const WINDOW_INPUTS = ['gapslam/window-start', 'gapslam/window-end'] as const;
/** The side of such a cell, in pixels of the input. A prototype has two by two values for each. */
export const WINDOW_CELL = 8;

/** The runtime works on channels in blocks of up to this many. */
const CHANNEL_BLOCK = 16;

/** Ultralytics' `Proto` module: some layers, a learnt enlargement by two, a 3 × 3 layer and a 1 × 1 layer. */
interface MaskHead {
  readonly coarse: readonly Layer[];
  /** The input, weights and bias of the enlargement. */
  readonly enlargement: readonly string[];
  readonly fine: Layer;
  readonly last: Layer;
}

function findMaskHead(graph: GraphEditor, prototypes: string): MaskHead | undefined {
  const last = layerThatGives(graph, prototypes);
  const fine = last?.side === 1 ? layerThatGives(graph, last.input) : undefined;
  const enlargement = fine?.side === 3 ? graph.producer(fine.input, 'ConvTranspose') : undefined;
  if (!last || !fine || !enlargement || !isConvolutionWith(enlargement, { kernel_shape: [2, 2], strides: [2, 2] }))
    return;
  const [input, weights, bias] = enlargement.inputs;
  if (graph.tensor(weights)?.dims[2] !== 2 || !graph.tensor(bias)) return;
  const coarse: Layer[] = [];
  const readers = (value: string): number => graph.original.nodes.filter(({ inputs }) => inputs.includes(value)).length;
  for (let value = input, layer = layerThatGives(graph, value); layer && readers(value) === 1; ) {
    coarse.unshift(layer);
    value = layer.input;
    layer = layerThatGives(graph, value);
  }
  return { coarse, enlargement: enlargement.inputs, fine, last };
}

/**
 * Nothing non-linear lies between the enlargement and the 3 × 3 layer. Together they are one 2 × 2 convolution of the
 * coarse grid with four sets of outputs, one for each fine cell at a corner: under half the multiplications.
 */
function addFoldedLayers(graph: GraphEditor, { enlargement, fine, last }: MaskHead, input: string): string {
  const [inward, between] = graph.tensor(enlargement[1])?.dims ?? [];
  const reshape = (value: string, shape: number[]): string => graph.add('Reshape', [value, graph.integers(shape)]);
  const fourTimes = (value: string): string => graph.add('Concat', [value, value, value, value], { axis: 0 });
  // The enlargement's bias must end at the border, as its output does, so it rides on constant channels.
  const constant = [graph.filled([CHANNEL_BLOCK, inward, 1, 1], 0), graph.filled([CHANNEL_BLOCK], 1 / CHANNEL_BLOCK)];
  const widened = graph.add('Concat', [input, graph.add('Conv', [input, ...constant])], { axis: 1 });
  const ofBias = graph.add('Expand', [
    reshape(enlargement[2], [between, 1, 1]),
    graph.integers([CHANNEL_BLOCK, between, 2, 2]),
  ]);
  const patches = graph.add('Concat', [enlargement[1], ofBias], { axis: 0 });

  // One coarse cell reaches 4 × 4 fine ones. Along each axis, the first two belong to the later tap of the kernel.
  const responses = graph.add('Conv', [patches, fine.weights], { pads: [2, 2, 2, 2] });
  const byTap = [2, 3].reduce(
    (value, axis) => graph.add('Gather', [value, graph.integers([2, 3, 0, 1])], { axis }),
    responses,
  );
  const byCorner = graph.add('Transpose', [reshape(byTap, [-1, fine.channels, 2, 2, 2, 2])], {
    perm: [3, 5, 1, 0, 2, 4],
  });
  const weights = reshape(byCorner, [4 * fine.channels, -1, 2, 2]);
  const folded = addLayer(graph, { input: widened, weights, bias: fourTimes(fine.bias), side: 2 });
  const corners = { input: folded, weights: fourTimes(last.weights), bias: fourTimes(last.bias), side: 1 };
  return graph.add('DepthToSpace', [addLayer(graph, corners, { group: 4 })], { blocksize: 2 });
}

/**
 * Makes the mask head, nearly a third of a small YOLO's work, compute the same prototypes for less. If `windowed`, it
 * does so only in a window; the result is then how many cells from the window's edge they are exact.
 * A head of another kind is left alone.
 */
export function streamlineMaskHead(graph: GraphEditor, prototypes: string, windowed: boolean): number | undefined {
  const head = findMaskHead(graph, prototypes);
  if (!head) return undefined;
  const rowsAndColumns = graph.integers([2, 3]);
  let value = head.coarse[0]?.input ?? head.enlargement[0];
  if (windowed) {
    const pair = { tensor: { element: INT64, shape: { axes: [{ size: 2 }] } } };
    graph.inputs.push(...WINDOW_INPUTS.map((name) => ({ name, type: pair })));
    value = graph.add('Slice', [value, ...WINDOW_INPUTS, rowsAndColumns]);
  }
  for (const layer of head.coarse) value = addLayer(graph, { ...layer, input: value });
  // The corners on the border give one fine cell too many on each side.
  const inside = [graph.integers([1, 1]), graph.integers([-1, -1]), rowsAndColumns];
  graph.define(prototypes, 'Slice', [addFoldedLayers(graph, head, value), ...inside]);
  return windowed ? head.coarse.reduce((reach, { side }) => reach + (side >> 1), 0.5) : undefined;
}
