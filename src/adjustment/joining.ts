import type { Pose3 } from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import { arrangementOf } from '../objects/changes/arrangement.js';
import { matchConstellations } from '../objects/loops/segments-match.js';
import type { MapObject } from '../objects/results.js';
import { View } from '../scene/elements.js';
import { type Lens, PLAIN } from '../scene/lens.js';
import { Scene } from '../scene/scene.js';
import { alignPaths, bendPath, type PosePair } from './path-alignment.js';

/** A pose from the user's trajectory. */
export interface GivenPose extends Pick<View, 'frame' | 'time'> {
  readonly worldFromCamera: Pose3;
}

/** A scene needs this many given poses to be placed by them. */
const MIN_GIVEN = 3;
/** Two scenes are joined by this many given poses on either side of the gap, so that drift elsewhere doesn't count. */
const NEAR_THE_GAP = 12;

/**
 * Joins scenes that have objects in common, each into the earliest that it can reach, and gives those that are left.
 * `objectsOf` maps one scene alone.
 */
export function joinByObjects(scenes: readonly Scene[], objectsOf: (scene: Scene) => readonly MapObject[]): Scene[] {
  if (scenes.length < 2) return [...scenes];
  const constellations = scenes.map((scene) =>
    arrangementOf(
      objectsOf(scene),
      scene.views.map(({ worldFromCamera }) => worldFromCamera),
    ),
  );
  const waiting = new Set(scenes.keys());
  const left: Scene[] = [];
  for (const first of waiting) {
    const group = new Map([[first, sim3.identity]]);
    waiting.delete(first);
    // Iterating a Map also visits what is added on the way, so this reaches neighbours of neighbours.
    for (const [member, groupFromMember] of group) {
      for (const other of waiting) {
        const memberFromOther = matchConstellations(constellations[other], constellations[member]);
        if (!memberFromOther) continue;
        const groupFromOther = sim3.compose(groupFromMember, memberFromOther);
        scenes[first].join(scenes[other], groupFromOther);
        group.set(other, groupFromOther);
        waiting.delete(other);
      }
    }
    left.push(scenes[first]);
  }
  return left;
}

/** The scene's view of each given pose that it has one for, by that pose's index. */
function viewsAt(scene: Scene, given: readonly GivenPose[]): Map<number, View> {
  const viewOf = new Map(scene.allViews().map((view) => [view.time, view]));
  return new Map(given.flatMap(({ time }, index) => (viewOf.has(time) ? [[index, viewOf.get(time) as View]] : [])));
}

/** From the scene to the given poses. With `around`, only near that index. */
function pairsOf(views: ReadonlyMap<number, View>, given: readonly GivenPose[], around?: number): PosePair[] {
  const all = [...views];
  const nearest =
    around === undefined
      ? all
      : all.sort(([a], [b]) => Math.abs(a - around) - Math.abs(b - around)).slice(0, NEAR_THE_GAP);
  return nearest
    .sort(([a], [b]) => a - b)
    .map(([index, view]) => ({ source: view.worldFromCamera, target: given[index].worldFromCamera }));
}

/** The given pose of `views` that lies nearest to one of `placed`, and how many poses away. */
function nearestTo(
  placed: ReadonlyMap<number, View>,
  views: ReadonlyMap<number, View>,
): { index: number; gap: number } {
  let best = { index: 0, gap: Number.POSITIVE_INFINITY };
  for (const index of views.keys()) {
    for (const other of placed.keys())
      if (Math.abs(index - other) < best.gap) best = { index, gap: Math.abs(index - other) };
  }
  return best;
}

/** From the scene's view of each given pose to that pose. */
export const pairsWith = (scene: Scene, given: readonly GivenPose[]): PosePair[] =>
  pairsOf(viewsAt(scene, given), given);

/** Moves the scene into the frame and unit of the given poses. */
export function alignToGiven(scene: Scene, given: readonly GivenPose[]): void {
  scene.transform(alignPaths(pairsWith(scene, given)));
}

/**
 * One scene in the frame of the given poses, with a view for each of them. It takes in the tracked scenes that hold
 * some of those poses; the others are `left`. Between them, it follows the given motion.
 */
export function joinByGiven(
  lens: Lens,
  tracked: readonly Scene[],
  given: readonly GivenPose[],
): { scene: Scene; left: Scene[] } {
  const scene = new Scene(lens);
  const parts = tracked.map((part) => ({ part, views: viewsAt(part, given) }));
  const waiting = parts.filter(({ views }) => views.size >= MIN_GIVEN).sort((a, b) => b.views.size - a.views.size);
  const left = parts.filter(({ views }) => views.size < MIN_GIVEN).map(({ part }) => part);
  const longest = waiting.shift();
  if (longest) scene.join(longest.part, alignPaths(pairsOf(longest.views, given)));
  while (waiting.length > 0) {
    const placed = viewsAt(scene, given);
    const gaps = waiting.map(({ views }) => nearestTo(placed, views));
    const next = gaps.reduce((best, { gap }, rank) => (gap < gaps[best].gap ? rank : best), 0);
    const [{ part, views }] = waiting.splice(next, 1);
    const [givenFromScene, givenFromPart] = [placed, views].map((side) =>
      alignPaths(pairsOf(side, given, gaps[next].index)),
    );
    scene.join(part, sim3.compose(sim3.inverse(givenFromScene), givenFromPart));
  }
  const placed = viewsAt(scene, given);
  const bent = bendPath(given, new Map([...placed].map(([index, view]) => [index, view.worldFromCamera])));
  for (const [index, { frame, time }] of given.entries()) {
    if (placed.has(index)) continue;
    const magnification = scene.views.findLast((view) => view.time < time)?.magnification ?? 1;
    scene.add(new View(frame, time, bent[index].worldFromCamera).frameAs({ ...PLAIN, magnification }));
  }
  return { scene, left };
}
