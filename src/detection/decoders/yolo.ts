import type { Box } from '../../objects/mask.js';
import { fitInside, imageBoxFromInput, imageTensor, UNIT_RANGE } from '../image-tensor.js';
import { gridOverInput } from '../mask-tracing.js';
import { freeInputSize } from '../rewrite/free-size.js';
import { GraphEditor } from '../rewrite/graph-editor.js';
import { splitLayersNotTensors } from '../rewrite/layers.js';
import { streamlineMaskHead } from '../rewrite/mask-head.js';
import { RuntimeFailure } from '../session.js';
import type { Tensor } from '../session-worker.js';
import type { Signature } from '../signature.js';
import { boxFromCentre, type Decoder, type Family, LayoutMismatch, numbersOf, takesImage } from './decoder.js';
import { combinePrototypes, maskWindow } from './yolo-masks.js';

/** Ultralytics' own defaults for prediction. */
const NORMALIZATION = { ...UNIT_RANGE, padding: 114 / 255 };
const SUPPRESSION_OVERLAP = 0.7;
const MAX_DETECTIONS = 300;

interface Prediction {
  readonly classId: number;
  readonly score: number;
  /** In input pixels. */
  readonly box: Box;
  /** Where the mask coefficients start in the output, and how far apart they lie. */
  readonly offset: number;
  readonly step: number;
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
    const fit = { shape: inputs[0].shape, longSide: Math.max(...sides), stride, centred: true };
    const findWith =
      (leastPadding: boolean, maskReach?: number): Decoder['find'] =>
      async (image, minScore, run) => {
        const placement = fitInside(image, { ...fit, leastPadding });
        const window = maskReach === undefined ? undefined : maskWindow(placement, maskReach);
        const pixels = await imageTensor(image, placement, NORMALIZATION);
        const results = await run(0, { [inputs[0].name]: pixels, ...window?.feeds });
        const output = results[head.name];
        const basis = prototypes && results[prototypes.name];
        const grid = basis && gridOverInput(placement, basis.dims, window?.box);
        const length = basis?.dims[1] ?? 0;
        return (endToEnd ? readRows : readAnchors)(output, length, minScore).map(
          ({ classId, score, box, offset, step }) => {
            const coefficients = Array.from({ length }, (_, channel) => Number(output.data[offset + channel * step]));
            return {
              classId,
              score,
              box: imageBoxFromInput(placement, box),
              mask: basis && grid && ((inside) => combinePrototypes(coefficients, basis, grid, inside, image)),
            };
          },
        );
      };
    const decoder: Decoder = {
      layout: `yolo${prototypes ? '-seg' : ''}${endToEnd ? '-end-to-end' : ''}`,
      classCounts: classCount === undefined ? undefined : [classCount],
      usualLabels: classCount === 80 ? 'coco' : undefined,
      find: findWith(false),
    };
    return {
      ...decoder,
      streamline(exported, leastPadding) {
        const graph = metadata.has('stride') ? GraphEditor.open(exported) : undefined;
        if (!graph) return undefined;
        splitLayersNotTensors(graph);
        // A window is worked out for prototypes of a quarter of the input's size. Free sizes have no padding to leave out.
        const isQuarter = [2, 3].every((axis) => 4 * Number(prototypes?.shape[axis]) === inputs[0].shape[axis]);
        const reach = prototypes && streamlineMaskHead(graph, prototypes.name, isQuarter);
        const padded = findWith(false, reach);
        const find =
          leastPadding && freeInputSize(graph, stride) ? withFallback(findWith(true, reach), padded) : padded;
        return graph.isEdited ? { bytes: graph.save(), decoder: { ...decoder, find } } : undefined;
      },
    };
  },
};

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

/** Rows of x1, y1, x2, y2, score, class and coefficients. One object may come twice, under two classes. */
function readRows(output: Tensor, coefficients: number, minScore: number): Prediction[] {
  const data = numbersOf(output);
  const columns = 6 + coefficients;
  if (output.dims[2] !== columns) throw new LayoutMismatch(`rows of ${output.dims[2]} values, not ${columns}`);
  const predictions: Prediction[] = [];
  for (let start = 0; start < data.length; start += columns) {
    const score = data[start + 4];
    if (!(score >= minScore && score > 0)) continue;
    const box: Box = [data[start], data[start + 1], data[start + 2], data[start + 3]];
    predictions.push({ classId: data[start + 5], score, box, offset: start + 6, step: 1 });
  }
  return predictions;
}

/** A column per anchor, of cx, cy, w, h, class scores and coefficients. */
function readAnchors(output: Tensor, coefficients: number, minScore: number): Prediction[] {
  const data = numbersOf(output);
  const [, rows, anchors] = output.dims;
  const classCount = rows - 4 - coefficients;
  const best = new Map<number, Prediction>();
  const end = (4 + classCount) * anchors;
  for (let index = 4 * anchors; index < end; index++) {
    const score = data[index];
    if (!(score >= minScore)) continue;
    const anchor = index % anchors;
    if (score <= (best.get(anchor)?.score ?? 0)) continue;
    const box = boxFromCentre(
      data[anchor],
      data[anchors + anchor],
      data[2 * anchors + anchor],
      data[3 * anchors + anchor],
    );
    best.set(anchor, { classId: Math.floor(index / anchors) - 4, score, box, offset: end + anchor, step: anchors });
  }
  return suppressNonMaxima([...best.values()]);
}

function suppressNonMaxima(predictions: Prediction[]): Prediction[] {
  const kept: Prediction[] = [];
  for (const prediction of predictions.sort((a, b) => b.score - a.score)) {
    const repeats = (other: Prediction): boolean =>
      other.classId === prediction.classId && intersectionOverUnion(other.box, prediction.box) > SUPPRESSION_OVERLAP;
    if (!kept.some(repeats) && kept.push(prediction) === MAX_DETECTIONS) break;
  }
  return kept;
}

function intersectionOverUnion(a: Box, b: Box): number {
  const width = Math.max(0, Math.min(a[2], b[2]) - Math.max(a[0], b[0]));
  const height = Math.max(0, Math.min(a[3], b[3]) - Math.max(a[1], b[1]));
  return (width * height) / ((a[2] - a[0]) * (a[3] - a[1]) + (b[2] - b[0]) * (b[3] - b[1]) - width * height);
}
