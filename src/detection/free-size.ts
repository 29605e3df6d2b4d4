import { sum } from '../support/statistics.js';
import {
  decodeModel,
  editGraph,
  INT64,
  INTEGER_ATTRIBUTE,
  integersOf,
  type OnnxGraph,
  type OnnxNode,
  type OnnxTensor,
  type OnnxValue,
} from './onnx-file.js';

/** One of the grids on which YOLO predicts, at the exported size. Each cell is an anchor. */
interface Level {
  readonly stride: number;
  readonly rows: number;
  readonly columns: number;
}

const FINEST_STRIDE = 8;
/** The first in which `Slice` takes its bounds as inputs. */
const LEAST_OPERATOR_SET = 10;
/** By operator: which of its inputs is the shape of its output. */
const SHAPE_INPUT: Readonly<Record<string, number>> = { Reshape: 1, Resize: 3 };

/** Nodes that work out, from the size of the image at hand, what an export holds as constants. */
class SizeArithmetic {
  readonly nodes: OnnxNode[] = [];
  readonly initializers: OnnxTensor[] = [];
  /** By level: the value that holds its rows and columns. */
  readonly grids: readonly string[];
  /** The value that lists the exported anchors which lie in the image: the top left of each level. */
  readonly anchors: string;

  constructor(image: string, levels: readonly Level[]) {
    const size = this.node('Gather', [this.node('Shape', [image]), this.integers([2, 3])]);
    this.grids = levels.map(({ stride }) => this.node('Div', [size, this.integers([stride])]));
    let first = 0;
    const byLevel = levels.map(({ rows, columns }, level) => {
      const all = Array.from({ length: rows * columns }, () => first++);
      const inside = this.node('Slice', [
        this.integers(all, [rows, columns]),
        this.integers([0, 0]),
        this.grids[level],
      ]);
      return this.node('Reshape', [inside, this.integers([-1])]);
    });
    this.anchors = this.node('Concat', byLevel, 0);
  }

  integers(values: readonly number[], dims = [values.length]): string {
    return this.constant({ name: '', element: INT64, dims, integers: values });
  }

  constant(tensor: OnnxTensor): string {
    const name = `gapslam/constant-${this.initializers.length}`;
    this.initializers.push({ ...tensor, name });
    return name;
  }

  node(operator: string, inputs: string[], axis?: number, output = `gapslam/value-${this.nodes.length}`): string {
    const attributes = axis === undefined ? [] : [{ name: 'axis', kind: INTEGER_ATTRIBUTE, integer: axis }];
    this.nodes.push({ operator, inputs, outputs: [output], attributes });
    return output;
  }
}

function constantsOf({ nodes, initializers }: OnnxGraph): Map<string, OnnxTensor> {
  const constants = new Map(initializers.map((tensor) => [tensor.name, tensor]));
  for (const { operator, outputs, attributes } of nodes) {
    if (operator === 'Constant' && attributes[0]?.tensor) constants.set(outputs[0], attributes[0].tensor);
  }
  return constants;
}

/** The values that serve as shapes, and as nothing else. */
function shapesOf({ nodes }: OnnxGraph): Set<string> {
  const uses = nodes.flatMap(({ operator, inputs }) =>
    inputs.map((name, slot) => ({ name, asShape: SHAPE_INPUT[operator] === slot })),
  );
  const shapes = new Set(uses.map(({ name }) => name));
  for (const { name, asShape } of uses) if (!asShape) shapes.delete(name);
  return shapes;
}

/** Defines `name` anew if the shape ends with a level's rows and columns, or with a number of anchors. */
function freeShape(name: string, shape: number[], levels: readonly Level[], sizes: SizeArithmetic): boolean {
  const counts = levels.map(({ rows, columns }) => rows * columns);
  const last = shape[shape.length - 1];
  const level = levels.findIndex(({ rows, columns }) => shape.length === 4 && shape[2] === rows && last === columns);
  if (level >= 0) sizes.node('Concat', [sizes.integers(shape.slice(0, 2)), sizes.grids[level]], 0, name);
  else if ([...counts, sum(counts)].includes(last) && !shape.includes(-1)) {
    sizes.initializers.push({ name, element: INT64, dims: [shape.length], integers: shape.with(-1, -1) });
  } else return false;
  return true;
}

const withAxes = ({ name, type }: OnnxValue, axes?: { size?: number; name?: string }[]): OnnxValue => ({
  name,
  type: { tensor: { element: type?.tensor?.element ?? 0, shape: axes && { axes } } },
});

/**
 * Rewrites an Ultralytics export of fixed size so that it also takes smaller images whose sides are multiples of
 * `stride`. The network is convolutional: only some shapes and the tables of its anchors tie it to one size. At that
 * size the result computes what the export does. Undefined if the file has no such tables.
 */
export function freeInputSize(bytes: Uint8Array, stride: number): Uint8Array | undefined {
  const { graph, operatorSets = [] } = decodeModel(bytes) ?? {};
  const version = operatorSets.find(({ domain }) => domain === '')?.version ?? 0;
  if (graph?.inputs.length !== 1 || version < LEAST_OPERATOR_SET) return undefined;
  const [image] = graph.inputs;
  const [, , height = 0, width = 0] = image.type?.tensor?.shape?.axes.map(({ size }) => size) ?? [];
  if (!(height > 0 && width > 0 && height % stride === 0 && width % stride === 0)) return undefined;
  const levels: Level[] = [];
  for (let step = FINEST_STRIDE; step <= stride; step *= 2) {
    levels.push({ stride: step, rows: height / step, columns: width / step });
  }

  const anchorCount = sum(levels.map(({ rows, columns }) => rows * columns));
  const constants = [...constantsOf(graph)];
  const tables = constants.filter(([, { dims, raw }]) => dims.at(-1) === anchorCount && raw?.length);
  // A model that is loaded from memory can't find weights in files beside it.
  if (tables.length === 0 || constants.some(([, { external }]) => external)) return undefined;
  const sizes = new SizeArithmetic(image.name, levels);
  const removed = new Set(tables.map(([name]) => name));
  for (const [name, table] of tables) {
    sizes.node('Gather', [sizes.constant(table), sizes.anchors], table.dims.length - 1, name);
  }
  const shapes = shapesOf(graph);
  for (const [name, tensor] of constants) {
    if (shapes.has(name) && freeShape(name, integersOf(tensor), levels, sizes)) removed.add(name);
  }
  const inputs = [withAxes(image, [{ size: 1 }, { size: 3 }, { name: 'height' }, { name: 'width' }])];
  const outputs = graph.outputs.map((output) => withAxes(output));
  return editGraph(bytes, graph, { nodes: sizes.nodes, initializers: sizes.initializers, inputs, outputs, removed });
}
