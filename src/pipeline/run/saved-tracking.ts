import { readFile } from 'node:fs/promises';
import { classFilter } from '../../detection/classes.js';
import type { FrameSource } from '../../io/frames/frames.js';
import { packScene, readScene } from '../../io/run/scene-file.js';
import type { Detection } from '../../scene/detection.js';
import { writeFileAtomically } from '../../support/atomic-write.js';
import type { DetectionStage } from '../detect/detection-stage.js';
import { Stopwatch } from '../stages.js';
import type { RunContext } from './context.js';
import { checkGivenPoses, KEYFRAMES_FOR_EARLY_CHECK } from './convention.js';
import type { Odometry } from './odometry.js';
import type { Survey } from './survey.js';

export interface Tracking extends Survey {
  /** Without the detector's share. */
  readonly milliseconds: number;
}

/** What is saved beside the scene. */
interface Notes {
  readonly odometry: Odometry;
  /** Those of the run so far. A resumed run repeats them. */
  readonly warnings: readonly string[];
}

/** The detections of these frames. A misread trajectory is refused as soon as they show it, before any tracking. */
async function detectIn(context: RunContext, frames: readonly number[]): Promise<Map<number, readonly Detection[]>> {
  const { odometry, given } = context.inputs;
  const keyframes = odometry?.keyframes ?? [];
  const isWanted = classFilter(context.options.classes);
  const known = new Map(
    given?.flatMap(({ detections }, index) =>
      keyframes[index].frame === undefined ? [] : [[keyframes[index].frame, detections] as const],
    ),
  );
  const early = keyframes.length > 3 * KEYFRAMES_FOR_EARLY_CHECK ? [KEYFRAMES_FOR_EARLY_CHECK] : [];
  for (const count of [...early, keyframes.length]) {
    const last = count < keyframes.length ? (keyframes[count].frame ?? -1) : Number.POSITIVE_INFINITY;
    const missing = given ? [] : frames.filter((frame) => frame < last && !known.has(frame));
    for (const [rank, seen] of (await (context.stage as DetectionStage).detect(missing)).entries())
      known.set(missing[rank], seen);
    const seen = keyframes
      .slice(0, count)
      .map(({ frame }, index) => given?.[index].detections ?? known.get(frame ?? -1) ?? []);
    checkGivenPoses(
      context,
      seen.map((detections) => detections.filter(({ label }) => isWanted(label))),
    );
  }
  return known;
}

async function track(context: RunContext): Promise<Tracking> {
  const { surveyAlong, surveyVideo } = await import('./tracking.js');
  const { options, inputs, warn } = context;
  const { signal, onProgress } = options;
  const { camera, config, seed, odometry } = inputs;
  const [start, detecting] = [performance.now(), new Stopwatch()];
  const frames = inputs.frames as FrameSource;
  const settings = {
    ...{ camera, config, seed, signal, onProgress, warn },
    masked: inputs.masked,
    cameraIsGuess: options.fov !== undefined,
    detect: (indices: readonly number[]) => detecting.time(() => detectIn(context, indices)),
    isWanted: classFilter(options.classes),
  };
  const survey = await (odometry ? surveyAlong(frames, odometry, settings) : surveyVideo(frames, settings));
  return { ...survey, milliseconds: performance.now() - start - detecting.milliseconds };
}

/** The tracker's scene: that of an interrupted run with the same fingerprint, or else a new one, which is saved. */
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
    return { ...saved, milliseconds: 0 };
  }
  const tracking = await track(context);
  const notes = JSON.stringify({ odometry: tracking.odometry, warnings: [...context.warnings] } satisfies Notes);
  await writeFileAtomically(sceneFile, await packScene(tracking.scene));
  await writeFileAtomically(notesFile, notes);
  // Parsed again, so that a resumed run sees exactly what an unbroken one does.
  return { ...tracking, odometry: JSON.parse(notes).odometry };
}
