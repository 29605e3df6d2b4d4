import { existsSync } from 'node:fs';
import { classFilter } from '../../detection/classes.js';
import * as sim3 from '../../geometry/sim3.js';
import { identifyFrame } from '../../io/time/frame-clock.js';
import { readTrajectory } from '../../io/trajectory/trajectory.js';
import type { SlamResult } from '../../objects/results.js';
import { InputError } from '../../support/errors.js';
import { DetectionStage } from '../detect/detection-stage.js';
import { conclude } from '../run/conclude.js';
import { type RunStart, startRun } from '../run/context.js';
import { type RunInputs, readRunSettings } from '../run/inputs.js';
import type { Odometry } from '../run/odometry.js';
import type { RunOptions, RunResult } from '../run/options.js';
import { claimRunFolder } from '../run/run-folder-claim.js';
import { OutputFolder } from '../store/output-folder.js';
import { type Survey, surveyOf } from '../survey/survey.js';
import { surveyWatched, surveyWatchedAlong } from '../survey/tracking.js';
import { lensOf } from '../survey/tracking-video.js';
import { withToldIds } from './final-ids.js';
import { Journal } from './journal.js';
import { type Journaled, readJournal, readPlan } from './journal-reader.js';
import { discardStream, journalIn } from './stream-folder.js';

export type Listeners = Pick<RunOptions, 'onProgress' | 'onWarning' | 'onNotice'>;

/** The path that the caller gave, if it gave one. */
function givenPath({ plan, records, detections }: Journaled): Odometry | undefined {
  const rows = records.flatMap(({ time, pose }, frame) =>
    pose && pose.segment === undefined ? { frame, time, worldFromCamera: sim3.applyToPose(sim3.identity, pose) } : [],
  );
  if (rows.length === 0) return undefined;
  const keyframes = rows.flatMap(({ frame }, pose) => (detections.has(frame) ? { pose, frame } : []));
  const poses = rows.map(({ time, worldFromCamera }) => ({ time, worldFromCamera }));
  return { camera: plan.start.camera, poses, keyframes };
}

const isEmpty = (journaled: Journaled): boolean => journaled.tracked.scenes.length === 0 && !givenPath(journaled);

function nothingMapped({ frames: { path, times } }: Journaled): InputError {
  const length = times.length > 1 ? `in ${(times[times.length - 1] - times[0]).toFixed(1)} s` : 'yet';
  const cure = 'Move the camera slowly sideways, in good light and with textured things in view.';
  return new InputError(`has shown no parallax ${length}, so there is no map. ${cure}`, { file: path });
}

function surveyJournal(
  journaled: Journaled,
  { config, seed, odometry }: RunInputs,
  { options, warn }: RunStart,
): Survey {
  const { plan, records, frames, detections, fixedRegions } = journaled;
  const { scenes } = journaled.tracked;
  if (odometry && scenes.length === 0) return surveyOf({ ...odometry, fixedRegions }, frames.times);
  const indices = records.flatMap(({ isKeyframe }, frame) => (isKeyframe || detections.has(frame) ? frame : []));
  const largest = scenes.toSorted((a, b) => b.views.length - a.views.length)[0];
  const lens = largest?.lens ?? lensOf(plan.start, plan.trackedSize, config.tracker);
  const watched = { tracked: { ...journaled.tracked, start: plan.start, lens }, detections, fixedRegions };
  const joining = { config, seed, warn, isWanted: classFilter(options.classes) };
  return odometry
    ? surveyWatchedAlong(frames, indices, watched, odometry, joining)
    : surveyWatched(frames, indices, watched, joining);
}

/** Takes a journal through the stages of `run` that follow tracking, into a folder that has been claimed. */
async function concludeStream(
  journaled: Journaled,
  folder: OutputFolder,
  out: string,
  listeners: Listeners = {},
): Promise<RunResult> {
  const { plan, records, frames, detections } = journaled;
  if (isEmpty(journaled)) throw nothingMapped(journaled);
  const options: RunOptions = { ...plan.options, ...listeners };
  const started = startRun({
    ...options,
    onWarning: (text) => journaled.warnings.includes(text) || options.onWarning?.(text),
  });
  for (const warning of journaled.warnings) started.warn(warning);
  const odometry = givenPath(journaled);
  const inputs: RunInputs = {
    ...(await readRunSettings(options, started.warn)),
    config: plan.config,
    frames,
    odometry,
    camera: plan.start.camera,
    given: odometry?.keyframes.map(({ frame = 0 }) => ({
      ...identifyFrame(frames, frame),
      detections: detections.get(frame) ?? [],
    })),
    groundTruth: options.groundTruth === undefined ? undefined : await readTrajectory(options.groundTruth),
    fingerprint: plan.fingerprint,
  };
  for (const scene of journaled.later) scene.earlier = inputs.earlier?.scene;
  const live = {
    seconds: Number((frames.times[records.length - 1] - frames.times[0]).toFixed(3)),
    frames: records.length,
    dropped: records.filter(({ isDropped }) => isDropped).length,
    placed: records.filter(({ pose }) => pose && !(plan.keepsToMap && pose.segment !== 0)).length,
  };
  const stage = new DetectionStage(frames, detections, '', options);
  const record = { command: 'live', live, inputs: plan.inputs, model: plan.model } as const;
  const rename = (result: SlamResult): SlamResult => withToldIds(result, journaled.told);
  const context = { ...started, inputs, folder, stage, title: plan.title, record, rename };
  return { ...(await conclude(context, surveyJournal(journaled, inputs, started))), out, reused: false };
}

/** Turns the journal in a claimed folder into its results. A journal from which none can ever come is removed. */
export async function finishStream(folder: OutputFolder, out: string, listeners?: Listeners): Promise<RunResult> {
  const journaled = await readJournal(journalIn(out));
  if (isEmpty(journaled)) await discardStream(out);
  const result = await concludeStream(journaled, folder, out, listeners).catch((error: unknown) => {
    const { plan, later } = journaled;
    if (!(error instanceof InputError) || plan.options.map === undefined || later.length > 0 || isEmpty(journaled))
      throw error;
    // A stream can't be run again, so one that is refused as another place is not thrown away.
    const [{ map: _map, locateOnly: _locateOnly, ...options }, { map: _path, ...inputs }] = [plan.options, plan.inputs];
    new Journal(journalIn(out)).begin({ ...plan, options, inputs, keepsToMap: false });
    throw new InputError(`${error.message} To keep it as a map of its own: gapslam live --out ${out}`);
  });
  await discardStream(out);
  return result;
}

/** Writes what a stream has so far to another folder than its own. */
export async function saveStream(journal: string, out: string, force?: boolean): Promise<RunResult> {
  const { options } = await readPlan(journal);
  const folder = (await claimRunFolder(out, { ...options, force }, '')) as OutputFolder;
  try {
    return await concludeStream(await readJournal(journal), folder, out);
  } finally {
    await folder.release();
  }
}

/** Makes a run folder of what a stream that was cut off has left in `out`. */
export async function recoverStream(out: string, listeners?: Listeners): Promise<RunResult> {
  if (!existsSync(journalIn(out))) {
    throw new InputError(
      'holds no live session that was cut off. To start one, name a source, such as 0 for a webcam.',
      {
        file: out,
      },
    );
  }
  // Whatever else the folder holds, the stream had leave to replace it.
  const folder = (await OutputFolder.claim(out, { fingerprint: '', force: true })) as OutputFolder;
  try {
    return await finishStream(folder, out, listeners);
  } finally {
    await folder.release();
  }
}
