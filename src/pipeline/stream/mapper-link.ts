// What passes between a stream and its mapper, which may be on another thread.
import type { Camera } from '../../geometry/camera.js';
import type { Pose3, TimedPose } from '../../geometry/se3.js';
import type { DetectionFate, MapObject } from '../../objects/results.js';
import type { Detection } from '../../scene/detection.js';
import type { MapPoint } from '../../scene/map-point.js';
import type { Image } from '../../support/image.js';
import type { StreamEvents, StreamPose } from './interface.js';

/** Seconds for which a frame can still get its detections. */
export const DETECTIONS_WITHIN = 10;

export interface MapperFrame {
  readonly index: number;
  readonly time: number;
  readonly isKeyframe: boolean;
  /** Grey, of the tracked size. */
  readonly image?: Image;
  readonly given?: Pose3;
}

/** What was detected in a frame that the mapper has had. */
export interface Sighting {
  readonly index: number;
  readonly detections: readonly Detection[];
  /** The mapper's to keep. */
  readonly picture?: Image;
}

/** A sighting that has been through GAPSLAM, or was passed over as nothing new. */
export interface MappedSighting extends TimedPose {
  readonly index: number;
  readonly camera: Camera;
  readonly detections: readonly Detection[];
  readonly fates: readonly DetectionFate[];
}

export type News =
  | { readonly correction: StreamEvents['correction'] }
  | { readonly mapped: MappedSighting }
  /** All the objects of a segment. */
  | { readonly objects: readonly MapObject[]; readonly segment: number; readonly time: number };

export interface Answers {
  /** Once all that came before has been dealt with. */
  idle: undefined;
  /** Brings the journal up to date. */
  checkpoint: undefined;
  /** The same, after the tracker's last adjustment. Nothing may follow. */
  finish: undefined;
  /** Of the present segment. */
  path: TimedPose[];
  points: Pick<MapPoint, 'position' | 'colour'>[];
}

export interface MapperLink {
  /** 1 while the mapper keeps up. Else it wants this many times fewer frames and keyframes, or at infinity none. */
  readonly strain: number;
  /** A frame that is not `isWanted` only gets a pose. */
  addFrame(frame: MapperFrame, isWanted: boolean): StreamPose | undefined;
  addSighting(sighting: Sighting): void;
  ask<Question extends keyof Answers>(question: Question): Promise<Answers[Question]>;
  close(): Promise<void>;
}
