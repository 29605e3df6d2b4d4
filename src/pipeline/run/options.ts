import type { Detector } from '../../detection/detector.js';
import type { Device } from '../../detection/devices.js';
import type { Camera } from '../../geometry/camera.js';
import type { DetectionFormat } from '../../io/choices.js';
import type { FrameOptions, TrajectoryOptions } from '../../io/options.js';
import type { RunFolder } from '../../io/run/run-folder.js';
import type { Progress } from '../../support/progress.js';
import type { ConfigInput } from '../config/config.js';
import type { MetricOptions } from '../metric/options.js';

/** The flags of `gapslam run` in camel case, and what only a program can pass. */
export interface RunOptions extends TrajectoryOptions, FrameOptions, MetricOptions {
  /** A video, a folder of frames, or a capture such as a ROS bag or a COLMAP model. Optional with `detections`. */
  readonly input?: string;
  /** Without it, the camera's path is that of the capture, or else the built-in tracker finds it. */
  readonly trajectory?: string;
  /** Leave a capture's own poses unread, and track its frames. */
  readonly ignorePoses?: boolean;
  /** A calibration, or the path of one. */
  readonly camera?: string | Camera;
  /** In place of `camera`: the horizontal field of view in degrees. */
  readonly fov?: number;
  /** The path of an image that is black where the frames are to be ignored, such as a bonnet or a logo. */
  readonly mask?: string;
  /** The run folder. Default: `out/` and the input's name. */
  readonly out?: string;
  /** A file or folder of detections, in place of a detector. */
  readonly detections?: string;
  readonly detectionsFormat?: DetectionFormat;
  /** A known model's name, or the path of an ONNX file. */
  readonly model?: string;
  /** A file of class names, for a model or detections that have only numbers. */
  readonly labels?: string;
  /** An ONNX Runtime execution provider. */
  readonly device?: Device;
  readonly threads?: number;
  /** Pad an image only to the stride of a YOLO model, even one that was exported for a fixed size. */
  readonly leastPadding?: boolean;
  /** Your own detector, in place of `model`. It gets one image at a time, and is left open. */
  readonly detector?: Detector;
  /** The classes to map. Default: all but people and animals. */
  readonly classes?: readonly string[];
  /** Refine a trajectory by objects alone, with no points: faster, and less accurate. */
  readonly objectsOnly?: boolean;
  /** The run folder of an earlier visit to the place. The result takes its frame, unit and object ids, and says what changed. */
  readonly map?: string;
  /** With `map`: find the poses, and leave the map as it was. */
  readonly locateOnly?: boolean;
  readonly preset?: string;
  /** The path of a YAML file of settings, applied over the preset. */
  readonly config?: string;
  /** Settings applied last. */
  readonly settings?: ConfigInput;
  readonly seed?: number;
  /** The true trajectory, in TUM or EuRoC form. It is used for scoring only. */
  readonly groundTruth?: string;
  /** A folder that keeps the detector's results, for all runs on the same frames with the same model. */
  readonly cache?: string;
  /** Replace a finished run in `out`. */
  readonly force?: boolean;
  /** Stops the run, which then rejects with the signal's reason. The same options later go on from there. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
  /** Something that may affect the result. Warnings are also kept in `run.warnings`. */
  readonly onWarning?: (message: string) => void;
  /** Something worth knowing that doesn't affect the result, such as a download. */
  readonly onNotice?: (message: string) => void;
}

export interface RunResult extends RunFolder {
  /** The run folder. */
  readonly out: string;
  /** True if the folder already held this very run, so that nothing was computed or written. */
  readonly reused: boolean;
}
