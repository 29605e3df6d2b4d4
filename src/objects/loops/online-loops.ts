import { distance, type Vec3 } from '../../geometry/vector.js';
import { RECENT_KEYFRAMES } from '../online/association.js';
import type { OnlineObject } from '../online/online-object.js';
import type { Draft, Trail } from '../refinement/draft.js';
import { findRevisits } from './revisits.js';

/** An object in view that is one seen long before. `sigma` is that of the difference of their positions. */
export interface Recognition {
  readonly earlier: OnlineObject;
  readonly later: OnlineObject;
  readonly sigma: number;
}

/** Only this many objects, the nearest to the camera, are searched, so that the work doesn't grow with the map. */
const MOST_OBJECTS = 100;
/** With fewer sightings, an object may yet prove false. */
const LEAST_SIGHTINGS = 4;
/** The question is asked again and again, and without hindsight, so it needs this multiple of the usual evidence. */
const WARINESS = 1.5;

const lastSeen = ({ sightings }: Pick<Trail, 'sightings'>): number => sightings[sightings.length - 1].keyframe;

/** The best group of objects now in view that were mapped on an earlier visit. Empty if there is none. */
export function recogniseInView(
  path: Omit<Draft, 'trails'>,
  objects: readonly OnlineObject[],
  positionOf: (object: OnlineObject) => Vec3,
): Recognition[] {
  const now = path.poses.length - 1;
  const away = ({ position }: Trail): number => distance(position, path.poses[now].translation);
  const byId = new Map(objects.map((object) => [object.id, object]));
  const trails = objects
    .filter(({ sightings }) => sightings.length >= LEAST_SIGHTINGS)
    .map((object): Trail => ({ id: object.id, sightings: object.sightings, position: positionOf(object) }))
    .sort((a, b) => away(a) - away(b))
    .slice(0, MOST_OBJECTS);
  const isReturn = (later: Trail, earlier: Trail): boolean =>
    now - lastSeen(later) < RECENT_KEYFRAMES && later.sightings[0].keyframe - lastSeen(earlier) > RECENT_KEYFRAMES;
  const [best] = findRevisits({ ...path, trails }, isReturn);
  if (!best || best.evidence < WARINESS * path.settings.loopEvidence) return [];
  return best.pairs.map(({ source, target }) => ({
    earlier: byId.get(target.trail.id) as OnlineObject,
    later: byId.get(source.trail.id) as OnlineObject,
    sigma: Math.hypot(source.sigma, target.sigma),
  }));
}
