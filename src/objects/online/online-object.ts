import type { Landmark } from '../../gapslam/gapslam.js';
import type { LabelVotes } from '../sightings/label-votes.js';
import type { Sighting } from '../sightings/sighting.js';

/** An object of the online map. */
export interface OnlineObject {
  readonly id: number;
  readonly landmark: Landmark;
  readonly sightings: Sighting[];
  readonly votes: LabelVotes;
  /** No match is tried before this keyframe, because the object was just found too uncertain for one. */
  restingUntil: number;
  /** It proved to be an object seen before, which took over its sightings. */
  merged?: boolean;
}
