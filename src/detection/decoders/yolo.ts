import { fitInside, imageBoxFromInput, imageTensor, UNIT_RANGE } from '../image-tensor.js';
import { gridOverInput } from '../mask-tracing.js';
import { freeInputSize } from '../rewrite/free-size.js';
import { GraphEditor } from '../rewrite/graph-editor.js';
import { splitLayersNotTensors } from '../rewrite/layers.js';
import { streamlineMaskHead } from '../rewrite/mask-head.js';
import { RuntimeFailure } from '../session.js';
import type { Signature, TensorSignature } from '../signature.js';
import { type Candidate, type Decoder, type Family, type Streamlined, takesImage } from './decoder.js';
import { combinePrototypes, maskWindow } from './yolo-masks.js';
import { readAnchors, readRows } from './yolo-predictions.js';

/** Ultralytics' own. */
const NORMALIZATION = { ...UNIT_RANGE, padding: 114 / 255 };

/** How to feed and read one network. */
interface Network {
  readonly input: TensorSignature;
  readonly head: TensorSignature;
  readonly prototypes?: TensorSignature;
  readonly endToEnd: boolean;
  readonly longSide: number;
  readonly stride: number;
  /** Set once the graph has been rewritten to allow it. */
  readonly leastPadding?: boolean;
  /** Set once its mask head takes a window: see `maskWindow`. */
  readonly maskReach?: number;
}

export const yolo: Family = {
  description:
    'YOLOv8/11-seg and YOLOE ([1,4+classes+32,anchors], [1,32,H/4,W/4]); end-to-end YOLO26-seg and nms=True ' +
    'exports ([1,300,38], [1,32,H/4,W/4]); the same without masks',

  recognize(signature: Signature): Decoder | undefined {
    const { inputs, outputs, metadata } = signature;
    const head = outputs.find(({ shape }) => shape.length === 3);
    const prototypes = outputs.find(({ shape }) => shape.length === 4);
    if (inputs.length !== 1 || !takesImage(signature) || !head || outputs.length !== (prototypes ? 2 : 1)) return;
    if (outputs.some(({ type }) => type !== 'float32')) return;
    // Pose and oriented-box heads have the shape of a detector's with more classes.
    if (!['detect', 'segment'].includes(metadata.get('task') ?? 'detect')) return;

    const coefficients = prototypes ? (prototypes.shape[1] ?? 32) : 0;
    const [, rows, columns] = head.shape;
    const endToEnd =
      columns === 6 + coefficients ||
      metadata.get('end2end') === 'True' ||
      /'nms': True/.test(metadata.get('args') ?? '');
    const classCount = endToEnd || rows === undefined ? undefined : rows - 4 - coefficients;
    // YOLOv5 and its kin put the anchors first, and add an objectness score.
    const anchorsFirst = rows !== undefined && rows > (columns ?? rows) && !metadata.has('task');
    if (endToEnd ? (columns ?? 6 + coefficients) !== 6 + coefficients : anchorsFirst || (classCount ?? 1) < 1) return;

    const sides = (metadata.get('imgsz')?.match(/\d+/g) ?? [640]).map(Number);
    const stride = Number(metadata.get('stride')) || 32;
    const network = { input: inputs[0], head, prototypes, endToEnd, longSide: Math.max(...sides), stride };
    const decoder: Decoder = {
      layout: `yolo${prototypes ? '-seg' : ''}${endToEnd ? '-end-to-end' : ''}`,
      classCounts: classCount === undefined ? undefined : [classCount],
      usualLabels: classCount === 80 ? 'coco' : undefined,
      find: finderFor(network),
    };
    if (!metadata.has('stride')) return decoder;
    return { ...decoder, streamline: (bytes, leastPadding) => streamline(decoder, network, bytes, leastPadding) };
  },
};

function finderFor({ input, head, prototypes, endToEnd, maskReach, ...fit }: Network): Decoder['find'] {
  return async (image, minScore, run) => {
    const placement = fitInside(image, { ...fit, shape: input.shape, centred: true });
    const window = maskReach === undefined ? undefined : maskWindow(placement, maskReach);
    const pixels = await imageTensor(image, placement, NORMALIZATION);
    const results = await run(0, { [input.name]: pixels, ...window?.feeds });
    const output = results[head.name];
    const basis = prototypes && results[prototypes.name];
    const grid = basis && gridOverInput(placement, basis.dims, window?.box);
    const length = basis?.dims[1] ?? 0;
    const predictions = (endToEnd ? readRows : readAnchors)(output, length, minScore);
    return predictions.map(({ classId, score, box, offset, step }): Candidate => {
      const coefficients = Array.from({ length }, (_, channel) => Number(output.data[offset + channel * step]));
      return {
        classId,
        score,
        box: imageBoxFromInput(placement, box),
        mask: basis && grid && ((inside) => combinePrototypes(coefficients, basis, grid, inside, image)),
      };
    });
  };
}

function streamline(
  decoder: Decoder,
  network: Network,
  bytes: Uint8Array,
  leastPadding: boolean,
): Streamlined | undefined {
  const graph = GraphEditor.open(bytes);
  if (!graph) return undefined;
  const { input, prototypes, stride } = network;
  splitLayersNotTensors(graph);
  // A window is worked out for prototypes of a quarter of the input's size. Free sizes have no padding to leave out.
  const isQuarter = [2, 3].every((axis) => 4 * Number(prototypes?.shape[axis]) === input.shape[axis]);
  const lean = { ...network, maskReach: prototypes && streamlineMaskHead(graph, prototypes.name, isQuarter) };
  const find =
    leastPadding && freeInputSize(graph, stride)
      ? withFallback(finderFor({ ...lean, leastPadding }), finderFor(lean))
      : finderFor(lean);
  return graph.isEdited ? { bytes: graph.save(), decoder: { ...decoder, find } } : undefined;
}

/**
 * A rewritten network may refuse a size: a very narrow image has fewer anchors than an end-to-end head picks, and an
 * unusual layer may hold the exported size in a way that the rewrite misses. Such images get the exported size.
 */
function withFallback(trimmed: Decoder['find'], padded: Decoder['find']): Decoder['find'] {
  const refused = new Set<number>();
  return async (image, minScore, run) => {
    const proportions = image.width / image.height;
    try {
      if (!refused.has(proportions)) return await trimmed(image, minScore, run);
    } catch (error) {
      if (!(error instanceof RuntimeFailure)) throw error;
      refused.add(proportions);
    }
    return padded(image, minScore, run);
  };
}
