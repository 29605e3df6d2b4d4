import {
  decodeModel,
  editGraph,
  FLOAT,
  INT64,
  integerAttribute,
  integersOf,
  type OnnxGraph,
  type OnnxNode,
  type OnnxTensor,
  type OnnxValue,
} from '../onnx-file.js';

export type Attributes = Readonly<Record<string, number | readonly number[]>>;

/** The first in which `Slice` takes its bounds as inputs. */
const LEAST_OPERATOR_SET = 10;
/** These hold graphs of their own, which may use any outer value unseen. */
const NESTING = ['If', 'Loop', 'Scan'];

/**
 * Gives values of an ONNX graph new definitions. Whatever no output needs afterwards is left out. New nodes may work
 * on weights, since the runtime folds constants when it loads the graph.
 *
 * @example
 * const graph = GraphEditor.open(bytes);
 * graph?.define('doubled', 'Add', ['x', 'x']);
 * const edited = graph?.save();
 */
export class GraphEditor {
  readonly inputs: OnnxValue[];
  readonly original: OnnxGraph;
  readonly #bytes: Uint8Array;
  /** By value: its present definition. */
  readonly #nodes = new Map<string, OnnxNode>();
  readonly #constants = new Map<string, OnnxTensor>();
  #added = 0;

  private constructor(bytes: Uint8Array, graph: OnnxGraph) {
    this.#bytes = bytes;
    this.original = graph;
    this.inputs = [...graph.inputs];
    for (const tensor of graph.initializers) this.#constants.set(tensor.name, tensor);
    for (const node of graph.nodes) for (const output of node.outputs) this.#nodes.set(output, node);
  }

  /** Undefined for a file that can't safely be edited. */
  static open(bytes: Uint8Array, inputCount = 1): GraphEditor | undefined {
    const { graph, operatorSets = [] } = decodeModel(bytes) ?? {};
    const version = operatorSets.find(({ domain }) => domain === '')?.version ?? 0;
    if (graph?.inputs.length !== inputCount || version < LEAST_OPERATOR_SET) return undefined;
    // A model that is loaded from memory can't find weights in files beside it.
    if (graph.initializers.some(({ external }) => external)) return undefined;
    return graph.nodes.some(({ operator }) => NESTING.includes(operator)) ? undefined : new GraphEditor(bytes, graph);
  }

  get isEdited(): boolean {
    return this.#added > 0;
  }

  /** The node that computes a value, if it is of this kind. */
  producer(value: string, operator: string): OnnxNode | undefined {
    const node = this.#nodes.get(value);
    return node?.operator === operator ? node : undefined;
  }

  tensor(value: string): OnnxTensor | undefined {
    return this.#constants.get(value) ?? this.producer(value, 'Constant')?.attributes[0]?.tensor;
  }

  integersAt(value: string): number[] | undefined {
    const tensor = this.tensor(value);
    return tensor?.element === INT64 ? integersOf(tensor) : undefined;
  }

  define(value: string, operator: string, inputs: readonly string[], attributes: Attributes = {}): string {
    this.#added++;
    this.#constants.delete(value);
    const encoded = Object.entries(attributes).map(([name, content]) => integerAttribute(name, content));
    this.#nodes.set(value, { operator, inputs, outputs: [value], attributes: encoded });
    return value;
  }

  /** As {@link define}, under a new name. */
  add(operator: string, inputs: readonly string[], attributes?: Attributes): string {
    return this.define(`gapslam/${this.#added}`, operator, inputs, attributes);
  }

  constant(tensor: Omit<OnnxTensor, 'name'>, name = `gapslam/${this.#added}`): string {
    this.#added++;
    this.#nodes.delete(name);
    this.#constants.set(name, { ...tensor, name });
    return name;
  }

  integers(values: readonly number[], dims = [values.length], name?: string): string {
    return this.constant({ element: INT64, dims, integers: values }, name);
  }

  filled(dims: readonly number[], value: number): string {
    const numbers = new Float32Array(dims.reduce((length, size) => length * size, 1)).fill(value);
    return this.constant({ element: FLOAT, dims, raw: new Uint8Array(numbers.buffer) });
  }

  /** With all outputs, or only those named. */
  save(only?: readonly string[]): Uint8Array {
    const kept = this.original.outputs.filter(({ name }) => only?.includes(name) ?? true);
    const nodes = new Set<OnnxNode>();
    const initializers = new Set<OnnxTensor>();
    const require = (value: string): void => {
      const [node, tensor] = [this.#nodes.get(value), this.#constants.get(value)];
      if (tensor) initializers.add(tensor);
      if (!node || nodes.has(node)) return;
      for (const input of node.inputs) require(input);
      nodes.add(node);
    };
    for (const { name } of kept) require(name);
    // The runtime works out their shapes again.
    const outputs = kept.map(({ name, type }) => ({
      name,
      type: { tensor: { element: type?.tensor?.element ?? FLOAT } },
    }));
    const edited = { nodes: [...nodes], initializers: [...initializers], inputs: this.inputs, outputs };
    return editGraph(this.#bytes, this.original, edited);
  }
}
