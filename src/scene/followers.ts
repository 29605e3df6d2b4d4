import * as se3 from '../geometry/se3.js';
import type { Similarity } from '../geometry/sim3.js';
import * as sim3 from '../geometry/sim3.js';
import type { View } from './elements.js';

export interface Lead {
  readonly leader: View;
  readonly leaderFromCamera: Similarity;
}

/**
 * A view with no observations: a frame between keyframes, or a keyframe that added nothing. It goes where the
 * keyframes before and after it take it.
 */
export interface Follower {
  readonly view: View;
  readonly before: Lead;
  readonly after: Lead;
}

/** Ties a view, as it stands now, to two others. */
export function follow(view: View, before: View, after: View): Follower {
  const leadOf = (leader: View): Lead => ({
    leader,
    leaderFromCamera: sim3.compose(sim3.inverse(leader.similarity), view.similarity),
  });
  return { view, before: leadOf(before), after: leadOf(after) };
}

/** Moves the view to where its leaders now put it, each by how near it is in time. */
export function catchUp({ view, before, after }: Follower): void {
  const [first, second] = [before, after].map((lead) => sim3.compose(lead.leader.similarity, lead.leaderFromCamera));
  const span = after.leader.time - before.leader.time;
  const share = span > 0 ? (view.time - before.leader.time) / span : 0;
  view.worldFromCamera = se3.interpolate(first, second, share);
  view.scale = first.scale * (second.scale / first.scale) ** share;
}
