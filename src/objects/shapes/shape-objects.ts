import type { Camera } from '../../geometry/camera.js';
import type { Keyframe } from '../../scene/detection.js';
import type { MapPoint } from '../../scene/map-point.js';
import type { SlamOptions } from '../options.js';
import type { SlamResult } from '../results.js';

/** What objects are shaped from, beside the result itself. All is in the result's frame. */
export interface ShapeEvidence {
  readonly camera: Camera;
  /** With every detection. Their poses are the given ones; the result has the final ones. */
  readonly keyframes: readonly Keyframe[];
  /** Empty where no points were tracked. */
  readonly points: readonly MapPoint[];
  readonly options: SlamOptions;
  readonly seed: number;
}

/** Completes the object map on a finished path. It never changes a pose. */
export function shapeObjects(result: SlamResult, _evidence: ShapeEvidence): SlamResult {
  return result;
}
