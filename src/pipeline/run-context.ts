import type { Warn } from '../support/errors.js';
import type { DetectionStage } from './detection-stage.js';
import type { OutputFolder } from './output-folder.js';
import type { RunInputs } from './run-inputs.js';
import type { RunOptions } from './run-options.js';

/** One run under way. */
export interface RunContext {
  readonly options: RunOptions;
  readonly inputs: RunInputs;
  readonly folder: OutputFolder;
  /** Absent without images. */
  readonly stage?: DetectionStage;
  /** By `performance.now()`. */
  readonly startedAt: number;
  readonly warnings: ReadonlySet<string>;
  readonly warn: Warn;
}
