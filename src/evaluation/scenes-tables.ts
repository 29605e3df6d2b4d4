import { spreadsheetCsv } from '../export/csv.js';
import { mean } from '../support/statistics.js';
import { ACCURACY_ROWS, paperFigure, RUNTIME_ROWS } from './paper-figures.js';
import type { SceneMapScore, ScenesResults, SequenceResult } from './scenes-results.js';
import { fixed, markdownTable } from './tables.js';

const METHODS = ['paper', 'objects-only', 'default'];

type Cell = string | number | undefined;

/** A title, and a cell for each row. */
type Column = readonly string[];

const fromColumns = (columns: readonly Column[]): string =>
  markdownTable(columns[0].map((_, row) => columns.map((column) => column[row])));

const odometryOf = ({ odometry }: SequenceResult): string =>
  odometry.source === 'tracker' ? "gapslam's built-in tracker" : odometry.file;

/** Each scene's own columns, followed by the paper's where it has one. */
function besidePaper(
  sequences: readonly SequenceResult[],
  ours: (sequence: SequenceResult) => Column[],
  paper: (scene: number) => string[],
): Column[] {
  return [...new Set(sequences.map(({ scene }) => scene))].flatMap((scene) => {
    const published = paper(scene);
    const columns = sequences.filter((sequence) => sequence.scene === scene).flatMap(ours);
    return published.some((cell) => /\d/.test(cell))
      ? [...columns, [`The paper's scene ${scene}`, ...published]]
      : columns;
  });
}

function accuracyTable(sequences: readonly SequenceResult[], error: 'scaleCm' | 'sim3Cm'): string {
  const rows = ACCURACY_ROWS.filter(({ id }) => id in sequences[0].accuracy);
  const columns = besidePaper(
    sequences,
    ({ name, accuracy }) => [[name, ...rows.map(({ id }) => fixed(accuracy[id][error], 2))]],
    (scene) => (error === 'scaleCm' ? rows.map((row) => fixed(paperFigure(row, scene), 1)) : []),
  );
  return fromColumns([['Method', ...rows.map(({ title }) => title)], ...columns]);
}

function runtimeTable(sequences: readonly SequenceResult[], preset: string): string {
  const columns = besidePaper(
    sequences,
    ({ name, runtime }) => [[name, ...RUNTIME_ROWS.map(({ id, decimals }) => fixed(runtime[preset][id], decimals))]],
    (scene) => RUNTIME_ROWS.map((row) => fixed(paperFigure(row, scene), Math.min(1, row.decimals))),
  );
  return fromColumns([['Item', ...RUNTIME_ROWS.map(({ title }) => title)], ...columns]);
}

/** Heading, CSV column, decimals, and the figure. */
const MAP_COLUMNS: readonly (readonly [string, string, number, (score: SceneMapScore) => number | undefined])[] = [
  ['Precision', 'precision', 2, ({ precision }) => precision],
  ['Recall', 'recall', 2, ({ recall }) => recall],
  ['Duplicates', 'duplicates', 0, ({ duplicates }) => duplicates],
  ['Median error (cm)', 'median_error_cm', 1, ({ positionError }) => 100 * positionError.median],
  ['Mean 3D IoU', 'mean_iou', 2, ({ boxes }) => boxes?.meanIou],
  ['Median size error (cm)', 'median_size_error_cm', 1, ({ boxes }) => boxes && 100 * boxes.sizeError.median],
  ['Up (°)', 'up_error_degrees', 1, ({ upErrorDegrees }) => upErrorDegrees],
];

/** Over all sequences: how many objects of each class were found, and their mean IoU with a missed one as 0. */
function classTable(sequences: readonly SequenceResult[]): string {
  const outcomes = (method: string): { label: string; found: boolean; iou?: number }[] =>
    sequences.flatMap(({ maps }) => {
      const { objects = [], missed = [], boxes } = maps?.[method] ?? {};
      return [
        ...objects.flatMap(({ verdict, truth }) =>
          verdict === 'matched' && truth ? { label: truth.label, found: true, iou: truth.box?.iou } : [],
        ),
        ...missed.map(({ label }) => ({ label, found: false, iou: boxes && 0 })),
      ];
    });
  const labels = [...new Set(outcomes('default').map(({ label }) => label))].sort();
  const columns = METHODS.map((method) => [
    `${method}: found, IoU`,
    ...labels.map((wanted) => {
      const own = outcomes(method).filter(({ label }) => label === wanted);
      const found = own.filter((outcome) => outcome.found).length;
      return `${found} of ${own.length}, ${fixed(mean(own.flatMap(({ iou }) => iou ?? [])), 2)}`;
    }),
  ]);
  return fromColumns([['Class', ...labels], ...columns]);
}

