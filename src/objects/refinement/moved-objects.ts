import { project } from '../../geometry/camera.js';
import { distance } from '../../geometry/vector.js';
import { type Appearance, appearanceOf, lookAlike } from './reassociation.js';
import { type Scene, type Track, toCamera } from './track.js';

/** An object is missing once it goes undetected in this many keyframes that should have shown it. */
const MISSED_CHANCES = 10;
/** … provided that it was detected in this share of them while it was there. */
const DEPENDABLE = 0.7;

/**
 * The keyframes that should show a track: it lies well inside the image, no farther than it has been detected from,
 * and an object that stands near it is detected, so that no wall is in the way.
 */
function chancesOf(scene: Scene, { track, radius, depth }: Appearance): number[] {
  const { camera, poses } = scene;
  const reach = Math.max(...track.sightings.map(({ keyframe }) => toCamera(poses[keyframe], track.position)[2]));
  const neighbours = scene.tracks.filter((other) => distance(other.position, track.position) < depth / 2);
  const keyframes = new Set(neighbours.flatMap(({ sightings }) => sightings.map(({ keyframe }) => keyframe)));
  return [...keyframes].filter((keyframe) => {
    const point = toCamera(poses[keyframe], track.position);
    const pixel = point[2] <= reach ? project(camera, point) : undefined;
    const margin = (2 * camera.fx * radius) / point[2];
    return pixel && Math.min(pixel[0], pixel[1], camera.width - pixel[0], camera.height - pixel[1]) > margin;
  });
}

/** The tracks that vanished from a place that was looked at again, and those like them that turned up nearby afterwards. */
export function findMoved(scene: Scene): Set<Track> {
  const histories = scene.tracks.map((track) => {
    const appearance = appearanceOf(scene, track);
    const seen = new Set(track.sightings.map(({ keyframe }) => keyframe));
    const [first, last] = [track.sightings[0].keyframe, track.sightings[track.sightings.length - 1].keyframe];
    const chances = chancesOf(scene, appearance);
    const during = chances.filter((keyframe) => keyframe >= first && keyframe <= last);
    const dependable =
      during.length >= 5 && during.filter((keyframe) => seen.has(keyframe)).length >= DEPENDABLE * during.length;
    // Near its last sighting the camera may just have reached a side from which the detector fails.
    const missed = chances.filter((keyframe) => keyframe > last + 3 * MISSED_CHANCES).length;
    return { ...appearance, first, last, vanished: dependable && missed >= MISSED_CHANCES };
  });
  const moved = new Set<Track>();
  for (const old of histories.filter(({ vanished }) => vanished)) {
    const away = ({ track }: Appearance): number => distance(track.position, old.track.position);
    const successors = histories.filter(
      (other) => other.first > old.last && lookAlike(old, other) && away(other) < old.depth,
    );
    moved.add(old.track);
    if (successors.length === 1) moved.add(successors[0].track);
  }
  return moved;
}
