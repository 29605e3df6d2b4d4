import { project } from '../../geometry/camera.js';
import { distance } from '../../geometry/vector.js';
import { type Draft, type Trail, toCamera } from './draft.js';
import { type Likeness, likenessOf, lookAlike } from './reassociation.js';

/** An object is missing once it goes undetected in this many keyframes that should have shown it. */
const MISSED_CHANCES = 10;
/** … provided that it was detected in this share of them while it was there. */
const DEPENDABLE = 0.7;

/**
 * The keyframes that should show a trail: it lies well inside the image, no farther than it has been detected from,
 * and an object that stands near it is detected, so that no wall is in the way.
 */
function chancesOf(draft: Draft, { trail, radius, depth }: Likeness): number[] {
  const { camera, poses } = draft;
  const reach = Math.max(...trail.sightings.map(({ keyframe }) => toCamera(poses[keyframe], trail.position)[2]));
  const neighbours = draft.trails.filter((other) => distance(other.position, trail.position) < depth / 2);
  const keyframes = new Set(neighbours.flatMap(({ sightings }) => sightings.map(({ keyframe }) => keyframe)));
  return [...keyframes].filter((keyframe) => {
    const point = toCamera(poses[keyframe], trail.position);
    const pixel = point[2] <= reach ? project(camera, point) : undefined;
    const margin = (2 * camera.fx * radius) / point[2];
    return pixel && Math.min(pixel[0], pixel[1], camera.width - pixel[0], camera.height - pixel[1]) > margin;
  });
}

/** The trails that vanished from a place that was looked at again, and those like them that turned up nearby afterwards. */
export function findMoved(draft: Draft): Set<Trail> {
  const histories = draft.trails.map((trail) => {
    const likeness = likenessOf(draft, trail);
    const seen = new Set(trail.sightings.map(({ keyframe }) => keyframe));
    const [first, last] = [trail.sightings[0].keyframe, trail.sightings[trail.sightings.length - 1].keyframe];
    const chances = chancesOf(draft, likeness);
    const during = chances.filter((keyframe) => keyframe >= first && keyframe <= last);
    const dependable =
      during.length >= 5 && during.filter((keyframe) => seen.has(keyframe)).length >= DEPENDABLE * during.length;
    // Near its last sighting the camera may just have reached a side from which the detector fails.
    const missed = chances.filter((keyframe) => keyframe > last + 3 * MISSED_CHANCES).length;
    return { ...likeness, first, last, vanished: dependable && missed >= MISSED_CHANCES };
  });
  const moved = new Set<Trail>();
  for (const old of histories.filter(({ vanished }) => vanished)) {
    const away = ({ trail }: Likeness): number => distance(trail.position, old.trail.position);
    const successors = histories.filter(
      (other) => other.first > old.last && lookAlike(old, other) && away(other) < old.depth,
    );
    moved.add(old.trail);
    if (successors.length === 1) moved.add(successors[0].trail);
  }
  return moved;
}