function mapTables(sequences: readonly SequenceResult[]): string[] {
  const rows = sequences.flatMap(({ name, maps = {} }) =>
    Object.entries(maps).map(([method, score]) => [
      ...[name, method],
      ...MAP_COLUMNS.map(([, , decimals, figure]) => fixed(figure(score), decimals)),
    ]),
  );
  if (rows.length === 0) return ['No scene has both its .ply and .label, so no map was scored.\n'];
  const unknown = [...new Set(sequences.flatMap(({ unknownClasses = [] }) => unknownClasses))];
  return [
    markdownTable([['Sequence', 'Method', ...MAP_COLUMNS.map(([heading]) => heading)], ...rows]),
    classTable(sequences),
    ...(unknown.length > 0 ? [`Not scored, as the model has no such class: ${unknown.join(', ')}.\n`] : []),
  ];
}

export function scenesMarkdown({ sequences, skipped }: ScenesResults): string {
  const described = sequences.map((sequence) => [
    sequence.name,
    odometryOf(sequence),
    sequence.model ?? '',
    String(sequence.accuracy.input.pairs),
  ]);
  return [
    '# RGB-D Scenes v2\n',
    markdownTable([['Sequence', 'Odometry', 'Detector', 'Poses scored'], ...described]),
    "The paper's columns are the published figures (Huang and Leonard, IROS 2023), from its authors' own",
    'ORB-SLAM3 runs, the Detic detector and their laptop. All other columns were measured by this run.\n',
    "## Path error in cm, `scale` alignment (the paper's)\n",
    accuracyTable(sequences, 'scaleCm'),
    '## Path error in cm, `sim3` alignment\n',
    accuracyTable(sequences, 'sim3Cm'),
    ...METHODS.flatMap((method) => [`## Runtime, ${method}\n`, runtimeTable(sequences, method)]),
    '## Maps\n',
    ...mapTables(sequences),
    ...(skipped.length > 0
      ? ['## Not run\n', markdownTable([['Sequence', 'Why'], ...skipped.map(({ name, reason }) => [name, reason])])]
      : []),
  ].join('\n');
}

/** By file name. Each has one row per measurement. */
export function scenesCsv({ sequences }: ScenesResults): Record<string, string> {
  const known = (value?: number): Cell => (Number.isNaN(value) ? undefined : value);
  const table = (header: readonly string[], rowsOf: (sequence: SequenceResult) => Cell[][]): string =>
    spreadsheetCsv([
      ['scene', 'sequence', 'odometry', 'preset', ...header],
      ...sequences.flatMap((sequence) =>
        rowsOf(sequence).map((row) => [sequence.scene, sequence.name, odometryOf(sequence), ...row]),
      ),
    ]);
  return {
    'accuracy.csv': table(['pairs', 'scale_cm', 'sim3_cm', 'paper_scale_cm'], ({ accuracy }) =>
      Object.entries(accuracy).map(([preset, score]) => [
        preset,
        score.pairs,
        score.scaleCm,
        score.sim3Cm,
        score.paperScaleCm,
      ]),
    ),
    'runtime.csv': table(['item', 'value', 'paper_value'], ({ runtime, paperRuntime }) =>
      METHODS.flatMap((preset) => RUNTIME_ROWS.map(({ id }) => [preset, id, runtime[preset][id], paperRuntime[id]])),
    ),
    'maps.csv': table(
      MAP_COLUMNS.map(([, column]) => column),
      ({ maps = {} }) =>
        Object.entries(maps).map(([preset, score]) => [
          preset,
          ...MAP_COLUMNS.map(([, , , figure]) => known(figure(score))),
        ]),
    ),
  };
}
