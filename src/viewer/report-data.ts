import type { Quality } from '../adjustment/quality.js';
import type { Camera } from '../geometry/camera.js';
import type { Ellipsoid } from '../geometry/ellipsoid.js';
import type { Pose3 } from '../geometry/se3.js';
import type { Quaternion } from '../geometry/so3.js';
import type { Vec2, Vec3 } from '../geometry/vector.js';
import type { Units } from '../io/run/run-files.js';
import type { DetectionFate, MapObject, ObjectBox } from '../objects/results.js';
import type { Box } from '../scene/mask.js';
import type { PackedPoints } from './packed-points.js';

// What the page is given, as JSON. It travels with its own script, so it is not a stored format,
// except that a later visit takes its pictures from it: see earlier-report.ts.
// Every length is in the map's frame and unit, and every time in seconds since `clockOrigin`.

export interface ReportBelief {
  readonly id: number;
  readonly label: string;
  readonly position: Vec3;
  readonly gaussian: boolean;
  /** At 3σ. */
  readonly ellipsoid: Ellipsoid;
  readonly particles?: PackedPoints;
}

/** An object or its empty place, with what is around it. */
export interface PlacePicture {
  /** A data URL. */
  readonly image: string;
  /** In shares of the picture's width and height. */
  readonly box: Box;
}

export interface ChangePictures {
  readonly before?: PlacePicture;
  readonly after?: PlacePicture;
}

export interface ReportObject extends ReportBelief, ChangePictures, Pick<MapObject, 'status' | 'former'> {
  readonly colour: string;
  readonly observations: number;
  readonly extent?: Ellipsoid;
  readonly box?: ObjectBox;
  readonly labels?: Readonly<Record<string, number>>;
  readonly flags?: readonly string[];
  /** A data URL. */
  readonly crop?: string;
}

export interface ReportDetection {
  readonly label: string;
  readonly score: number;
  /** In the camera's pixels. */
  readonly box: Box;
  /** At the size of the step's image, with COCO's compressed counts. */
  readonly mask?: { readonly width: number; readonly height: number; readonly counts: string };
  readonly online: DetectionFate;
  readonly final: DetectionFate;
}

/** One stop on the timeline. */
export interface ReportStep {
  readonly keyframe: number;
  readonly time: number;
  /** As believed at the time. */
  readonly onlinePose: Pose3;
  readonly refinedPose: Pose3;
  /** A data URL. */
  readonly image?: string;
  readonly detections: readonly ReportDetection[];
  /** The objects that were measured from here. */
  readonly seen: readonly number[];
  /** The beliefs that changed since the previous step. */
  readonly beliefs: readonly ReportBelief[];
}

export interface ReportPath {
  readonly times: readonly number[];
  readonly points: PackedPoints;
}

export interface ErrorSeries {
  readonly rmse: number;
  /** Time and error. */
  readonly overTime: readonly Vec2[];
  /** At evenly spaced fractions from 0 to 1. */
  readonly quantiles: readonly number[];
}

/** How a run that is still going on fares. */
export interface LiveStatus {
  /** `searching` is before the camera is found in a saved map, and `finishing` the last pass. */
  readonly state: 'starting' | 'searching' | 'tracking' | 'lost' | 'stalled' | 'finishing';
  /** All that came, with the dropped ones. */
  readonly frames: number;
  readonly dropped: number;
}

export interface ReportData {
  /** Present while the map is still growing. */
  readonly live?: LiveStatus;
  readonly title: string;
  readonly kind: 'objects' | 'graph';
  readonly planar: boolean;
  /** Turns up to +z, and the furniture square to the page. */
  readonly planFromMap: Quaternion;
  /** Whether the map has no up, so that the views go by how the camera was held. */
  readonly upIsGuessed: boolean;
  readonly quality?: Quality;
  /** Of a later visit. */
  readonly changes?: { readonly count: number; readonly tally: string };
  readonly units: Units;
  readonly camera?: Camera;
  /** The parts of the picture that move with the camera. */
  readonly fixedRegions?: readonly Box[];
  readonly keyframeCount: number;
  readonly objectCount: number;
  readonly paths: { readonly refined: ReportPath; readonly input?: ReportPath; readonly truth?: ReportPath };
  /** `colours` is base64 of three bytes for each. */
  readonly points?: PackedPoints & { readonly colours: string };
  readonly objects: readonly ReportObject[];
  readonly steps: readonly ReportStep[];
  /** In the ground truth's unit, after Sim(3) alignment. */
  readonly errors?: { readonly pairs: number; readonly refined: ErrorSeries; readonly input?: ErrorSeries };
  readonly warnings: readonly string[];
  readonly timingsMs: Readonly<Record<string, number>>;
  readonly facts: readonly (readonly [name: string, value: string])[];
  /** Title and YAML text. */
  readonly settings: readonly (readonly [name: string, text: string])[];
}
