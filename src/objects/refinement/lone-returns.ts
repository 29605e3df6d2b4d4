import type { Draft, Trail } from './draft.js';

/** An object has returned after so many keyframes unseen, if they are also half of the path. It takes this many to close a loop. */
const RETURN = { keyframes: 100, objects: 3 };

/**
 * Cuts the objects that return from long ago in two, unless enough do. By then the path has drifted so far that some
 * like object always fits, and a match with it would bend the whole path with nothing to speak against it.
 */
export function cutLoneReturns(draft: Draft): void {
  const least = Math.max(RETURN.keyframes, draft.steps.length / 2);
  const returnOf = ({ sightings }: Trail): number =>
    sightings.findIndex(({ keyframe }, at) => at > 0 && keyframe - sightings[at - 1].keyframe > least);
  const returning = draft.trails.filter((trail) => returnOf(trail) > 0);
  if (returning.length >= RETURN.objects) return;
  for (const trail of returning) {
    const id = 1 + Math.max(...draft.trails.map((other) => other.id));
    const [sightings, at] = [trail.sightings, returnOf(trail)];
    trail.sightings = sightings.slice(0, at);
    draft.trails = [...draft.trails, { id, sightings: sightings.slice(at), position: trail.position }];
  }
}
