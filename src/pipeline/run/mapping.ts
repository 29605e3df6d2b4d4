import { setImmediate } from 'node:timers/promises';
import { classFilter } from '../../detection/classes.js';
import type { FrameSource } from '../../io/frames/frames.js';
import { identifyFrame } from '../../io/time/frame-clock.js';
import { checkConvention } from '../../io/trajectory/pose-conventions-check.js';
import { ObjectSlam } from '../../objects/object-slam.js';
import type { SlamResult } from '../../objects/results.js';
import type { Keyframe } from '../../scene/detection.js';
import type { Image } from '../../support/image.js';
import type { FrameDetections } from '../detect/given-detections.js';
import { mapAhead } from '../stages.js';
import type { RunContext } from './context.js';
import type { Odometry } from './odometry.js';
import type { ReportBuilder } from './report.js';

/** Enough to tell a wrong pose convention, and few enough to spare a long run. */
const KEYFRAMES_FOR_EARLY_CHECK = 100;

/** Between two keyframes the detector empties the processor's caches, which doubles the estimator's time on each. */
const KEYFRAMES_AT_ONCE = 64;

interface Shot {
  readonly seen: FrameDetections;
  readonly image?: Image;
}

export interface Mapping {
  /** With every detection, of wanted classes or not. */
  readonly seen: readonly FrameDetections[];
  /** As the estimator got them. */
  readonly keyframes: readonly Keyframe[];
  readonly result: SlamResult;
}

/** One shot for each keyframe, in order. A frame that cannot be decoded gives no image. */
async function* shotsOf(
  { keyframes }: Odometry,
  { inputs: { frames, given }, stage }: RunContext,
): AsyncGenerator<Shot> {
  const blank = (index: number): FrameDetections =>
    given?.[index] ?? { ...identifyFrame(frames as FrameSource, keyframes[index].frame as number), detections: [] };
  let next = 0;
  for await (const { frame, image, detections } of stage?.observe(keyframes.flatMap(({ frame }) => frame ?? [])) ??
    []) {
    while (keyframes[next].frame !== frame) yield { seen: blank(next++) };
    const seen = blank(next++);
    yield { seen: given ? seen : { ...seen, detections }, image };
  }
  while (next < keyframes.length) yield { seen: blank(next++) };
}

/** Feeds the keyframes to the estimator and their images to the report as they come, then runs the last pass. */
export async function mapObjects(context: RunContext, odometry: Odometry, report: ReportBuilder): Promise<Mapping> {
  const { options, inputs } = context;
  const { signal, onProgress, trajectory } = options;
  const isWanted = classFilter(options.classes);
  const slam = new ObjectSlam(odometry.camera, inputs.config, inputs.seed);
  const total = odometry.keyframes.length;
  const seen: FrameDetections[] = [];
  const keyframes: Keyframe[] = [];

  let mapped = 0;
  let imageIndex = 0;
  const addToReport = async ({ seen, image }: Shot): Promise<FrameDetections> => {
    const index = imageIndex++;
    if (image) {
      await report.addImage(index, image);
      context.stage?.recycle(image);
    }
    return seen;
  };
  for await (const shot of mapAhead(shotsOf(odometry, context), addToReport, { concurrency: 1, ahead: 1 })) {
    // Without images nothing else would wait, and an abort would go unnoticed.
    await setImmediate();
    signal?.throwIfAborted();
    const { pose, afterGap } = odometry.keyframes[keyframes.length];
    const { time, worldFromCamera } = odometry.poses[pose];
    const keyframe = {
      time,
      worldFromCamera,
      afterGap,
      detections: shot.detections.filter(({ label }) => isWanted(label)),
    };
    seen.push(shot);
    const done = keyframes.push(keyframe);
    if (trajectory !== undefined && (done === total || done === KEYFRAMES_FOR_EARLY_CHECK)) {
      checkConvention(keyframes, odometry.camera, options, trajectory);
    }
    if (done % KEYFRAMES_AT_ONCE === 0 || done === total) while (mapped < done) slam.addKeyframe(keyframes[mapped++]);
    onProgress?.({ stage: 'Mapping keyframes', done, total });
  }
  onProgress?.({ stage: 'Refining', done: 0, total: 0 });
  // The last pass and the report can then use the detector's memory.
  await context.stage?.close();
  return { seen, keyframes, result: slam.finish() };
}
