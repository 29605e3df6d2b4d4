import type { Similarity } from '../geometry/sim3.js';
import type { Key } from '../smoother/factor.js';
import type { Smoother } from '../smoother/smoother.js';

/** What the objects say about the path, once the last pass has settled their association and their noise. */
export interface ObjectEvidence {
  /** From the frame in which the last pass works, as does all else here, to that of the keyframes given. */
  readonly worldFromMap: Similarity;
  /** The estimate from odometry and objects: one pose for each keyframe. */
  readonly poses: readonly Similarity[];
  /** Adds the objects, placed as `start` sees them, and their sightings. `keys` name a SIM3 variable for each keyframe. */
  addTo(smoother: Smoother, keys: readonly Key[], start: readonly Similarity[]): void;
}

/** Finds the final path from the objects and from evidence that the last pass doesn't have. */
export type JointAdjustment = (evidence: ObjectEvidence) => Similarity[];

/** Names the method of `ObjectSlam` that takes a joint adjustment. A symbol keeps it out of the public interface. */
export const FINISH_JOINTLY = Symbol('finishJointly');

/** Names the method of `ObjectSlam` that gives the online pass's record of each keyframe so far. */
export const HISTORY = Symbol('history');
