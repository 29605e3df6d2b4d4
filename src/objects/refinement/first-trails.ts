import * as sim3 from '../../geometry/sim3.js';
import { toVec3 } from '../beliefs.js';
import { RECENT_KEYFRAMES } from '../online/association.js';
import type { OnlineMapper } from '../online/online-mapper.js';
import type { OnlineObject } from '../online/online-object.js';
import { rayOf, type Sighting } from '../sightings/sighting.js';
import { type Draft, depthOf, type Trail, triangulate } from './draft.js';

/** Nearer than this, in scene depths, a triangulation has failed. */
export const LEAST_DEPTH = 0.03;
/** After more keyframes unseen than this, a like object farther along the same line of sight may have taken over. */
const LONGEST_GAP = 4;

/** The keyframes that passed before each sighting but the first. */
const gapsOf = ({ sightings }: OnlineObject): number[] =>
  sightings.slice(1).map(({ keyframe }, index) => keyframe - sightings[index].keyframe);

/** Whether the online pass knew any object again after a long time, which it does only on stronger evidence. */
export const hasReturns = (mapper: OnlineMapper): boolean =>
  mapper.distinctObjects().some((object) => gapsOf(object).some((gap) => gap > RECENT_KEYFRAMES));

/**
 * The online objects, placed along the draft's own path. They are cut where they were lost for a moment, which is
 * better decided with hindsight, and unless `keepReturns` also where they were known again after a long time.
 */
export function firstTrails(mapper: OnlineMapper, draft: Draft, keepReturns: boolean): Trail[] {
  const isCut = (gap: number): boolean => gap > LONGEST_GAP && !(keepReturns && gap > RECENT_KEYFRAMES);
  let nextId = mapper.objects.length;
  return mapper.distinctObjects().flatMap((object) => {
    const runs: Sighting[][] = [];
    const gaps = gapsOf(object);
    object.sightings.forEach((sighting, index) => {
      if (index === 0 || isCut(gaps[index - 1])) runs.push([]);
      runs[runs.length - 1].push(sighting);
    });
    const online = toVec3(mapper.smoother.estimate(object.landmark.key));
    return runs.map((sightings, index) => {
      const middle = sightings[sightings.length >> 1];
      const inCamera = sim3.apply(sim3.inverse(mapper.pose(middle.keyframe)), online);
      const guess = sim3.apply(
        draft.poses[middle.keyframe],
        inCamera[2] > LEAST_DEPTH ? inCamera : rayOf(draft.camera, middle.pixel),
      );
      const trail = {
        id: index === 0 ? object.id : nextId++,
        sightings,
        position: triangulate(draft, sightings, guess),
      };
      return depthOf(draft, trail) > 3 * LEAST_DEPTH ? trail : { ...trail, position: guess };
    });
  });
}
