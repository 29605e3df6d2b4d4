import { classFilter } from '../../detection/classes.js';
import type { DetectionStage } from '../detect/detection-stage.js';
import type { Spotter } from '../survey/spotter.js';
import type { RunContext } from './context.js';
import { checkGivenPoses, KEYFRAMES_FOR_EARLY_CHECK } from './convention.js';

/** The run's detector or its given detections. A misread trajectory is refused as soon as they show it. */
export function spotterOf(context: RunContext): Spotter {
  const { odometry, given, detector } = context.inputs;
  const stage = context.stage as DetectionStage;
  const keyframes = odometry?.keyframes ?? [];
  const isWanted = classFilter(context.options.classes);
  const givenAt = given && new Map(keyframes.map(({ frame }, index) => [frame, given[index].detections]));
  const isGiven = !(detector && 'key' in detector);
  return {
    pictureSize: stage.pictureSize,
    decodeTime: stage.decodeTime,
    given: isGiven ? (frame) => (detector ? (detector.get(frame) ?? []) : givenAt?.get(frame)) : undefined,
    prepare: (frames) => stage.prepare(frames),
    look: (frame, picture) => stage.look(frame, picture),
    review(seen, isAll) {
      if (!isAll && seen.size !== KEYFRAMES_FOR_EARLY_CHECK) return;
      const wanted = keyframes.map(({ frame = -1 }, index) =>
        (given?.[index].detections ?? seen.get(frame))?.filter(({ label }) => isWanted(label)),
      );
      checkGivenPoses(context, wanted);
    },
  };
}
