import { roundWarp } from '../../geometry/warp.js';
import { link, type Observation, unlink } from '../../scene/elements.js';
import type { Lens, Measurement } from '../../scene/lens.js';
import { OUTLIER, reproject } from '../estimators/reprojection.js';
import { predictWarp } from './viewpoint.js';

/**
 * Makes one point of two that a view sees at the same corner. The `kept` one takes over those of the other's
 * observations that fit it, and the rest stay behind with a point that is no longer followed.
 */
export function fuse(lens: Lens, kept: Observation, double: Observation): void {
  const { point } = kept;
  // The two patches are not centred on quite the same spot.
  const [offsetU, offsetV] = [0, 1].map((axis) => kept.measurement[axis] - double.measurement[axis]);
  const seeing = new Set(point.observations.map(({ view }) => view));
  const taken: Observation[] = [];
  unlink(double);
  double.point.misses = Number.POSITIVE_INFINITY;
  for (const observation of [...double.point.observations]) {
    const { view } = observation;
    const [u, v, ...rest] = observation.measurement;
    const measurement: Measurement = [Math.fround(u + offsetU), Math.fround(v + offsetV), ...rest];
    if (reproject(lens, view, point, measurement) > OUTLIER) continue;
    unlink(observation);
    const warp = roundWarp(predictWarp(lens, kept, view));
    if (!seeing.has(view)) taken.push({ view, point, measurement, patch: kept.patch, warp });
  }
  // The latest observation must come last.
  unlink(kept);
  for (const observation of [...taken, kept]) link(observation);
}
