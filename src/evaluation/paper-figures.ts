/** The scenes of RGB-D Scenes v2 that the paper reports, in the order of the figures below. */
export const PAPER_SCENES: readonly number[] = [1, 2, 3, 4, 9, 10];

/** A row of the accuracy table. `id` is `input`, `objects-only` or a preset; `paper` is the published RMSE in cm, by `scale`. */
interface AccuracyRow {
  readonly id: string;
  readonly title: string;
  readonly paper?: readonly number[];
  readonly ablation?: boolean;
}

/** Huang and Leonard, IROS 2023, Table II. */
export const ACCURACY_ROWS: readonly AccuracyRow[] = [
  { id: 'input', title: 'Input', paper: [1.9, 2.2, 2.0, 2.0, 2.6, 3.7] },
  { id: 'paper', title: 'GAPSLAM, paper preset', paper: [0.9, 1.0, 0.7, 1.2, 0.7, 2.6] },
  { id: 'objects-only', title: 'GAPSLAM, objects only' },
  { id: 'default', title: 'GAPSLAM, default' },
  ...[
    { id: 'paper-no-preprocessing', title: 'no pre-processing', paper: [1.0, 1.0, 0.8, 1.4, 2.4, 2.7] },
    { id: 'paper-no-sample-association', title: 'no sample-based association', paper: [0.9, 1.0, 0.7, 1.2, 0.8, 2.6] },
    { id: 'paper-no-reinitialization', title: 'no re-initialisation', paper: [0.9, 1.0, 0.8, 1.3, 0.7, 2.6] },
    { id: 'paper-all-disabled', title: 'all three disabled', paper: [1.0, 2.2, 0.9, 1.3, 4.2, 2.7] },
  ].map((row) => ({ ...row, title: `Paper preset, ${row.title}`, ablation: true })),
];

/** Table III, then the stages that it doesn't time. Times are ms per keyframe; the paper's are of Python on a laptop. */
export const RUNTIME_ROWS = [
  { id: 'online', title: 'Time per keyframe (ms)', decimals: 2, paper: [43.2, 28.6, 29.7, 32.1, 23.9, 19.7] },
  { id: 'preprocess', title: '– pre-processing', decimals: 2, paper: [4.2, 2.7, 2.2, 3.0, 1.5, 1.1] },
  { id: 'associate', title: '– data association', decimals: 2, paper: [6.2, 4.6, 7.6, 7.2, 7.0, 4.8] },
  { id: 'inference', title: '– GAPSLAM', decimals: 2, paper: [32.8, 21.3, 21.2, 21.9, 15.4, 13.9] },
  { id: 'reinitialize', title: '– – re-initialisation', decimals: 2, paper: [3.2, 2.4, 1.6, 1.4, 1.0, 1.3] },
  { id: 'smooth', title: '– – Gaussian approximation', decimals: 2, paper: [8.8, 6.1, 7.6, 8.8, 4.8, 3.7] },
  { id: 'sample', title: '– – samples', decimals: 2, paper: [13.6, 8.0, 6.8, 6.2, 4.7, 5.5] },
  { id: 'detections', title: 'Detections per keyframe', decimals: 1, paper: [5.1, 5.0, 5.2, 5.0, 2.8, 3.0] },
  { id: 'keyframes', title: 'Keyframes', decimals: 0, paper: [99, 95, 108, 109, 96, 87] },
  { id: 'objects', title: 'Objects', decimals: 0, paper: [8, 7, 8, 8, 4, 3] },
  { id: 'track', title: 'Tracking points (ms per keyframe)', decimals: 1, paper: [] },
  { id: 'refine', title: 'Final pass (ms per keyframe)', decimals: 2, paper: [] },
  { id: 'detect', title: 'Detector (ms per keyframe)', decimals: 1, paper: [] },
] as const;

export const paperFigure = ({ paper }: { readonly paper?: readonly number[] }, scene: number): number | undefined =>
  paper?.[PAPER_SCENES.indexOf(scene)];
