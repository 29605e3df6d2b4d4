import type { Vec3 } from '../../geometry/vector.js';
import { InputError } from '../../support/errors.js';
import type { Progress } from '../../support/progress.js';
import type { Calibration } from '../camera/calibration.js';
import type { FrameSource, OpenOptions } from '../frames/frame-source.js';
import type { TrajectoryOptions } from '../options.js';
import type { FrameIdentity } from '../time/frame-clock.js';
import type { FrameLog } from '../time/match-recorded.js';
import { type InputPose, sortAndMerge } from '../trajectory/input-pose.js';
import { fromConvention, type PoseConvention } from '../trajectory/pose-conventions.js';

export interface CaptureOptions extends OpenOptions, TrajectoryOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

interface Recorded {
  readonly file: string;
  /** The place within the file, such as a topic. */
  readonly within?: string;
  /** Ties the times to the frames of a video, which has a clock of its own. */
  readonly log?: FrameLog;
}

export interface RecordedPoses extends Recorded {
  /** Sorted, camera-to-world, with OpenCV axes. */
  readonly poses: InputPose[];
  /** The format leaves the convention to whoever wrote the file, so it is worth checking. */
  readonly customary?: boolean;
  readonly metres?: boolean;
  /** Against gravity, in the poses' world. */
  readonly up?: Vec3;
}

export interface RecordedLens extends Recorded {
  /** In the order of time. One view stands for all frames. */
  readonly views: readonly (FrameIdentity & { readonly calibration: Calibration })[];
}

/** A recording as its tool saved it. Each part is read only when asked for, so a flag can replace a faulty one. */
export interface Capture {
  /** For people, such as `COLMAP model`. */
  readonly format: string;
  frames(): Promise<FrameSource>;
  /** Where the frames are within the capture, if there was a choice. */
  framesWithin?(): Promise<string | undefined>;
  lens(): Promise<RecordedLens | undefined>;
  poses(): Promise<RecordedPoses | undefined>;
}

/** The file or folder that the user named. */
export interface Entrance {
  readonly path: string;
  /** The folder itself, or that of the file. */
  readonly folder: string;
  /** Absent for a folder. */
  readonly file?: { readonly name: string; readonly head: string };
  /** What a folder holds; empty for a file. */
  readonly names: readonly string[];
}

/** Undefined for what is not of its format. */
export type CaptureReader = (entrance: Entrance, options: CaptureOptions) => Promise<Capture | undefined>;

/** ARKit's world has y against gravity. */
export const ARKIT_WORLD = { metres: true, up: [0, 1, 0] } as const;

/** The poses in our convention and in order, from those as written. A flag replaces its part of the format's convention. */
export function standardPoses(
  written: readonly InputPose[],
  format: PoseConvention,
  file: string,
  options: CaptureOptions,
): InputPose[] {
  if (written.length === 0) throw new InputError('holds no poses. To do without them, pass --ignore-poses.', { file });
  const convention: PoseConvention = {
    quaternionOrder: options.quaternionOrder ?? format.quaternionOrder,
    worldToCamera: options.worldToCamera ?? format.worldToCamera,
    cameraAxes: options.cameraAxes ?? format.cameraAxes,
    invertedRotations: options.invertedRotations,
  };
  const poses = written.map((pose) => ({ ...pose, worldFromCamera: fromConvention(pose.worldFromCamera, convention) }));
  return sortAndMerge(poses, file, options.warn);
}

/** Calls `work` once at most. */
export function once<T>(work: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => (result ??= work());
}
