export type { Detector } from './detection/detector.js';
export { type DetectorOptions, loadDetector } from './detection/load-detector.js';
export {
  evaluateTrajectory,
  type TrajectoryError,
  type TrajectoryErrorOptions,
} from './evaluation/trajectory-error.js';
export type { Camera } from './geometry/camera.js';
export type { Pose3, TimedPose } from './geometry/se3.js';
export type { Vec3 } from './geometry/vector.js';
export { readCamera } from './io/camera/camera.js';
export type { MapFile, RunFile } from './io/run/run-files.js';
export { type RunFolder, readRunFolder } from './io/run/run-folder.js';
export { readTrajectory } from './io/trajectory/trajectory.js';
export { ObjectSlam } from './objects/object-slam.js';
export type { MapObject, SlamResult } from './objects/results.js';
export { type Config, type ConfigInput, loadConfig } from './pipeline/config/config.js';
export { type ExportOptions, exportRun } from './pipeline/export/export.js';
export type { RunOptions, RunResult } from './pipeline/run/options.js';
export { run } from './pipeline/run/run.js';
export { type SolveOptions, solve } from './pipeline/solve/solve.js';
export type { SlamStream, StreamEvents, StreamFrame, StreamOptions, StreamPose } from './pipeline/stream/interface.js';
export { openStream } from './pipeline/stream/open-stream.js';
export type { Detection, Keyframe } from './scene/detection.js';
export { type Box, encodeMask, type Mask } from './scene/mask.js';
export { InputError } from './support/errors.js';
export type { Image } from './support/image.js';
export type { Progress } from './support/progress.js';
