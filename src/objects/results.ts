import type { FactorGraph } from '../gapslam/graph.js';
import type { Pose3 } from '../geometry/se3.js';
import type { Similarity } from '../geometry/sim3.js';
import type { Quaternion } from '../geometry/so3.js';
import type { Vec2, Vec3 } from '../geometry/vector.js';
import type { Calibration } from './calibration.js';

/** An object's size and orientation, as an ellipsoid about its position. */
export interface Extent {
  /** Half-lengths along the ellipsoid's own x, y and z, longest first. */
  readonly semiAxes: Vec3;
  /** World from ellipsoid. */
  readonly rotation: Quaternion;
}

/** The box that holds an object. Its own z is its height, and points up unless the object is tilted. */
export interface ObjectBox {
  readonly centre: Vec3;
  /** Full lengths along the box's own x, y and z. */
  readonly size: Vec3;
  /** World from box. */
  readonly rotation: Quaternion;
  /** The faces that no view bounds. They come from what the object stands on, and from its class's proportions. */
  readonly guessed?: readonly BoxFace[];
}

export const BOX_FACES = ['-x', '+x', '-y', '+y', '-z', '+z'] as const;
export type BoxFace = (typeof BOX_FACES)[number];

/**
 * What a later visit made of an object. It was `seen` where it had been, is `new`, or has `moved`. It is `missing`
 * if its place was in view and empty, and otherwise `unseen`.
 */
export const OBJECT_STATUSES = ['seen', 'new', 'moved', 'missing', 'unseen'] as const;
export type ObjectStatus = (typeof OBJECT_STATUSES)[number];

/** Where a keyframe shows an object, or its empty place. */
export interface Glimpse {
  /** On the clock of that visit's trajectory. */
  readonly time: number;
  /** Left, top, right and bottom, in the pixels of that visit's camera. */
  readonly box: readonly [number, number, number, number];
}

/** What is believed about one object. Lengths are in the unit and frame of the trajectory. */
export interface MapObject {
  readonly id: number;
  readonly label: string;
  readonly position: Vec3;
  /** Three rows of three. */
  readonly covariance: readonly (readonly number[])[];
  /** Whether position and covariance describe the belief. If not, `samples` do. */
  readonly gaussian: boolean;
  /** How many detections support the object. */
  readonly observations: number;
  readonly samples?: readonly Vec3[];
  readonly extent?: Extent;
  readonly box?: ObjectBox;
  /** Each label's share of the detections' votes. */
  readonly labels?: Readonly<Record<string, number>>;
  /** Reasons for caution, such as `moved` or `large`. */
  readonly flags?: readonly string[];
  /** Present in the map of a later visit. */
  readonly status?: ObjectStatus;
  /** Where a `moved` object was. */
  readonly former?: Pick<MapObject, 'position' | 'box'>;
  /** Of what is `new`, `moved` or `missing`: the views that show the change best, in the earlier visit and in this. */
  readonly change?: { readonly before?: Glimpse; readonly after?: Glimpse };
}

/** What became of a detection, and why. */
export interface DetectionFate {
  readonly fate: 'new' | 'matched' | 'matched-by-samples' | 'rejected';
  readonly reason: string;
  readonly objectId?: number;
  /** The measured centre, in pixels of the real image. */
  readonly centre?: Vec2;
}

/** A belief as it stood just after one keyframe. */
export interface BeliefSnapshot extends Pick<MapObject, 'id' | 'label' | 'position' | 'covariance' | 'gaussian'> {
  /** x, y, z of each particle, thinned. Present where not Gaussian. */
  readonly particles?: Float32Array;
}

/** The online state just after one keyframe. */
export interface KeyframeRecord {
  readonly time: number;
  readonly worldFromCamera: Pose3;
  /** One per detection, in the order given. */
  readonly fates: readonly DetectionFate[];
  /** The objects that this keyframe observed. The others keep their last snapshot. */
  readonly beliefs: readonly BeliefSnapshot[];
}

/** Milliseconds spent in each stage of the back end. */
export type BackEndTimings = Record<
  'preprocess' | 'associate' | 'reinitialize' | 'smooth' | 'sample' | 'refine',
  number
>;

export interface SlamResult {
  /** One refined pose per keyframe. Its `scale` is refined length per input length at that keyframe. */
  readonly poses: readonly Similarity[];
  readonly objects: readonly MapObject[];
  /** The unit vector against gravity, where it could be estimated. */
  readonly up?: Vec3;
  /** The last word on every detection, by keyframe. Its ids are those of `objects`. */
  readonly fates: readonly (readonly DetectionFate[])[];
  /** The online pass. An id that is also in `objects` names the same object; the others were merged or dropped. */
  readonly history: readonly KeyframeRecord[];
  readonly graph: FactorGraph;
  /** The settings that were estimated from the run itself, for `run.json`. */
  readonly calibration: Calibration;
  readonly warnings: readonly string[];
  readonly timingsMs: BackEndTimings;
}
