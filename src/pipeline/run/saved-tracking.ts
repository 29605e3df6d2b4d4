import { readFile } from 'node:fs/promises';
import { classFilter } from '../../detection/classes.js';
import type { FrameSource } from '../../io/frames/frames.js';
import { writeFileAtomically } from '../../support/atomic-write.js';
import type { DetectionStage } from '../detect/detection-stage.js';
import { Stopwatch } from '../stages.js';
import type { RunContext } from './context.js';
import type { Odometry } from './odometry.js';

export interface Tracking {
  readonly odometry: Odometry;
  /** Those of the run so far. A resumed run repeats them. */
  readonly warnings: readonly string[];
  /** Without the detector's share. */
  readonly milliseconds: number;
}

async function track({ options, inputs, stage, warn, warnings }: RunContext): Promise<Tracking> {
  const { trackOdometry } = await import('./tracking.js');
  const { signal, onProgress } = options;
  const { camera, config, seed } = inputs;
  const [start, detecting] = [performance.now(), new Stopwatch()];
  const odometry = await trackOdometry(inputs.frames as FrameSource, {
    ...{ camera, config, seed, signal, onProgress, warn },
    cameraIsGuess: options.fov !== undefined,
    detect: (frames) => detecting.time(() => (stage as DetectionStage).detect(frames)),
    isWanted: classFilter(options.classes),
  });
  return { odometry, warnings: [...warnings], milliseconds: performance.now() - start - detecting.milliseconds };
}

/** The tracker's path: that of an interrupted run with the same fingerprint, or else a new one, which is saved. */
export async function trackOrRecall(context: RunContext): Promise<Tracking> {
  const file = context.folder.workFile(`tracking-${context.inputs.fingerprint.slice(0, 32)}.json`);
  const saved: Tracking | undefined = await readFile(file, 'utf8')
    .then(JSON.parse)
    .catch(() => undefined);
  if (saved) {
    context.options.onNotice?.('Using the saved camera path.');
    for (const warning of saved.warnings) context.warn(warning);
    return { ...saved, milliseconds: 0 };
  }
  const text = JSON.stringify(await track(context));
  await writeFileAtomically(file, text);
  // Parsed again, so that a resumed run sees exactly what an unbroken one does.
  return JSON.parse(text);
}
