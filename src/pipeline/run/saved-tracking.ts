import { readFile } from 'node:fs/promises';
import { classFilter } from '../../detection/classes.js';
import type { FrameSource } from '../../io/frames/frames.js';
import { packScene, readScene } from '../../io/run/scene-file.js';
import { writeFileAtomically } from '../../support/atomic-write.js';
import type { Survey } from '../survey/survey.js';
import type { RunContext } from './context.js';
import type { Odometry } from './odometry.js';
import { spotterOf } from './spotting.js';

export interface Tracking {
  readonly survey: Survey;
  /** The detector works meanwhile. */
  readonly milliseconds: number;
  /** Saves the survey for the run that takes this one up. Absent once it is saved. */
  readonly keep?: () => Promise<void>;
}

/** Tracking that took longer is saved at once, against a kill. Saving costs a fiftieth of that time. */
const WORTH_SAVING_MS = 30_000;

/** What is saved beside the scene. */
interface Notes {
  readonly odometry: Odometry;
  /** Those of the run so far. A resumed run repeats them. */
  readonly warnings: readonly string[];
}

async function track(context: RunContext): Promise<Tracking> {
  const { surveyAlong, surveyVideo } = await import('../survey/tracking.js');
  const { options, inputs, warn } = context;
  const { signal, onProgress } = options;
  const { camera, config, seed, odometry } = inputs;
  const start = performance.now();
  const frames = inputs.frames as FrameSource;
  const settings = {
    ...{ camera, config, seed, signal, onProgress, warn },
    masked: inputs.masked,
    known: inputs.earlier?.scene,
    cameraIsGuess: options.fov !== undefined,
    spotter: spotterOf(context),
    isWanted: classFilter(options.classes),
  };
  const survey = await (odometry ? surveyAlong(frames, odometry, settings) : surveyVideo(frames, settings));
  return { survey, milliseconds: performance.now() - start };
}

/** The tracker's scene: that of an interrupted run with the same fingerprint, or else a new one. */
export async function trackOrRecall(context: RunContext): Promise<Tracking> {
  const name = `tracking-${context.inputs.fingerprint.slice(0, 32)}`;
  const [notesFile, sceneFile] = ['json', 'bin.gz'].map((extension) => context.folder.workFile(`${name}.${extension}`));
  const recall = async (): Promise<Notes & Survey> => ({
    ...JSON.parse(await readFile(notesFile, 'utf8')),
    scene: await readScene(sceneFile),
  });
  const saved = await recall().catch(() => undefined);
  if (saved) {
    context.options.onNotice?.('Using the saved camera path.');
    for (const warning of saved.warnings) context.warn(warning);
    return { survey: { odometry: saved.odometry, scene: saved.scene }, milliseconds: 0 };
  }
  const { survey, milliseconds } = await track(context);
  const notes = JSON.stringify({ odometry: survey.odometry, warnings: [...context.warnings] } satisfies Notes);
  const keep = async (): Promise<void> => {
    await writeFileAtomically(sceneFile, await packScene(survey.scene));
    await writeFileAtomically(notesFile, notes);
  };
  const isCostly = milliseconds > WORTH_SAVING_MS;
  if (isCostly) await keep();
  // Parsed again, so that a resumed run sees exactly what an unbroken one does.
  return {
    survey: { ...survey, odometry: JSON.parse(notes).odometry },
    milliseconds,
    keep: isCostly ? undefined : keep,
  };
}
