import * as se3 from '../geometry/se3.js';
import type { Scene } from '../scene/scene.js';

/** Seconds between two placed frames up to which those between them are interpolated: a thinned video, or a flash. */
const LONGEST_GAP = 0.15;

/** The pose of each frame that can be placed, by its index. `times` are those of all frames. */
export function framePoses(scene: Scene, times: readonly number[]): Map<number, se3.Pose3> {
  const views = scene.allViews().filter(({ frame }) => frame >= 0);
  const poses = new Map<number, se3.Pose3>();
  for (const [index, view] of views.entries()) {
    poses.set(view.frame, view.worldFromCamera);
    const next = views[index + 1];
    if (!next || next.time - view.time > LONGEST_GAP) continue;
    for (let frame = view.frame + 1; frame < next.frame; frame++) {
      const share = (times[frame] - view.time) / (next.time - view.time);
      poses.set(frame, se3.interpolate(view.worldFromCamera, next.worldFromCamera, share));
    }
  }
  return poses;
}
