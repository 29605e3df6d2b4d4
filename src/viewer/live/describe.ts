import { objectColour } from '../../export/drawing/palette.js';
import type { Pose3 } from '../../geometry/se3.js';
import * as sim3 from '../../geometry/sim3.js';
import type { DetectionFate, MapObject } from '../../objects/results.js';
import type { Detection } from '../../scene/detection.js';
import type { Image } from '../../support/image.js';
import { thin } from '../../support/thin.js';
import { describeObjects, describeSnapshot } from '../beliefs.js';
import { describeDetections } from '../keyframe-steps.js';
import { LIVE_LIMITS, REPORT_LIMITS } from '../limits.js';
import { packPoints } from '../packed-points.js';
import { compress, displaySize, type Picture } from '../pictures.js';
import type { ReportData, ReportStep } from '../report-data.js';

/** A keyframe that has been through the detector and GAPSLAM. */
export interface MappedKeyframe {
  /** Seconds from the stream's first frame. */
  readonly time: number;
  readonly worldFromCamera: Pose3;
  readonly image?: Image;
  readonly detections: readonly Detection[];
  /** One for each detection. */
  readonly fates: readonly DetectionFate[];
  /** All of them, just after this keyframe. Those that are not Gaussian have `samples`. */
  readonly objects: readonly MapObject[];
}

/** The page before anything was seen. */
export const emptyMap = (title: string): ReportData => ({
  live: { state: 'starting', frames: 0, dropped: 0 },
  title,
  kind: 'objects',
  planar: false,
  planFromMap: [-Math.SQRT1_2, 0, 0, Math.SQRT1_2],
  upIsGuessed: true,
  units: 'input',
  keyframeCount: 0,
  objectCount: 0,
  paths: { refined: { times: [], points: packPoints([]) } },
  objects: [],
  steps: [],
  warnings: [],
  timingsMs: {},
  facts: [],
  settings: [],
});

/** Colours go by id, since places in the list change as objects merge. */
export const describeLiveObjects = (objects: readonly MapObject[]): Pick<ReportData, 'objects' | 'objectCount'> => ({
  objectCount: objects.length,
  objects: describeObjects(objects, new Map(), LIVE_LIMITS.particles).map((object) => ({
    ...object,
    colour: objectColour(object.id),
  })),
});

/** All but the image. */
export function describeLiveStep(
  keyframe: number,
  { time, worldFromCamera, detections, fates, objects }: MappedKeyframe,
): ReportStep {
  const ids = new Set(fates.map(({ fate, objectId }) => fate !== 'rejected' && objectId));
  const seen = objects.filter(({ id }) => ids.has(id)).slice(0, REPORT_LIMITS.beliefsPerStep);
  const clouds = seen.filter(({ gaussian }) => !gaussian).length;
  const each = Math.min(REPORT_LIMITS.particlesPerSnapshot, LIVE_LIMITS.particlesPerStep / clouds);
  return {
    keyframe,
    time,
    onlinePose: worldFromCamera,
    refinedPose: worldFromCamera,
    detections: describeDetections(
      detections,
      fates,
      fates,
      (size) => displaySize(size, LIVE_LIMITS.imageBytes),
      LIVE_LIMITS.maskCharacters,
    ),
    seen: seen.map(({ id }) => id),
    beliefs: seen.map((object) => ({
      ...describeSnapshot(object, sim3.identity, 0),
      particles: object.gaussian || !object.samples ? undefined : packPoints(thin(object.samples, each)),
    })),
  };
}

/** The caller may reuse the pixels at once. Of a large image only the rows that will show are copied. */
export function snapPicture(image: Image): Promise<Picture> {
  const size = displaySize(image, LIVE_LIMITS.imageBytes);
  const stride = image.width * image.channels;
  const data = Buffer.allocUnsafe(stride * size.height);
  for (let row = 0; row < size.height; row++) {
    const start = stride * Math.floor(((row + 0.5) * image.height) / size.height);
    data.set(image.data.subarray(start, start + stride), row * stride);
  }
  const rows = { width: image.width, height: size.height, channels: image.channels, data };
  return compress(rows, LIVE_LIMITS.imageBytes, size);
}
