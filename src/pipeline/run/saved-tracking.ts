import { readFile } from 'node:fs/promises';
import { classFilter } from '../../detection/classes.js';
import type { FrameSource } from '../../io/frames/frames.js';
import { packScene, readScene } from '../../io/run/scene-file.js';
import type { Detection } from '../../scene/detection.js';
import { writeFileAtomically } from '../../support/atomic-write.js';
import type { DetectionStage } from '../detect/detection-stage.js';
import type { DetectionStream } from '../survey/detection-feed.js';
import type { Survey } from '../survey/survey.js';
import type { RunContext } from './context.js';
import { checkGivenPoses, KEYFRAMES_FOR_EARLY_CHECK } from './convention.js';
import type { Odometry } from './odometry.js';

export interface Tracking extends Survey {
  /** The detector works meanwhile. */
  readonly milliseconds: number;
}

/** What is saved beside the scene. */
interface Notes {
  readonly odometry: Odometry;
  /** Those of the run so far. A resumed run repeats them. */
  readonly warnings: readonly string[];
}

/** The detections of these frames, as far as they can be known. A misread trajectory is refused as soon as they show it. */
async function* detectIn(context: RunContext, frames: readonly number[]): DetectionStream {
  const { odometry, given } = context.inputs;
  const keyframes = odometry?.keyframes ?? [];
  const isWanted = classFilter(context.options.classes);
  const checked: (readonly Detection[])[] = [];
  const check = (detections: readonly Detection[]): void => {
    const count = checked.push(detections.filter(({ label }) => isWanted(label)));
    if (count === KEYFRAMES_FOR_EARLY_CHECK || count === keyframes.length) checkGivenPoses(context, checked);
  };
  if (given) {
    for (const { detections } of given) check(detections);
    for (const [index, { frame }] of keyframes.entries())
      if (frame !== undefined) yield [frame, given[index].detections];
    return;
  }
  for await (const [frame, detections] of (context.stage as DetectionStage).detect(frames)) {
    if (keyframes[checked.length]?.frame === frame) check(detections);
    yield [frame, detections];
  }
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
    cameraIsGuess: options.fov !== undefined,
    detect: (indices: readonly number[]) => detectIn(context, indices),
    isWanted: classFilter(options.classes),
  };
  const survey = await (odometry ? surveyAlong(frames, odometry, settings) : surveyVideo(frames, settings));
  return { ...survey, milliseconds: performance.now() - start };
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
