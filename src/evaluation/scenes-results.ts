import type { MapScore } from './map-score.js';
import type { RUNTIME_ROWS } from './paper-figures.js';

/** One row of the accuracy table for one sequence. */
export interface PathScore {
  readonly pairs: number;
  /** Translation RMSE in cm under each alignment. */
  readonly scaleCm: number;
  readonly sim3Cm: number;
  /** The paper's figure for this scene and row, by `scale`. */
  readonly paperScaleCm?: number;
}

export type Runtime = Readonly<Record<(typeof RUNTIME_ROWS)[number]['id'], number>>;

export interface SceneMapScore extends MapScore {
  /** Present where the scan shows up. NaN where the map has none. */
  readonly upErrorDegrees?: number;
}

/** One scene with one odometry. The records go by method (a preset, or `objects-only`); `accuracy` also has `input`. */
export interface SequenceResult {
  readonly scene: number;
  /** Also the folder of its runs. */
  readonly name: string;
  /** Whose poses were refined. */
  readonly odometry: { readonly source: 'trajectory'; readonly file: string } | { readonly source: 'tracker' };
  readonly model?: string;
  readonly accuracy: Readonly<Record<string, PathScore>>;
  readonly runtime: Readonly<Record<string, Runtime>>;
  readonly paperRuntime: Partial<Runtime>;
  /** Present where the scene has its `.ply` and `.label`. */
  readonly maps?: Readonly<Record<string, SceneMapScore>>;
  /** The classes of the scan that the model cannot name, and whose objects are not scored. */
  readonly unknownClasses?: readonly string[];
}

/** The content of `results.json`. */
export interface ScenesResults {
  readonly seed: number;
  readonly sequences: readonly SequenceResult[];
  /** What was not run, and why. `failed` tells a fault from a mere absence. */
  readonly skipped: readonly { readonly name: string; readonly reason: string; readonly failed: boolean }[];
}
