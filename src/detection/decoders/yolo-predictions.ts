import { overlapOverUnion } from '../../scene/image-boxes.js';
import type { Box } from '../../scene/mask.js';
import type { Tensor } from '../session-worker.js';
import { boxFromCentre, LayoutMismatch, numbersOf } from './decoder.js';

/** Ultralytics' own defaults for prediction. */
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

/** Rows of x1, y1, x2, y2, score, class and coefficients. One object may come twice, under two classes. */
export function readRows(output: Tensor, coefficients: number, minScore: number): Prediction[] {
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
export function readAnchors(output: Tensor, coefficients: number, minScore: number): Prediction[] {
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
      other.classId === prediction.classId && overlapOverUnion(other.box, prediction.box) > SUPPRESSION_OVERLAP;
    if (!kept.some(repeats) && kept.push(prediction) === MAX_DETECTIONS) break;
  }
  return kept;
}
