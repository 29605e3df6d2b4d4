import { checkConvention } from '../../io/trajectory/pose-conventions-check.js';
import type { Detection } from '../../scene/detection.js';
import type { RunContext } from './context.js';

/** Enough to tell a wrong pose convention, and few enough to spare a long run. */
export const KEYFRAMES_FOR_EARLY_CHECK = 100;

/** Refuses a trajectory file that was misread. `detections` are the wanted ones of its keyframes, where they are known. */
export function checkGivenPoses(
  { options, inputs }: RunContext,
  detections: readonly (readonly Detection[] | undefined)[],
): void {
  const { odometry, trajectoryFile } = inputs;
  if (!odometry || trajectoryFile === undefined) return;
  const keyframes = detections.flatMap((seen, index) =>
    seen ? { ...odometry.poses[odometry.keyframes[index].pose], detections: seen } : [],
  );
  checkConvention(keyframes, odometry.camera, options, trajectoryFile, odometry.poses);
}
