import * as sim3 from '../../geometry/sim3.js';
import { toVec3 } from '../beliefs.js';
import type { OnlineMapper } from '../online/online-mapper.js';
import { rayOf, type Sighting } from '../sightings/sighting.js';
import { type Draft, depthOf, type Trail, triangulate } from './draft.js';

/** Nearer than this, in scene depths, a triangulation has failed. */
export const LEAST_DEPTH = 0.03;
/** After more keyframes unseen than this, a like object farther along the same line of sight may have taken over. */
const LONGEST_GAP = 4;

/**
 * The online objects, cut wherever they went unseen for a while, and placed along the draft's own path. Following an
 * object from frame to frame is safe; whether it is the one seen before is better decided with hindsight.
 */
export function firstTrails(mapper: OnlineMapper, draft: Draft): Trail[] {
  let nextId = mapper.objects.length;
  return mapper.distinctObjects().flatMap((object) => {
    const runs: Sighting[][] = [];
    object.sightings.forEach((sighting, index) => {
      if (index === 0 || sighting.keyframe - object.sightings[index - 1].keyframe > LONGEST_GAP) runs.push([]);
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
