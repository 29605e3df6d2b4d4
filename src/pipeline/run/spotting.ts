import { classFilter } from '../../detection/classes.js';
import type { Detection } from '../../scene/detection.js';
import type { DetectionStage } from '../detect/detection-stage.js';
import type { DetectionStream } from '../survey/detection-feed.js';
import type { RunContext } from './context.js';
import { checkGivenPoses, KEYFRAMES_FOR_EARLY_CHECK } from './convention.js';

/** The detections of these frames, as far as they can be known. A misread trajectory is refused as soon as they show it. */
export async function* detectIn(context: RunContext, frames: readonly number[]): DetectionStream {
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
