import type { OnnxNode, OnnxValue } from '../onnx-file.js';
import { GraphEditor } from './graph-editor.js';

/** The side of the square input for which MobileSAM was exported. */
export const EXPORTED_SIDE = 1024;
/** Input pixels for each cell of the embedding. */
export const EMBEDDING_STRIDE = 16;

const withFreeSides = ({ name, type }: OnnxValue): OnnxValue => {
  const axes = [{ size: 1 }, type?.tensor?.shape?.axes[1] ?? {}, { name: 'height' }, { name: 'width' }];
  return { name, type: { tensor: { element: type?.tensor?.element ?? 0, shape: { axes } } } };
};

/** Two values, for the rows and the columns. */
type Sides = readonly string[];

function sidesOf(graph: GraphEditor, image: string): Sides {
  const shape = graph.add('Shape', [image]);
  return [2, 3].map((axis) => graph.add('Slice', [shape, graph.integers([axis]), graph.integers([axis + 1])]));
}

/**
 * The encoder for an image of any size in multiples of 16. It has only convolutions and attention within windows, so
 * its weights suit any size: what holds it to 1024² is the grid's sides, written into the shapes of each block.
 */
export function freeEncoderSize(bytes: Uint8Array): Uint8Array | undefined {
  const graph = GraphEditor.open(bytes);
  if (!graph) return undefined;
  const input = sidesOf(graph, graph.inputs[0].name);
  graph.inputs[0] = withFreeSides(graph.inputs[0]);
  const each = (operator: string, sides: Sides, by: number): Sides =>
    sides.map((side) => graph.add(operator, [side, graph.integers([by])]));
  const gridOf = (exported: number): Sides => each('Div', input, EXPORTED_SIDE / exported);
  const constantsOf = ({ inputs }: OnnxNode): number[] => inputs.flatMap((value) => graph.integersAt(value) ?? []);
  const joins = graph.original.nodes.filter(({ operator }) => operator === 'Concat');
  const partitions = joins
    .filter((node) => node.inputs.length === 6)
    .map(constantsOf)
    .filter((sizes) => sizes[0] === sizes[2]);

  let [grid, windows, padded]: Sides[] = [];
  let blocks = 0;
  for (const node of graph.original.nodes) {
    const { operator, inputs, outputs } = node;
    const sizes = constantsOf(node);
    const join = (...values: string[]): string => graph.define(outputs[0], 'Concat', values, { axis: 0 });
    const isSquare = sizes.length === 2 && sizes[0] === sizes[1] && inputs.length === 4;
    if (operator === 'Reshape' && sizes.length === 4 && sizes[1] === sizes[2]) {
      const shape = graph.add('Concat', [graph.integers([1]), ...gridOf(sizes[1]), graph.integers([-1])], { axis: 0 });
      graph.define(outputs[0], operator, [inputs[0], shape]);
    } else if (operator === 'Slice' && sizes.length === 4 && sizes[0] === 0) {
      // A block cuts off its padding again, down one axis and then the other.
      graph.define(outputs[0], operator, inputs.with(2, grid[sizes[2] - 1]));
    } else if (operator !== 'Concat') continue;
    else if (isSquare) {
      if (EXPORTED_SIDE % sizes[0] === 0) grid = gridOf(sizes[0]);
      const first = inputs.findIndex((value) => graph.integersAt(value));
      join(...inputs.toSpliced(first, 2, ...(EXPORTED_SIDE % sizes[0] === 0 ? grid : padded)));
    } else if (sizes.length === 6) {
      // A block starts by padding the columns and the rows to whole windows.
      const window = partitions[blocks++][1];
      windows = each('Div', each('Add', grid, window - 1), window);
      padded = each('Mul', windows, window);
      const [rows, columns] = padded.map((side, axis) => graph.add('Sub', [side, grid[axis]]));
      join(graph.integers([0, 0, 0]), columns, graph.integers([0]), rows, inputs[1]);
    } else if (inputs.length === 6) join(...inputs.with(1, windows[0]).with(sizes[0] === sizes[2] ? 3 : 2, windows[1]));
    else if (inputs.length === 3 && sizes.length === 1 && graph.integersAt(inputs[1]))
      join(graph.integers([-1]), ...inputs.slice(1));
  }
  return blocks > 0 ? graph.save() : undefined;
}

/**
 * The decoder for a smaller embedding, with no mask as a prompt, and only the coarse mask as output.
 * Its work for each box is in proportion to the cells. Their positions, from -1 to 1, are spread by `zoom`, since
 * SAM has learnt that an image fills that range, and segments large things badly in a corner of it.
 */
export function freeDecoderSize(bytes: Uint8Array, zoom: number): Uint8Array | undefined {
  const graph = GraphEditor.open(bytes, 6);
  const cells = EXPORTED_SIDE / EMBEDDING_STRIDE;
  const nodes = graph?.original.nodes ?? [];
  const positions = nodes.find(({ inputs }) => String(graph?.tensor(inputs[0])?.dims) === `${cells},${cells},2`);
  const unprompted = nodes.find(
    ({ operator, inputs }) => operator === 'Mul' && String(graph?.tensor(inputs[1])?.dims) === '1,256,1,1',
  );
  const prompt = nodes.find(({ operator, inputs }) => operator === 'Add' && inputs[1] === unprompted?.outputs[0]);
  if (!graph || !positions || !unprompted || !prompt) return undefined;
  const sides = graph.add('Concat', sidesOf(graph, graph.inputs[0].name), { axis: 0 });
  const part = graph.add('Slice', [positions.inputs[0], graph.integers([0, 0]), sides]);
  const stretched = graph.add('Add', [graph.add('Mul', [part, graph.filled([], zoom)]), graph.filled([], zoom - 1)]);
  graph.define(positions.outputs[0], positions.operator, [stretched, positions.inputs[1]]);
  graph.define(prompt.outputs[0], 'Identity', [unprompted.inputs[1]]);
  graph.inputs.splice(0, graph.inputs.length, withFreeSides(graph.inputs[0]), ...graph.inputs.slice(1, 3));
  return graph.save(['low_res_masks']);
}
