import { sum } from '../../support/statistics.js';
import { FLOAT, type OnnxGraph } from '../onnx-file.js';
import type { GraphEditor } from './graph-editor.js';

/** One of the grids on which YOLO predicts, at the exported size. Each cell is an anchor. */
interface Level {
  readonly stride: number;
  readonly rows: number;
  readonly columns: number;
}

const FINEST_STRIDE = 8;
/** By operator: which of its inputs is the shape of its output. */
const SHAPE_INPUT: Readonly<Record<string, number>> = { Reshape: 1, Resize: 3 };

/** The values that nodes read, each with whether it serves as a shape and as nothing else. */
function usesOf({ nodes }: OnnxGraph): Map<string, boolean> {
  const uses = new Map<string, boolean>();
  for (const { operator, inputs } of nodes) {
    for (const [slot, name] of inputs.entries())
      uses.set(name, (uses.get(name) ?? true) && SHAPE_INPUT[operator] === slot);
  }
  return uses;
}

/** Lists the exported anchors that lie in the image at hand: the top left of each level's `grids`. */
function addAnchorsInside(graph: GraphEditor, levels: readonly Level[], grids: readonly string[]): string {
  let next = 0;
  const byLevel = levels.map(({ rows, columns }, level) => {
    const all = Array.from({ length: rows * columns }, () => next++);
    const inside = graph.add('Slice', [graph.integers(all, [rows, columns]), graph.integers([0, 0]), grids[level]]);
    return graph.add('Reshape', [inside, graph.integers([-1])]);
  });
  return graph.add('Concat', byLevel, { axis: 0 });
}

/**
 * Makes an Ultralytics export of fixed size also take smaller images whose sides are multiples of `stride`. The
 * network is convolutional: only some shapes and the tables of its anchors tie it to one size. At that size it
 * computes what it did. False, with nothing changed, if the graph has no such tables.
 */
export function freeInputSize(graph: GraphEditor, stride: number): boolean {
  const [{ name: image, type }] = graph.inputs;
  const [, , height = 0, width = 0] = type?.tensor?.shape?.axes.map(({ size }) => size) ?? [];
  if (!(height > 0 && width > 0 && height % stride === 0 && width % stride === 0)) return false;
  const levels: Level[] = [];
  for (let step = FINEST_STRIDE; step <= stride; step *= 2) {
    levels.push({ stride: step, rows: height / step, columns: width / step });
  }
  const counts = levels.map(({ rows, columns }) => rows * columns);
  const uses = usesOf(graph.original);
  const tables = [...uses.keys()].flatMap((name) => {
    const table = graph.tensor(name);
    return table?.raw?.length && table.dims.at(-1) === sum(counts) ? { name, table } : [];
  });
  if (tables.length === 0) return false;

  const axes = [{ size: 1 }, { size: 3 }, { name: 'height' }, { name: 'width' }];
  graph.inputs[0] = { name: image, type: { tensor: { element: FLOAT, shape: { axes } } } };
  const size = graph.add('Gather', [graph.add('Shape', [image]), graph.integers([2, 3])]);
  const grids = levels.map((level) => graph.add('Div', [size, graph.integers([level.stride])]));
  const anchors = addAnchorsInside(graph, levels, grids);
  for (const { name, table } of tables) {
    graph.define(name, 'Gather', [graph.constant(table), anchors], { axis: table.dims.length - 1 });
  }
  for (const [name, isShape] of uses) {
    const shape = (isShape && graph.integersAt(name)) || [];
    const last = shape[shape.length - 1];
    const level = levels.findIndex(({ rows, columns }) => shape.length === 4 && shape[2] === rows && last === columns);
    if (level >= 0) graph.define(name, 'Concat', [graph.integers(shape.slice(0, 2)), grids[level]], { axis: 0 });
    else if ([...counts, sum(counts)].includes(last) && !shape.includes(-1)) {
      graph.integers(shape.with(-1, -1), [shape.length], name);
    }
  }
  return true;
}
