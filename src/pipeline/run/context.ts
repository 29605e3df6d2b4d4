import type { RunFile } from '../../io/run/run-files.js';
import type { SlamResult } from '../../objects/results.js';
import type { Warn } from '../../support/errors.js';
import type { DetectionStage } from '../detect/detection-stage.js';
import type { OutputFolder } from '../store/output-folder.js';
import type { RunInputs } from './inputs.js';
import type { RunOptions } from './options.js';

/** A run that has begun. */
export interface RunStart {
  readonly options: RunOptions;
  /** By `performance.now()`. */
  readonly startedAt: number;
  readonly warnings: ReadonlySet<string>;
  /** Passes each message on once. */
  readonly warn: Warn;
}

/** One run under way. */
export interface RunContext extends RunStart {
  readonly inputs: RunInputs;
  readonly folder: OutputFolder;
  /** Absent without images. */
  readonly stage?: DetectionStage;
  /** The report's. By default, the input's name. */
  readonly title?: string;
  /** Gives the objects the ids by which a stream's user already knows them. A later visit has the earlier one's. */
  readonly rename?: (result: SlamResult) => SlamResult;
  /** What `run.json` is to say otherwise, of a stream. */
  readonly record?: Partial<Pick<RunFile, 'command' | 'live' | 'model' | 'inputs'>>;
}

export function startRun(options: RunOptions): RunStart {
  const warnings = new Set<string>();
  const warn: Warn = (message) => {
    if (!warnings.has(message)) options.onWarning?.(message);
    warnings.add(message);
  };
  return { options, startedAt: performance.now(), warnings, warn };
}
