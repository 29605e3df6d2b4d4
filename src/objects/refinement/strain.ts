import { median } from '../../support/statistics.js';
import { type Draft, radiusOf } from './draft.js';
import { MOST_UNREST, type NoiseModel } from './noise-model.js';
import { misfit } from './reassociation.js';

/** The median χ² of centre and size, over a keyframe's objects, beyond which the pose itself is to blame. */
const STRAINED = 4;
const LEAST_OBJECTS = 3;
/** A stretch fails if this many keyframes are strained within this reach. */
const LEAST_KEYFRAMES = 3;
const REACH = 8;
const LOOSENING = 300;

/**
 * Loosens the odometry wherever most objects fit badly at once. A robust kernel would call each of them an outlier,
 * and the noise estimate would never learn that the path is wrong there. Returns whether there was such a place.
 */
export function loosenStrained(draft: Draft, noise: NoiseModel): boolean {
  const misfits = draft.poses.map((): number[] => []);
  for (const trail of draft.trails) {
    const radius = radiusOf(draft, trail);
    for (const sighting of trail.sightings)
      misfits[sighting.keyframe].push(misfit(draft, sighting, trail.position, radius));
  }
  const strained = misfits.map((values) => values.length >= LEAST_OBJECTS && median(values) > STRAINED);
  // One bad keyframe is more likely a muddle of associations.
  const failing = strained.map(
    (_, keyframe) =>
      strained.slice(Math.max(0, keyframe - REACH), keyframe + REACH + 1).filter(Boolean).length >= LEAST_KEYFRAMES,
  );
  noise.unrest = noise.unrest.map((factor, keyframe) =>
    failing[keyframe] ? Math.min(factor * LOOSENING, MOST_UNREST) : factor,
  );
  return failing.includes(true);
}
