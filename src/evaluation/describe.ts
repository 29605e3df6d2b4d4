import { FORMAT_VERSION, formatJson } from '../io/run/run-files.js';
import { ALIGNMENTS, type Alignment } from './alignment-names.js';
import type { MapComparison, PathComparison } from './compare-files.js';
import type { ErrorSummary } from './error-summary.js';
import type { BoxFit } from './map-score.js';
import { fixed, markdownTable, significant } from './tables.js';

const STATISTICS = ['rmse', 'mean', 'median', 'std', 'min', 'max'] as const;

/** Scores as JSON, in which a statistic of nothing is null. */
export const formatScores = (scores: object): string =>
  formatJson(JSON.parse(JSON.stringify({ formatVersion: FORMAT_VERSION, ...scores })));

function errorTable(rows: Readonly<Record<string, ErrorSummary>>): string {
  const body = Object.entries(rows).map(([name, summary]) => [
    name,
    ...STATISTICS.map((key) => significant(summary[key])),
  ]);
  return markdownTable([['Error', ...STATISTICS], ...body]);
}

function alignmentLine(align: Alignment, scale: number): string {
  const factor = align === 'sim3' || align === 'scale' ? `; scale ${significant(scale)}` : '';
  return `Alignment: ${align} (${ALIGNMENTS[align]}${factor})`;
}

export function describePathComparison(result: PathComparison): string {
  return [
    alignmentLine(result.align, result.truthFromEstimate.scale),
    `Matched: ${result.pairs} poses, of ${result.estimatePoses} estimated and ${result.truthPoses} true`,
    "Lengths are in the truth's unit. RPE is from each matched pose to the next.",
    '',
    errorTable({
      'APE, position': result.ape,
      'RPE, position': result.rpe,
      'APE, degrees': result.apeDegrees,
      'RPE, degrees': result.rpeDegrees,
    }),
  ].join('\n');
}

const lengths = (size?: readonly number[]): string =>
  size?.map((length) => Number(length.toPrecision(3))).join(' × ') ?? '–';

const fitCells = (fit?: BoxFit): string[] =>
  fit ? [fit.inside ? 'yes' : 'no', fixed(fit.iou, 2), lengths(fit.size), lengths(fit.trueSize)] : ['', '', '', ''];

function objectTable({ objects, missed, boxes }: MapComparison): string {
  const header = ['Mapped object', 'Verdict', 'True object, or the nearest', 'Distance'];
  const rows = [
    [...header, 'Inside', '3D IoU', 'Size', 'True size'],
    ...objects.map(({ id, label, verdict, truth }) => [
      `${id} ${label}`,
      verdict === 'matched' && !truth?.labelAgrees ? 'matched, other label' : verdict,
      truth ? `${truth.index} ${truth.label}` : '',
      truth ? significant(truth.distance) : '',
      ...fitCells(verdict === 'matched' || verdict === 'duplicate' ? truth?.box : undefined),
    ]),
    ...missed.map(({ index, label }) => ['', 'missed', `${index} ${label}`, '', ...fitCells()]),
  ];
  return markdownTable(boxes ? rows : rows.map((row) => row.slice(0, header.length)));
}

export function describeMapScore(score: MapComparison): string {
  const { boxes, upErrorDegrees: upError } = score;
  return [
    alignmentLine(score.align, score.truthFromMap.scale),
    ...(score.groundTruth ? [`Matched: ${score.pairs} poses of ${score.groundTruth}`] : []),
    `Precision: ${fixed(score.precision, 3)} (${score.matched} of ${score.mapped} mapped objects)`,
    `Recall: ${fixed(score.recall, 3)} (${score.matched} of ${score.trueObjects} true objects)`,
    `Duplicates: ${score.duplicates}`,
    `Label accuracy: ${fixed(score.labelAccuracy, 3)}`,
    ...(boxes
      ? [
          `Mean 3D IoU: ${fixed(boxes.meanIou, 3)} (over ${boxes.trueBoxes} true boxes; a missed one counts as 0)`,
          `Positions inside their true box: ${boxes.inside} of ${boxes.trueBoxes}`,
        ]
      : []),
    ...(upError === undefined
      ? []
      : [`Up: ${Number.isNaN(upError) ? 'the map has none' : `${fixed(upError, 2)}° off`}`]),
    '',
    errorTable({
      "Position, in the truth's unit": score.positionError,
      ...(boxes && {
        "Size, in the truth's unit": boxes.sizeError,
        'Longest side, as a share of it': boxes.longestSideError,
      }),
    }),
    objectTable(score),
  ].join('\n');
}
