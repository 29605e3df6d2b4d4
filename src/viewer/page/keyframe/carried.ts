import { projector } from '../../../export/drawing/reprojection.js';
import { type Camera, unproject } from '../../../geometry/camera.js';
import * as se3 from '../../../geometry/se3.js';
import { scale, type Vec2 } from '../../../geometry/vector.js';
import { median } from '../../../support/statistics.js';
import type { ReportDetection } from '../../report-data.js';
import type { Session } from '../session.js';

/** Seconds after which a detection says too little of the picture on show. */
const LONGEST_CARRY = 2;
/** Stands in for the depth where there is no object yet to tell it, so that only the camera's turn counts. */
const FAR = 1e9;

/** A detection whose box is in the picture on show. */
export interface ShownDetection extends ReportDetection {
  /** From the pixels of the keyframe in which it was made, as a canvas takes it. */
  readonly warp?: readonly [a: number, b: number, c: number, d: number, e: number, f: number];
}

/**
 * The detector lags behind a live picture. So each of its newest masks is carried along as a card at its object's depth,
 * which faces the keyframe's camera.
 */
export function shownDetections(session: Session, camera: Camera): readonly ShownDetection[] {
  const { step, frame } = session;
  if (!step || !frame) return step?.detections ?? [];
  if (!frame.worldFromCamera || Math.abs(frame.time - step.time) > LONGEST_CARRY) return [];
  const toPixel = projector(camera, frame.worldFromCamera);
  const keyframeFromWorld = se3.inverse(step.onlinePose);
  const depths = step.detections.map((detection) => {
    const object = session.objects.get(session.ownerOf(detection) ?? -1);
    return object ? se3.apply(keyframeFromWorld, object.position)[2] : 0;
  });
  const usual = median(depths.filter((depth) => depth > 0)) || FAR;
  return step.detections.flatMap((detection, index): ShownDetection[] => {
    const carry = (x: number, y: number): Vec2 | undefined => {
      const ray = unproject(camera, [x - 0.5, y - 0.5]);
      const depth = depths[index] > 0 ? depths[index] : usual;
      return ray && toPixel(se3.apply(step.onlinePose, scale([ray[0], ray[1], 1], depth)));
    };
    const [x1, y1, x2, y2] = detection.box;
    const [x, y, halfWidth, halfHeight] = [(x1 + x2) / 2, (y1 + y2) / 2, (x2 - x1) / 2, (y2 - y1) / 2];
    const [middle, right, below] = [carry(x, y), carry(x + 1, y), carry(x, y + 1)];
    if (!middle || !right || !below) return [];
    const [u, v] = middle;
    const [a, b, c, d] = [right[0] - u, right[1] - v, below[0] - u, below[1] - v];
    const [across, down] = [Math.hypot(a * halfWidth, c * halfHeight), Math.hypot(b * halfWidth, d * halfHeight)];
    return [
      {
        ...detection,
        box: [u - across, v - down, u + across, v + down],
        warp: [a, b, c, d, u - a * x - c * y, v - b * x - d * y],
      },
    ];
  });
}
