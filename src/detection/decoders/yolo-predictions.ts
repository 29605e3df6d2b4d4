import { overlapOverUnion } from '../../scene/image-boxes.js';
import type { Box } from '../../scene/mask.js';
import type { Tensor } from '../session-worker.js';
import { boxFromCentre, LayoutMismatch, numbersOf } from './decoder.js';

/** Ultralytics' own defaults for prediction. */
const SUPPRESSION_OVERLAP = 0.7;
const MAX_DETECTIONS = 300;
/** A quantised network may round a little below 0. Logits go far below. */
const LEAST_SCORE = -0.1;

interface Prediction {
  readonly classId: number;
  readonly score: number;
  /** In input pixels. */
  readonly box: Box;
  /** Where the mask coefficients start in the output, and how far apart they lie. */
  readonly offset: number;
  readonly step: number;
}

/**
 * Boxes that were meant another way would vanish, and pass for an image with no objects. A real YOLO may turn a weak
 * box inside out now and then, so only a majority counts.
 */
function checkBoxes(boxes: readonly Box[]): void {
  if (boxes.length > 0 && boxes.every((box) => Math.max(...box) < 2))
    throw new LayoutMismatch('boxes from 0 to 1, as RT-DETR does, not in pixels');
  if (2 * boxes.filter(([x1, y1, x2, y2]) => x2 < x1 || y2 < y1).length > boxes.length)
    throw new LayoutMismatch('boxes that are not x1, y1, x2, y2');
}

/** Rows of x1, y1, x2, y2, score, class and coefficients. One object may come twice, under two classes. */
export function readRows(output: Tensor, coefficients: number, minScore: number): Prediction[] {
  const data = numbersOf(output);
  const columns = 6 + coefficients;
  if (output.dims[2] !== columns) throw new LayoutMismatch(`rows of ${output.dims[2]} values, not ${columns}`);
  const predictions: Prediction[] = [];
  const boxes: Box[] = [];
  for (let start = 0; start < data.length; start += columns) {
    const score = data[start + 4];
    const box: Box = [data[start], data[start + 1], data[start + 2], data[start + 3]];
    // Rows are padded with 0, or by some exporters with -1.
    if (score === 0 ? Number.isInteger(data[start + 5]) : score === -1) continue;
    if (!(score > 0 && Number.isInteger(data[start + 5])))
      throw new LayoutMismatch(`a score of ${score} for class ${data[start + 5]}`);
    boxes.push(box);
    if (score < minScore) continue;
    predictions.push({ classId: data[start + 5], score, box, offset: start + 6, step: 1 });
  }
  checkBoxes(boxes);
  return predictions;
}

/** A column per anchor, of cx, cy, w, h, class scores and coefficients. */
export function readAnchors(output: Tensor, coefficients: number, minScore: number): Prediction[] {
  const data = numbersOf(output);
  const [, rows, anchors] = output.dims;
  const classCount = rows - 4 - coefficients;
  const best = new Map<number, Prediction>();
  const end = (4 + classCount) * anchors;
  for (let index = 4 * anchors; index < end; index++) {
    const score = data[index];
    if (score < minScore && score > LEAST_SCORE) continue;
    if (!(score >= minScore)) throw new LayoutMismatch(`a score of ${score}`);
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
  checkBoxes(Array.from(best.values(), ({ box }) => box));
  return suppressNonMaxima([...best.values()]);
}

function suppressNonMaxima(predictions: Prediction[]): Prediction[] {
  const kept: Prediction[] = [];
  for (const prediction of predictions.sort((a, b) => b.score - a.score)) {
    const repeats = (other: Prediction): boolean =>
      other.classId === prediction.classId && overlapOverUnion(other.box, prediction.box) > SUPPRESSION_OVERLAP;
    if (!kept.some(repeats) && kept.push(prediction) === MAX_DETECTIONS) break;
  }
  return kept;
}
