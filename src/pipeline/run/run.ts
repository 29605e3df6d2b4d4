import { join } from 'node:path';
import { readRunFolder } from '../../io/run/run-folder.js';
import { DetectionStage } from '../detect/detection-stage.js';
import { surveyOf } from '../survey/survey.js';
import { conclude, titleOf } from './conclude.js';
import { type RunContext, startRun } from './context.js';
import { readRunInputs } from './inputs.js';
import type { RunOptions, RunResult } from './options.js';
import { claimRunFolder } from './run-folder-claim.js';
import { type Tracking, trackOrRecall } from './saved-tracking.js';

/**
 * The whole pipeline, as `gapslam run`: from a video or frames, with or without a trajectory, to a run folder.
 * Rejects with an `InputError`, before any long work, if the input is wrong.
 *
 * @example
 * const { map, trajectory } = await run({ input: 'kitchen.mp4', out: 'out/kitchen' });
 */
export async function run(options: RunOptions): Promise<RunResult> {
  options.signal?.throwIfAborted();
  const started = startRun(options);
  const inputs = await readRunInputs(options, started.warn);
  const { frames, detector, odometry } = inputs;
  const out = options.out ?? join('out', titleOf(options));
  const folder = await claimRunFolder(out, options, inputs.fingerprint);
  if (!folder) return { ...(await readRunFolder(out)), out, reused: true };

  const stage = frames && new DetectionStage(frames, detector, options.cache ?? folder.workFile('detections'), options);
  const context: RunContext = { ...started, inputs, folder, stage };
  try {
    const { survey, milliseconds, keep }: Partial<Tracking> & Pick<Tracking, 'survey'> =
      odometry && !(frames && inputs.config.adjustment.points)
        ? { survey: surveyOf(odometry, frames?.times) }
        : await trackOrRecall(context);
    return { ...(await conclude(context, survey, milliseconds, keep)), out, reused: false };
  } finally {
    await stage?.close();
    await folder.release();
  }
}
