// What a program sees of a stream.
import type { Pose3 } from '../../geometry/se3.js';
import type { Size } from '../../io/image-size.js';
import type { MapObject } from '../../objects/results.js';
import type { Detection } from '../../scene/detection.js';
import type { Image } from '../../support/image.js';
import type { RunOptions, RunResult } from '../run/options.js';

/** The options of `run` that decide the run folder, and can be saved until it is written. */
export const LASTING_OPTIONS = [
  'classes',
  'preset',
  'seed',
  'objectsOnly',
  'map',
  'locateOnly',
  'groundTruth',
  'scaleDistance',
  'scaleSize',
  'scaleReference',
  'scaleTypical',
  'scaleFactor',
  'up',
] as const;

export const SHARED_OPTIONS = [
  ...LASTING_OPTIONS,
  'camera',
  'fov',
  'mask',
  'model',
  'labels',
  'device',
  'threads',
  'leastPadding',
  'detector',
  'config',
  'settings',
  'force',
  'onProgress',
  'onWarning',
  'onNotice',
] as const;

/** A detector runs only if `model` or `detector` is given. */
export interface StreamOptions extends Pick<RunOptions, (typeof SHARED_OPTIONS)[number]> {
  /** The run folder. Until `finish`, it holds what is needed to write one after a crash. */
  readonly out: string;
  /** Of the images. Default: the camera's. */
  readonly size?: Size;
  /**
   * Map on another thread, and leave out frames rather than make `addFrame` wait. Without it, every frame is used, and
   * the same frames and detections give the same results.
   */
  readonly realTime?: boolean;
}

export interface StreamFrame {
  /** Seconds on any clock, later than the last frame's. */
  readonly time: number;
  /** RGB or grey, and not kept. A frame with neither an image nor a pose counts as dropped. */
  readonly image?: Image;
  /** From odometry of your own. The first frame decides whether the stream follows such poses or finds its own. */
  readonly worldFromCamera?: Pose3;
  readonly detections?: readonly Detection[];
}

export interface StreamPose extends Pose3 {
  /** The frame of reference: 0 at first, and a new one where tracking had to start afresh, until the two are joined. */
  readonly segment: number;
}

/** Each has the `time` of the frame that caused it. */
export interface StreamEvents {
  object: {
    readonly time: number;
    readonly change: 'added' | 'updated' | 'removed';
    readonly segment: number;
    readonly object: MapObject;
  };
  lost: { readonly time: number };
  found: { readonly time: number; readonly segment: number };
  /** Earlier poses have moved, by a loop or because the segment `joined` has become part of `segment`. */
  correction: {
    readonly time: number;
    readonly cause: 'loop' | 'merge';
    readonly segment: number;
    readonly joined?: number;
  };
}

/** SLAM on frames that come one at a time. See `openStream`. */
export interface SlamStream {
  /** The frame's pose, camera to world. Undefined until the camera has moved enough to tell depth, and while it is lost. */
  addFrame(frame: StreamFrame): StreamPose | undefined;
  /** For a frame of the last ten seconds, which `time` names. */
  addDetections(time: number, detections: readonly Detection[]): void;
  on<Type extends keyof StreamEvents>(type: Type, listener: (event: StreamEvents[Type]) => void): this;
  off<Type extends keyof StreamEvents>(type: Type, listener: (event: StreamEvents[Type]) => void): this;
  /** The present beliefs. */
  objects(): MapObject[];
  /** Resolves once all that was given has been detected in and mapped. */
  idle(): Promise<void>;
  /** Writes a run folder of the stream so far, which goes on. The option `map` loads one. */
  save(folder: string, options?: { readonly force?: boolean }): Promise<RunResult>;
  /** Ends the stream, and writes the run folder `out`. */
  finish(): Promise<RunResult>;
  /** Ends the stream, and leaves `out` unfinished. After `finish` it does nothing. */
  close(): Promise<void>;
}
