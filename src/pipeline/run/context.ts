import type { Warn } from '../../support/errors.js';
import type { DetectionStage } from '../detect/detection-stage.js';
import type { OutputFolder } from '../store/output-folder.js';
import type { RunInputs } from './inputs.js';
import type { RunOptions } from './options.js';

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
