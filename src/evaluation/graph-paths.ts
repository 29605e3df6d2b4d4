import { spatialPose } from '../export/graph-values.js';
import type { FactorGraph } from '../gapslam/graph.js';
import { scheduleGraph } from '../gapslam/graph-schedule.js';
import * as se3 from '../geometry/se3.js';

/** A graph's poses as a path, with each one's index as its time. */
export const pathOf = (poses: readonly (readonly number[])[]): se3.TimedPose[] =>
  poses.map((values, time) => ({ time, worldFromCamera: spatialPose(values) }));

/** The path that the graph's variables hold: its ground truth, or an earlier estimate. */
export const storedPath = ({ variables }: FactorGraph): se3.TimedPose[] =>
  pathOf(variables.filter(({ kind }) => kind === 'SE2' || kind === 'SE3').map(({ values }) => values));

/** The path by odometry alone, from the first pose's prior. */
export function deadReckoning(graph: FactorGraph): se3.TimedPose[] {
  const poses = new Map<string, se3.Pose3>();
  let latest = se3.identity;
  return scheduleGraph(graph).map(({ pose, link, prior }, time) => {
    if (link) {
      const [known, motion] =
        link.to === pose ? [link.from, spatialPose(link.mean)] : [link.to, se3.inverse(spatialPose(link.mean))];
      latest = se3.compose(poses.get(known) ?? latest, motion);
    } else if (prior) latest = spatialPose(prior.mean);
    poses.set(pose, latest);
    return { time, worldFromCamera: latest };
  });
}
